"""The engines against closed forms and against each other."""

from dataclasses import replace

import numpy as np
import pytest

from models.distortion import harmonic_balance
from models.distortion.compression import power_sweep
from models.distortion.predict import predict, sweep
from models.distortion.settings import DistortionSettings, Terminations
from models.errors import ModelError, NotConverged
from models.large_signal.circuit import Circuit
from models.small_signal.circuit import all_circuits, circuit_named
from models.small_signal.evaluate import circuit_s
from tests.models.distortion import polynomial_fet
from tests.models.distortion.devices import HEMT, QUICK_HEMT, model_of

POLYNOMIAL = {"vgs": polynomial_fet.VGS, "vds": polynomial_fet.VDS, "freq": 2.4e9}
AMPLIFIER = {"vgs": -0.6, "vds": 3.0, "freq": 2.4e9}
GM, K2, K3, K5 = 0.1, 0.04, -0.2, 0.3
# No reactance and no feedback: the gate sees the generator's whole voltage.
BARE = model_of(Circuit({}, lambda v, u, _: 0.1 + GM * v + K2 * v**2 + K3 * v**3 + K5 * v**5), vgs=(-1, 1))
CUBIC = model_of(Circuit({}, lambda v, u, _: 0.1 + GM * v + K3 * v**3), vgs=(-1, 1))


def volts(pin_dbm):
    return np.sqrt(0.4 * 10 ** (pin_dbm / 10))


def dbm(amperes):
    return 10 * np.log10(amperes**2 * 25e3)


@pytest.mark.parametrize("engine", ["volterra", "hb"])
def test_a_bare_power_series_gives_the_textbook_levels(engine):
    a = volts(-15)
    one, two = (
        predict(BARE, vgs=0, vds=5, freq=1e9, pin_dbm=-15, spacing=s, engine=engine) for s in (None, 1e6)
    )
    fund = GM * a + 3 / 4 * K3 * a**3 + 5 / 8 * K5 * a**5
    assert one.fund_dbm == pytest.approx(dbm(fund))
    assert one.h2_dbm == pytest.approx(dbm(K2 * a**2 / 2))
    assert one.h3_dbm == pytest.approx(dbm(K3 * a**3 / 4 + 5 / 16 * K5 * a**5))
    assert one.ids == pytest.approx(0.1 + K2 * a**2 / 2)
    assert one.pae_percent == pytest.approx(100 * (25 * fund**2 - a**2 / 400) / (5 * one.ids))
    assert (one.im3_low_dbm, one.oip3_dbm, one.im3_shares) == (None, None, ())
    assert two.im3_low_dbm == pytest.approx(dbm(3 / 4 * K3 * a**3 + 25 / 8 * K5 * a**5))
    assert two.im5_high_dbm == pytest.approx(dbm(5 / 8 * K5 * a**5))
    intercept = np.sqrt(4 / 3 * GM / -K3)
    assert volts(two.iip3_dbm) == pytest.approx(intercept)
    assert two.oip3_dbm == pytest.approx(dbm(GM * intercept))


def test_p1db_of_a_cubic_is_9_6_db_below_its_intercept():
    found = power_sweep(CUBIC, vgs=0, vds=5, freq=1e9, pin_dbm=np.arange(-30, 0, 2))
    iip3_dbm = 10 * np.log10(4 / 3 * GM / -K3 / 0.4)
    assert found.p1db_in_dbm == pytest.approx(iip3_dbm + 10 * np.log10(1 - 10 ** (-1 / 20)), abs=0.02)
    assert found.p1db_out_dbm == pytest.approx(dbm(GM * volts(found.p1db_in_dbm)) - 1)
    line = found.load_lines[-1]
    assert line.pin_dbm == pytest.approx(found.p1db_in_dbm, abs=0.2)
    assert line.vds == pytest.approx(5 - 50 * (line.ids - 0.1))
    assert np.ptp(line.vgs) == pytest.approx(2 * volts(line.pin_dbm))


