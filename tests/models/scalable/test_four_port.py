import numpy as np
import pytest

from models.errors import ModelError
from models.network import y_to_s
from models.scalable.fixture import Fixture, deembed
from models.scalable.four_port import four_port_s, line_capacitance, loaded_s, two_port_s
from models.small_signal.evaluate import circuit_s, intrinsic_y
from tests.models.scalable import synthetic
from tests.models.scalable.synthetic import FET, FREQ, FULL_CIRCUITS, LINES, PORT_ORDER, elements_for

CIRCUITS = ["15", "17", *FULL_CIRCUITS]
UNEQUAL_LINES = LINES | {"Zline_s": 70.0, "Tline_s": 0.4e-12}


def assert_same(ours, theirs, tolerance=1e-9):
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance)


@pytest.mark.parametrize("circuit", CIRCUITS)
def test_grounded_sources_and_lines_of_zero_length_give_the_two_port(circuit):
    elements = elements_for(circuit)
    no_length = LINES | {"Tline_d": 0.0, "Tline_s": 0.0}
    expected = circuit_s(circuit, elements, FREQ)
    assert_same(two_port_s(circuit, elements | no_length, FREQ), expected)
    assert_same(synthetic.loaded_s(four_port_s(circuit, elements | no_length, FREQ), 0, 0), expected)


def test_elements_of_zero_and_dc_are_no_special_case():
    bare, freq = {"Cgs": 1e-13, "gm": 0.1}, [0, 1e9]
    assert_same(two_port_s("17", bare, freq), circuit_s("17", bare, freq))
    assert np.isfinite(four_port_s("17", bare, freq)).all()


@pytest.mark.parametrize("circuit", CIRCUITS)
def test_four_port_and_unequal_source_loads_equal_scikit_rf(circuit):
    elements = elements_for(circuit) | UNEQUAL_LINES
    theirs = synthetic.device_s(elements)
    assert_same(four_port_s(circuit, elements, FREQ), theirs)
    zs1, zs2 = 0.5 + 2j * np.pi * FREQ * 30e-12, 12 - 7j
    assert_same(loaded_s(circuit, elements, FREQ, zs1, zs2), synthetic.loaded_s(theirs, zs1, zs2))


def test_one_source_open_doubles_the_leg():
    doubled = FET | {"Rs": 2 * FET["Rs"], "Ls": 2 * FET["Ls"]}
    assert_same(loaded_s("15", FET, FREQ, 0, np.inf), circuit_s("15", doubled, FREQ))


@pytest.mark.parametrize("load", [-50, complex(0, np.nan)])
def test_an_active_or_unknown_source_load_is_refused(load):
    with pytest.raises(ModelError, match="source 2"):
        loaded_s("15", FET, FREQ, 0, load)


def test_embedding_follows_the_stated_port_order():
    fixture = synthetic.fixture(240)
    theirs = synthetic.embedded_s(synthetic.device_s(FET | LINES), fixture.s)
    assert_same(two_port_s("15", FET | LINES, FREQ, fixture), theirs)
    coarse = Fixture(
        np.linspace(1e9, 86e9, 30), synthetic.fixture_s(240, np.linspace(1e9, 86e9, 30)), PORT_ORDER
    )
    assert_same(two_port_s("15", FET | LINES, FREQ, coarse), theirs, 1e-4)


def test_a_fixture_is_not_extrapolated():
    with pytest.raises(ModelError, match="covers 2 to 85 GHz"):
        two_port_s("15", FET, [90e9], synthetic.fixture(240))


@pytest.mark.parametrize(
    ("freq", "s", "order", "message"),
    [
        ([1, 2], np.zeros((2, 4, 4)), PORT_ORDER, "has 4"),
        ([2, 1], np.zeros((2, 6, 6)), PORT_ORDER, "rising"),
        ([1, 2], np.full((2, 6, 6), np.nan), PORT_ORDER, "not numbers"),
        ([1, 2], np.zeros((2, 6, 6)), ("in",) * 6, "port_order"),
    ],
)
def test_a_bad_fixture_is_refused(freq, s, order, message):
    with pytest.raises(ModelError, match=message):
        Fixture(np.array(freq, float), s, order)


def test_deembedding_is_exact_for_a_device_with_joined_sources_and_no_path_to_ground():
    floating = FET | {"Cpg": 0.0, "Cpd": 0.0, "Rs": 0.0, "Ls": 0.0}
    fixture = synthetic.fixture(240)
    inside = deembed(two_port_s("15", floating, FREQ, fixture), fixture.at(FREQ))
    assert_same(y_to_s(inside), circuit_s("15", floating, FREQ))


def test_lines_look_like_a_capacitance_and_keep_the_output_passive():
    elements = {"gds": FET["gds"]} | UNEQUAL_LINES
    freq = np.geomspace(1e7, 85e9, 30)
    y22 = intrinsic_y("15", {}, freq, two_port_s("15", elements, freq))[:, 1, 1]
    assert y22[0].imag / (2 * np.pi * freq[0]) / line_capacitance(elements) == pytest.approx(1, rel=1e-4)
    assert (y22.real > 0).all()
