"""Both engines against transient analysis."""

from dataclasses import replace

import numpy as np
import pytest

from models.distortion.predict import predict
from models.distortion.settings import Terminations
from station.export.spice import nonlinear_subcircuit
from tests.models.distortion import polynomial_fet
from tests.models.distortion.devices import QUICK_HEMT, model_of
from tests.spice import dbm, open_circuit_volts, transient

# Without gate leakage, which would shift the bias across the transient's source resistor.
SEALED = model_of(replace(QUICK_HEMT, igd=QUICK_HEMT.igs))
POLYNOMIAL = model_of(polynomial_fet.circuit())
BIAS = {"vgs": polynomial_fet.VGS, "vds": polynomial_fet.VDS}
TWO_TONES = {"freq": 4.9e9, "spacing": 0.2e9}


def simulate(netlist, p, *, step=0.5e-12, settle=1e-9, dc_load=50, networks=None):
    """The circuit of the prediction `p`. The supply makes up for the DC drop in the load."""
    tones = [p.freq - p.spacing / 2, p.freq + p.spacing / 2] if p.spacing else [p.freq]
    drain = transient(
        netlist,
        gate_supply=p.vgs,
        drain_supply=p.vds + dc_load * p.ids,
        tones=tones,
        volts=open_circuit_volts(p.pin_dbm, p.terminations.source.real),
        period=1 / (p.spacing or p.freq),
        step=step,
        settle=settle,
        networks=networks,
    )
    # So the mean drain voltage is right only if the predicted DC current is.
    assert drain[0].real == pytest.approx(p.vds, abs=2e-4 * dc_load * p.ids)
    return drain


def test_volterra_harmonics_am_am_and_am_pm_of_the_polynomial_fet():
    small, p = (predict(POLYNOMIAL, **BIAS, freq=5e9, pin_dbm=pin) for pin in (-50, -14))
    reference, drain = (simulate(polynomial_fet.NETLIST, x) for x in (small, p))
    fund, h2, h3 = dbm(drain[1:4])
    assert p.fund_dbm == pytest.approx(fund, abs=0.01)
    assert (p.hd2_dbc, p.hd3_dbc) == pytest.approx((h2 - fund, h3 - fund), abs=0.1)
    change = drain[1] / reference[1] / 10 ** (36 / 20)
    assert p.am_am_db == pytest.approx(20 * np.log10(abs(change)), rel=0.02)
    assert p.am_pm_deg == pytest.approx(np.angle(change, deg=True), rel=0.02)
    assert not p.warnings


def test_volterra_intermodulation_of_the_polynomial_fet():
    p = predict(POLYNOMIAL, **BIAS, **TWO_TONES, pin_dbm=-20)
    drain = simulate(polynomial_fet.NETLIST, p)
    assert (p.fund_dbm, p.im3_low_dbm, p.im3_high_dbm) == pytest.approx(dbm(drain[[24, 23, 26]]), abs=0.1)
    assert (p.h2_dbm, p.h3_dbm) == pytest.approx(dbm(drain[[48, 72]]), abs=0.1)
    assert {share.name for share in p.im3_shares if abs(share.low) > 0.02} >= {
        name for name in polynomial_fet.K if name.startswith("K")
    }


@pytest.mark.parametrize(("engine", "pin_dbm"), [("volterra", -25), ("hb", -20)])
def test_im5_of_the_polynomial_fet(engine, pin_dbm):
    p = predict(POLYNOMIAL, **BIAS, **TWO_TONES, pin_dbm=pin_dbm, engine=engine)
    drain = simulate(polynomial_fet.NETLIST, p)
    assert (p.im5_low_dbm, p.im5_high_dbm) == pytest.approx(dbm(drain[[22, 27]]), abs=0.1)


def test_each_harmonic_sees_its_own_impedance():
    omega = 2 * np.pi * 5e9 * np.arange(1, 8)
    source, load = 20 + 1j * omega * 1e-9, 80 / (1 + 1j * omega * 80 * 0.3e-12)
    terminations = Terminations(source[0], load[0], 50, 50, tuple(source[1:]), tuple(load[1:]))
    networks = ["Rs in mid 20", "Ls mid g 1n", "Rl d out 80", "Cl d out 0.3p"]
    for engine, pin_dbm in (("volterra", -26), ("hb", -16)):
        p = predict(POLYNOMIAL, **BIAS, freq=5e9, pin_dbm=pin_dbm, engine=engine, terminations=terminations)
        drain = simulate(polynomial_fet.NETLIST, p, dc_load=80, networks=networks, settle=2e-9)
        expected = [dbm(drain[k + 1], load[k]) for k in range(3)]
        assert [p.fund_dbm, p.h2_dbm, p.h3_dbm] == pytest.approx(expected, abs=0.1)


def test_a_reactive_baseband_load_moves_im3():
    # The capacitor is large, so that the load hardly changes across the tones' zone, as Terminations assume.
    def load(freq):
        return 50 + 100 / (1 + 2j * np.pi * freq * 100 * 20e-12)

    terminations = Terminations(load=load(4.9e9), load_baseband=load(0.2e9), load_harmonics=(load(9.8e9),))
    p = predict(POLYNOMIAL, **BIAS, **TWO_TONES, pin_dbm=-32, terminations=terminations)
    networks = ["Rs in g 50", "Rl d mid 50", "Rb mid out 100", "Cb mid out 20p"]
    drain = simulate(polynomial_fet.NETLIST, p, dc_load=150, networks=networks, settle=20e-9)
    assert (p.im3_low_dbm, p.im3_high_dbm) == pytest.approx(dbm(drain[[23, 26]], load(4.9e9)), abs=0.1)
    plain = predict(
        POLYNOMIAL, **BIAS, **TWO_TONES, pin_dbm=-32, terminations=replace(terminations, load_baseband=50)
    )
    assert abs(p.im3_low_dbm - plain.im3_low_dbm) > 0.5


@pytest.mark.parametrize(("engine", "pin_dbm"), [("volterra", -24), ("hb", -9)])
def test_two_tones_with_states_that_follow_the_envelope(engine, pin_dbm):
    p = predict(SEALED, vgs=-0.6, vds=3, **TWO_TONES, pin_dbm=pin_dbm, engine=engine)
    drain = simulate(nonlinear_subcircuit(SEALED), p, step=1e-12, settle=6e-9)
    assert (p.fund_dbm, p.im3_low_dbm, p.im3_high_dbm) == pytest.approx(dbm(drain[[24, 23, 26]]), abs=0.1)
    assert any("time constants" in warning for warning in p.warnings)


def test_harmonic_balance_deep_in_compression():
    p = predict(SEALED, vgs=-0.6, vds=3, freq=2.5e9, pin_dbm=4, engine="hb")
    drain = simulate(nonlinear_subcircuit(SEALED), p, settle=8e-9)
    assert p.am_am_db < -3
    assert (p.fund_dbm, p.h2_dbm, p.h3_dbm) == pytest.approx(dbm(drain[1:4]), abs=0.05)
    added = abs(drain[1]) ** 2 / 100 - 10**0.4 / 1000
    assert p.pae_percent == pytest.approx(100 * added / (3 * p.ids), abs=0.1)