@pytest.mark.parametrize("drives", [[-40, -30], [-5, -4]])
def test_p1db_outside_the_sweep_is_not_guessed(drives):
    found = power_sweep(CUBIC, vgs=0, vds=5, freq=1e9, pin_dbm=drives)
    assert (found.p1db_in_dbm, found.p1db_out_dbm) == (None, None)
    assert "P1dB was not found" in found.sweep.warnings[-1]


@pytest.mark.parametrize("spacing", [None, 4e6])
@pytest.mark.parametrize(
    ("circuit", "bias"), [(polynomial_fet.circuit(), POLYNOMIAL), (HEMT, AMPLIFIER), (QUICK_HEMT, AMPLIFIER)]
)
def test_harmonic_balance_agrees_with_volterra_at_low_drive(circuit, bias, spacing):
    terminations = Terminations(30 + 20j, 70 - 10j, 0, 200 + 50j, (5j,), (10, 100j))
    series, balance = (
        predict(model_of(circuit), **bias, pin_dbm=-34, spacing=spacing, engine=e, terminations=terminations)
        for e in ("volterra", "hb")
    )
    names = ["fund_dbm", "h2_dbm", "h3_dbm"] + (
        ["im3_low_dbm", "im3_high_dbm", "oip3_dbm"] if spacing else []
    )
    for name in names:
        assert getattr(balance, name) == pytest.approx(getattr(series, name), abs=0.01), name
    for name in ("ids", "pae_percent", "am_am_db", "am_pm_deg"):
        assert getattr(balance, name) == pytest.approx(getattr(series, name), rel=1e-3), name


def test_orders_above_the_fifth_are_kept_and_warned_of_once_they_count():
    k7 = 2.0
    model = model_of(Circuit({}, lambda v, u, _: 0.1 + GM * v + K3 * v**3 + k7 * v**7), vgs=(-1, 1))
    drives = np.arange(-24.0, -9.5)
    found = sweep(model, vgs=0, vds=5, freq=1e9, pin_dbm=drives, spacing=1e6)
    third, seventh = 3 / 4 * K3 * volts(drives) ** 3, 735 / 64 * k7 * volts(drives) ** 7
    assert found.im3_low_dbm == pytest.approx(dbm(third + seventh))
    moved_db = abs(dbm(third + seventh) - dbm(third))
    assert found.overdriven[moved_db > 1.2].tolist() == [True] * 2
    assert not found.overdriven[moved_db < 0.8].any()


def test_a_bias_on_a_sharp_corner_still_gives_the_levels_of_harmonic_balance():
    def ids(v, u, _):
        return 0.05 * (0.005 * np.logaddexp(v / 0.005, 0.0)) ** 2 * (1 + 0.05 * u)

    model = model_of(Circuit({"Rs": 2.0}, ids), vgs=(-1, 1))
    series, balance = (
        predict(model, vgs=0.005, vds=4, freq=1e9, pin_dbm=-12, spacing=1e6, engine=e)
        for e in ("volterra", "hb")
    )
    assert series.im3_low_dbm == pytest.approx(balance.im3_low_dbm, abs=0.3)
    assert "too large for the Volterra series" in series.warnings[0]


def test_the_series_warns_before_it_is_a_decibel_wrong():
    drives = np.arange(-30, 6, 1.0)
    series, balance = (
        sweep(model_of(HEMT), **AMPLIFIER, pin_dbm=drives, engine=e) for e in ("volterra", "hb")
    )
    miss = np.maximum(abs(series.h3_dbm - balance.h3_dbm), 10 * abs(series.fund_dbm - balance.fund_dbm))
    assert series.overdriven[miss > 1].all()
    assert not series.overdriven[balance.am_am_db > -0.2].any()
    assert (miss > 1).any()
    assert "too large for the Volterra series" in series.warnings[0]
    assert "too large" in predict(model_of(HEMT), **AMPLIFIER, pin_dbm=-5, spacing=4e6).warnings[0]


