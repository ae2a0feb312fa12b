from math import comb, factorial

import numpy as np
import pytest

from models.large_signal.jet import gradient, taylor


def cauchy(function, x, y, order, radius=0.1, points=32):
    """Taylor coefficients from contour integrals, which share nothing with series arithmetic."""
    circle = radius * np.exp(2j * np.pi * np.arange(points) / points)
    table = np.fft.fft2(function(x + circle[:, None], y + circle))[: order + 1, : order + 1].real / points**2
    degree = np.add.outer(np.arange(order + 1), np.arange(order + 1))
    return np.where(degree <= order, table / radius**degree, 0.0)


@pytest.mark.parametrize(
    "function",
    [
        lambda x, y: np.tanh(x * y - 0.3) / (2 + x) - y,
        lambda x, y: np.exp(-x) * np.log(x + y) ** 3,
        lambda x, y: 1.5 / np.sqrt(x + y * y) + (3 - x) ** 1.7,
    ],
)
def test_coefficients_match_contour_integrals(function):
    assert taylor(function, 0.7, 1.2, order=5) == pytest.approx(cauchy(function, 0.7, 1.2, 5), abs=1e-8)


def test_a_saturated_tanh_of_a_steep_argument_has_no_derivatives():
    assert not taylor(lambda x: np.tanh(x**5.0), 8.0, order=5)[1:].any()


def test_softplus_is_exact_and_does_not_overflow():
    exact = cauchy(lambda x, y: np.log(np.exp(x * y) + np.exp(0.4)), 0.7, 1.2, 5)
    assert taylor(lambda x, y: np.logaddexp(x * y, 0.4), 0.7, 1.2, order=5) == pytest.approx(exact, abs=1e-8)
    far = taylor(lambda x: np.logaddexp(x, 0.0), [-2000.0, 2000.0], order=3)
    assert far.tolist() == [[0, 2000], [0, 1], [0, 0], [0, 0]]


def test_a_whole_power_is_finite_at_zero_and_below():
    for x in (0.0, -2.0):
        expected = [comb(3, k) * x ** (3 - k) if k <= 3 else 0 for k in range(6)]
        assert taylor(lambda x: x**3, x, order=5) == pytest.approx(expected)


def test_arrays_broadcast_and_constants_have_zero_slopes():
    x = np.arange(6.0).reshape(2, 3)
    assert taylor(lambda x, y: np.exp(x) * y, x, 2.0, order=4)[4, 0] == pytest.approx(
        2 * np.exp(x) / factorial(4)
    )
    assert gradient(lambda x, y: 5.0, x, 1.0).tolist() == [np.full((2, 3), c).tolist() for c in (5, 0, 0)]
