import numpy as np
import pytest

from models.errors import ModelError
from models.scalable.bias import bias_index, elements_at, elements_of
from models.scalable.geometry import Geometry, scale_elements, scale_factors, scale_model
from models.scalable.settings import ScalableSettings
from models.small_signal.evaluate import circuit_s, intrinsic_y, model_s
from tests.models.scalable.synthetic import (
    FET,
    FREQ,
    FULL_CIRCUITS,
    LINES,
    SIZES,
    elements_for,
    sized,
    small_signal_model,
)


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("size", SIZES)
def test_the_rules_of_the_study(size):
    assert scale_elements(FET | LINES, SIZES[240], SIZES[size]) == close(sized(FET | LINES, size))


def test_both_rg_rules_and_the_layout_length():
    assert scale_factors(SIZES[160], SIZES[200], "study")["Rg"] == close(1)
    assert scale_factors(SIZES[160], SIZES[200], "textbook")["Rg"] == close(1.25)
    assert scale_factors(SIZES[240], Geometry(6, 240e-6, 180e-6))["Ld"] == close(1.5)
    assert scale_factors(SIZES[240], Geometry(6, 240e-6, 180e-6))["Gld"] == close(1 / 1.5)
    assert scale_factors(SIZES[240], Geometry(12, 240e-6))["Ld"] == close(2)


@pytest.mark.parametrize("circuit", FULL_CIRCUITS)
def test_twice_the_fingers_is_two_devices_in_parallel_inside_the_fixed_shell(circuit):
    core = elements_for(circuit) | dict.fromkeys(("Lg", "Ld", "Ls", "Cpg", "Cpd"), 0.0)
    small = small_signal_model({(0, 1): core}, circuit)
    doubled = scale_model(small, Geometry(2, 100e-6), Geometry(4, 200e-6))
    one = intrinsic_y("15", {}, FREQ, circuit_s(circuit, core, FREQ))
    np.testing.assert_allclose(intrinsic_y("15", {}, FREQ, model_s(doubled, FREQ, 0)), 2 * one, rtol=1e-9)
    assert doubled.ids == close(2 * small.ids)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Geometry(0, 1e-4), "at least one finger"),
        (lambda: Geometry(4, 240), "240um"),
        (lambda: Geometry(4, 1e-4, -1e-6), "layout length"),
        (lambda: ScalableSettings(fixture="a.s6p"), "needs its port_order"),
        (lambda: ScalableSettings(port_order=("in", "out")), "each of"),
        (lambda: ScalableSettings(fmin=90e9), "below fmax"),
        (lambda: ScalableSettings(layout_length=0), "above 0"),
    ],
)
def test_bad_values_are_refused(make, message):
    with pytest.raises(ModelError, match=message):
        make()


def test_choosing_and_interpolating_a_bias():
    small = small_signal_model(
        {(g, d): FET | {"gm": 0.2 + 0.1 * g + 0.01 * d} for g in (-1, 0) for d in (1, 2)}
    )
    assert [bias_index(small), bias_index(small, vgs=-0.9), bias_index(small, -1, 1.2)] == [3, 1, 0]
    assert elements_at(small, -1, 2) == elements_of(small, 1)
    assert elements_at(small, -0.25, 1.5) == close(FET | {"gm": 0.19})
    with pytest.raises(ModelError, match="outside the measured biases; the nearest is Vgs 0 V, Vds 2 V"):
        elements_at(small, 0, 3)
    small.usable[3] = False
    assert bias_index(small) == 2


def test_a_lone_bias_serves_only_itself():
    small = small_signal_model({(-0.5, 1.5): FET})
    assert elements_at(small, -0.501, 1.5) == FET
    with pytest.raises(ModelError, match="outside"):
        elements_at(small, -0.6, 1.5)