@pytest.mark.parametrize(
    "name", [circuit.name for circuit in all_circuits() if "leakage" not in circuit.name]
)
def test_every_shell_has_the_gain_of_its_s_parameters(name):
    rng = np.random.default_rng(0)
    scale = {"R": 5.0, "L": 1e-10, "C": 1e-13, "G": 0.02}
    shell = {element: scale[element[0]] * rng.uniform(0.5, 1.5) for element in circuit_named(name).extrinsic}
    core = {"Cgs": 4e-13, "Cgd": 4e-14, "Cds": 7e-14, "gm": 0.1, "gds": 4e-3, "Ri": 3.0, "tau": 2e-12}
    core["Rgd"] = 8.0 * ("rgd" in name)
    circuit = Circuit(
        shell,
        lambda v, u, _: core["gm"] * v + core["gds"] * u,
        lambda v, u: core["Cgs"] * v,
        lambda v, u: core["Cgd"] * (v - u),
        lambda v, u: core["Cds"] * u,
        **{element: core[element] for element in ("Ri", "Rgd", "tau")},
    )
    p = predict(model_of(circuit), vgs=0, vds=3, freq=20e9, pin_dbm=-20)
    assert p.gain_db == pytest.approx(
        20 * np.log10(abs(circuit_s(name, shell | core, 20e9)[0, 1, 0])), abs=1e-8
    )


def test_k_coefficients_are_recovered_and_their_shares_sum_to_the_total():
    p = predict(model_of(polynomial_fet.circuit()), **POLYNOMIAL, pin_dbm=-20, spacing=4e6)
    assert {name: p.coefficients[name] for name in polynomial_fet.K} == pytest.approx(
        polynomial_fet.K, rel=1e-6, abs=0
    )
    # Two shares are what is left over, so the sum is a real check only while they are empty.
    left_over = {share.name: abs(share.low) for share in p.im3_shares if share.coefficient is None}
    assert "heat and traps" not in left_over
    assert left_over["higher orders"] < 0.01
    assert sum(share.low for share in p.im3_shares) == pytest.approx(1, abs=1e-9)
    assert sum(share.high for share in p.im3_shares) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("name", [name for name in polynomial_fet.K if name.startswith("K3")])
def test_a_third_order_share_is_what_goes_when_its_coefficient_does(name):
    whole, without = (
        predict(model_of(polynomial_fet.circuit(**changed)), **POLYNOMIAL, pin_dbm=-70, spacing=4e6)
        for changed in ({}, {name: 0.0})
    )
    (share,) = (share for share in whole.im3_shares if share.name == name)
    assert without.im3_low_dbm - whole.im3_low_dbm == pytest.approx(
        20 * np.log10(abs(1 - share.low)), abs=1e-4
    )


def test_states_have_a_share_only_when_they_follow_the_envelope():
    def memory(spacing):
        p = predict(model_of(HEMT), **AMPLIFIER, pin_dbm=-30, spacing=spacing)
        return sum(abs(share.low) for share in p.im3_shares if share.name == "heat and traps")

    assert memory(4e6) < 0.01 < 0.05 < memory(1e3)


def test_a_sweep_equals_its_points():
    vgs, pin_dbm = [-0.4, -0.8, -0.4], [-20, -25, -30]
    swept = sweep(model_of(HEMT), vgs=vgs, vds=3, freq=2.4e9, pin_dbm=pin_dbm, spacing=4e6)
    for k in range(3):
        p = predict(model_of(HEMT), vgs=vgs[k], vds=3, freq=2.4e9, pin_dbm=pin_dbm[k], spacing=4e6)
        assert swept.im3_high_dbm[k] == pytest.approx(p.im3_high_dbm)


@pytest.mark.parametrize("vgs", [-1.2, -0.6, 0.0])
def test_harmonic_balance_reaches_hard_drive_from_class_c_to_class_a(vgs):
    shorted = Terminations(load=80, load_harmonics=(0, 0))
    found = sweep(
        model_of(HEMT), vgs=vgs, vds=3, freq=2.4e9, pin_dbm=[-10, 5, 15], engine="hb", terminations=shorted
    )
    assert found.converged.all()
    # Saturated: the drain's swing is close to its supply.
    assert found.fund_dbm[-1] == pytest.approx(10 * np.log10(3**2 / (2 * 80) / 1e-3), abs=1.0)
    assert (found.pae_percent < 100).all()
    assert found.extrapolated[-1]


