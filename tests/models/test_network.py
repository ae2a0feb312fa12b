import numpy as np
import pytest
import skrf

from models import network


@pytest.fixture(scope="module")
def amplifier():
    """Random and not reciprocal, stable at some frequencies only."""
    rng = np.random.default_rng(1)
    s = (rng.uniform(-1, 1, (40, 2, 2)) + 1j * rng.uniform(-1, 1, (40, 2, 2))) * [[0.6, 0.08], [3, 0.6]]
    return skrf.Network(frequency=skrf.Frequency(1, 40, 40, "GHz"), s=s)


def test_conversions_agree_with_scikit_rf(amplifier):
    assert np.allclose(network.s_to_y(amplifier.s), amplifier.y)
    assert np.allclose(network.s_to_z(amplifier.s), amplifier.z)
    assert np.allclose(network.y_to_s(amplifier.y), amplifier.s)


def test_gains_agree_with_scikit_rf(amplifier):
    k = network.stability_factor(amplifier.s)
    assert (k > 1).any() and (k < 1).any()
    assert np.allclose(k, amplifier.stability)
    assert np.allclose(network.maximum_gain(amplifier.s), amplifier.max_gain)
    assert np.allclose(network.current_gain(amplifier.s), abs(amplifier.h[:, 1, 0]))
    mason = network.unilateral_gain(amplifier.s)
    assert np.allclose(abs(mason), abs(amplifier.unilateral_gain))


def test_a_unilateral_two_port_has_a_finite_available_gain():
    s = np.array([[0.5, 0], [2, 0.6]], complex)
    assert network.stability_factor(s) == np.inf
    assert network.maximum_gain(s) == pytest.approx(4 / (0.75 * 0.64))


def test_a_matrix_with_no_inverse_spoils_only_itself():
    z = network.s_to_z(np.array([np.eye(2), np.zeros((2, 2))], complex))
    assert not np.isfinite(z[0]).any()
    assert np.allclose(z[1], 50 * np.eye(2))


def test_the_two_measures_of_error(amplifier):
    off = amplifier.s * [[1.1, 1], [1, 1.3]]
    assert network.fit_error(off, amplifier.s) == pytest.approx((10 + 30) / 4)
    assert network.mean_square_error(off, amplifier.s) == pytest.approx((1 + 9) / 4)
    assert network.fit_error(np.array([off, amplifier.s]), amplifier.s) == pytest.approx([10, 0])
