"""Each direct method, on cold biases built from a distributed channel and not from our own circuit."""

import numpy as np
import pytest

from models.data import BiasPoint, TwoPort
from models.errors import NotEnoughData
from models.small_signal.circuit import circuit_named
from models.small_signal.direct.cold import find_cold
from models.small_signal.direct.dambrine import forward_gate, high_frequency, pinch_off, unbiased
from models.small_signal.direct.intrinsic import invert
from models.small_signal.direct.no_forward_bias import no_forward_bias
from models.small_signal.screening import read_traces
from models.small_signal.settings import DirectSettings, SmallSignalSettings
from models.small_signal.sweep import Sweep
from tests.models.small_signal import devices
from tests.models.small_signal.devices import SHELL, STUDY_B_SHELL

FREQ = np.linspace(0.25e9, 20e9, 80)
NKT, THRESHOLD = 0.034, -1.1


def channel_resistance(vgs):
    return 2.4 / (vgs - THRESHOLD)


def cold(vgs, igs=0.0):
    """The gate as a uniform RC line along the channel."""
    rc, gate = channel_resistance(vgs), igs / NKT + 2j * np.pi * FREQ * 400e-15
    g = np.sqrt(rc * gate)
    z12 = rc * np.tanh(g / 2) / g
    z = np.array([[rc / (g * np.tanh(g)), z12], [z12, 2 * z12]]).transpose(2, 0, 1)
    return BiasPoint(vgs, 0.0, igs=igs, rf=TwoPort(FREQ, devices.embed(SHELL, z, FREQ)))


PINCHED = devices.point(-2.5, 0, SHELL | {"Cgs": 60e-15, "Cgd": 60e-15}, FREQ)
OPEN = [cold(vgs) for vgs in (-0.5, -0.25, 0.0, 0.25)]
FORWARD = [cold(0.7, 2e-3), cold(0.75, 5e-3), cold(0.8, 12e-3)]


def traces_of(points):
    return read_traces(points, SmallSignalSettings())[0]


def run(method, points, **settings):
    traces = traces_of(points)
    return method(traces, find_cold(traces), DirectSettings(**settings))


def assert_near(found, truth, names, rel):
    assert {name: found[name] for name in names} == pytest.approx(
        {n: truth[n] for n in names}, rel=rel, abs=0
    )


def test_cold_biases_are_told_apart_even_without_voltages_or_currents():
    points = [*FORWARD, PINCHED, *OPEN, devices.point(-0.3, 3, SHELL | devices.hemt(-0.3, 3), FREQ)]
    for given in (points, [BiasPoint(np.nan, np.nan, rf=point.rf) for point in points]):
        found = find_cold(traces_of(given))
        assert [trace.index for trace in found.forward] == [2, 1, 0]
        assert found.pinched.index == 3
        assert [trace.index for trace in found.open] == [7, 6, 5, 4]


def test_pinch_off_gives_the_pads():
    result = run(pinch_off, [PINCHED])
    assert_near(result.extrinsic, SHELL, ("Cpg", "Cpd"), 0.02)
    assert result.auxiliary["Cb"] == pytest.approx(60e-15, rel=0.02, abs=0)


def test_forward_gate_separates_the_diode_and_the_channel():
    result = run(forward_gate, [PINCHED, *OPEN, *FORWARD])
    assert_near(result.extrinsic, SHELL, SHELL, 0.03)
    truth = {"nkT/q": NKT, "Rc": channel_resistance(0.7), "Vth": THRESHOLD}
    assert_near(result.auxiliary, truth, truth, 0.03)
    assert {line.title for line in result.regressions} >= {"Gate diode", "Channel resistance", "Inductances"}


def test_forward_gate_with_one_current_uses_the_diodes_corner():
    # Rc/3 and Rc/2 are only the first terms of the line's series.
    assert_near(run(forward_gate, [PINCHED, *OPEN, FORWARD[0]]).extrinsic, SHELL, SHELL, 0.04)


def test_forward_gate_as_the_study_has_it_leaves_both_in_the_resistances():
    found = run(forward_gate, [PINCHED, *OPEN, *FORWARD], cold_corrections=False).extrinsic
    rc = channel_resistance(0.8)
    expected = {
        "Rs": SHELL["Rs"] + rc / 2,
        "Rd": SHELL["Rd"] + rc / 2,
        "Rg": SHELL["Rg"] + NKT / 12e-3 - rc / 6,
    }
    assert_near(found, expected, expected, 0.03)


def test_the_unbiased_t():
    result = run(unbiased, [PINCHED, *OPEN])
    assert_near(result.extrinsic, SHELL, SHELL, 0.03)
    assert result.auxiliary["Rc"] == pytest.approx(channel_resistance(0), rel=0.03)
    assert "include the channel" in run(unbiased, [PINCHED, OPEN[2]]).note


def test_no_forward_bias_on_the_studys_values():
    result = run(no_forward_bias, devices.study_b_points())
    assert_near(result.extrinsic, STUDY_B_SHELL, ("Cpg", "Cpd", "Cpgi", "Cpdi"), 0.03)
    assert_near(result.extrinsic, STUDY_B_SHELL, ("Lg", "Ld", "Ls"), 0.01)
    assert_near(result.extrinsic, STUDY_B_SHELL, ("Rg", "Rd", "Rs"), 0.2)
    assert "Vgs -2.25 V, Vds 50 V" in result.note


def test_the_ratios_that_close_the_pinch_off_equations_are_settings():
    cpd = 1.592e-12 / 6
    shell = STUDY_B_SHELL | {"Cpd": cpd, "Cpg": 2 * cpd, "Cpdi": cpd}
    pinched = devices.point(-5, 0, shell | devices.STUDY_B_COLD | {"Cgs": 0.4e-12}, devices.STUDY_B_FREQ)
    ratios = {"cpg_over_cpd": 2, "cpdi_over_cpd": 1, "cds_over_cpd": 6, "pinched_cgs_equals": "Cgd"}
    found = run(no_forward_bias, [pinched, *devices.study_b_points()[1:]], **ratios).extrinsic
    assert_near(found, shell, ("Cpg", "Cpd", "Cpgi", "Cpdi"), 0.03)


def test_high_frequency_finds_the_inductors_roughly_with_no_cold_bias():
    points = devices.sweep(biases=[(-2, 3), (-0.3, 3)], noise=0)[0]
    assert_near(run(high_frequency, points).extrinsic, SHELL, ("Lg", "Ld"), 0.15)


@pytest.mark.parametrize("method", [forward_gate, unbiased, pinch_off, no_forward_bias])
def test_a_method_says_what_it_lacks(method):
    with pytest.raises(NotEnoughData, match="Vds = 0"):
        run(method, devices.sweep(biases=[(-0.3, 3)])[0])


@pytest.mark.parametrize("name", ["15", "15+rgd"])
def test_the_closed_form_is_exact_inside_the_true_shell(name):
    circuit = circuit_named(name)
    truth = devices.STUDY_A | ({"Rgd": 8.0} if circuit.options else {})
    block = Sweep(traces_of([devices.point(0, 2, truth)])).blocks[0]
    found = invert(circuit, devices.STUDY_A_SHELL, block, dict.fromkeys(circuit.intrinsic, (0, np.inf)))
    assert_near({key: value.item() for key, value in found.items()}, truth, circuit.intrinsic, 1e-6)