def test_a_series_that_overflows_is_never_a_number():
    model = model_of(Circuit({}, lambda v, u, _: 0.01 * np.exp(v / 0.03)), vgs=(-1, 1))
    found = sweep(model, vgs=0, vds=5, freq=1e9, pin_dbm=[-40, 40])
    assert (found.converged.tolist(), found.overdriven.tolist()) == ([True, False], [False, True])
    assert np.isnan(found.fund_dbm[1])
    with pytest.raises(NotConverged, match="too large for the Volterra series"):
        predict(model, vgs=0, vds=5, freq=1e9, pin_dbm=40)


def test_a_failure_to_converge_is_never_a_number(monkeypatch):
    # Beyond 0.3 V of swing this current does not exist.
    model = model_of(Circuit({}, lambda v, u, _: 0.1 * np.sqrt(v + 0.3)), vgs=(-1, 1))
    found = sweep(model, vgs=0, vds=5, freq=1e9, pin_dbm=[-20, 0], engine="hb")
    assert found.converged.tolist() == [True, False]
    assert np.isfinite(found.fund_dbm[0])
    assert np.isnan([found.fund_dbm[1], found.h3_dbm[1], found.ids[1], found.pae_percent[1]]).all()
    assert "No steady state was found at 1 of 2 points (Pin 0 dBm)" in found.warnings[0]
    with pytest.raises(NotConverged, match="no DC solution"):
        predict(model, vgs=-1, vds=5, freq=1e9, pin_dbm=-20)
    monkeypatch.setattr(harmonic_balance, "ITERATIONS", 1)
    with pytest.raises(NotConverged, match="did not converge"):
        predict(model_of(HEMT), **AMPLIFIER, pin_dbm=5, engine="hb")


@pytest.mark.parametrize(
    ("changed", "said"),
    [
        ({"vds": 9.0}, "Vds reaches"),
        ({"vgs": 0.1, "pin_dbm": -15}, "Vgs reaches"),
        ({"freq": 60e9}, "outside the fitted band"),
        ({"freq": 20e9}, "third harmonic"),
        ({"terminations": Terminations(source=1 + 30j, load=5 + 60j), "pin_dbm": -60}, "may oscillate"),
    ],
)
def test_doubts_are_told(changed, said):
    assert not predict(model_of(HEMT), **AMPLIFIER, pin_dbm=-25).warnings
    warnings = predict(model_of(HEMT), **AMPLIFIER | {"pin_dbm": -25} | changed).warnings
    assert any(said in warning for warning in warnings), warnings


def test_an_unbiased_or_linear_device_gives_no_false_figures():
    assert predict(model_of(HEMT), vgs=-0.6, vds=0, freq=2.4e9, pin_dbm=-20).pae_percent is None
    linear = model_of(replace(BARE.circuit(), ids=lambda v, u, _: 0.1 + GM * v), vgs=(-1, 1))
    p = predict(linear, vgs=0, vds=3, freq=1e9, pin_dbm=-20, spacing=1e6)
    assert (p.im3_low_dbm, p.oip3_dbm, p.im3_shares) == (-300, None, ())


@pytest.mark.parametrize(
    ("changed", "said"),
    [
        ({"freq": 0}, "frequency must be positive"),
        ({"spacing": 0}, "spacing must be positive"),
        ({"spacing": 1e9}, "under a fifth"),
        ({"pin_dbm": 400}, "input power"),
        ({"vgs": np.nan}, "Vgs must be"),
        ({"engine": "spice"}, "no engine"),
        ({"vgs": [-1, 0], "pin_dbm": [1, 2, 3]}, "lists of one length"),
    ],
)
def test_bad_requests_are_refused(changed, said):
    with pytest.raises(ModelError, match=said):
        sweep(model_of(HEMT), **AMPLIFIER | {"pin_dbm": -20} | changed)


def test_bad_settings_are_refused():
    with pytest.raises(ModelError, match=r"load impedance at harmonic 3 must be finite and passive"):
        Terminations(load_harmonics=(0, -5))
    with pytest.raises(ModelError, match="resistive part"):
        Terminations(source=50j)
    with pytest.raises(ModelError, match="below pin_stop_dbm"):
        DistortionSettings(pin_start_dbm=20)
