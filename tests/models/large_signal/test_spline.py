import numpy as np
import pytest
from scipy.interpolate import NdBSpline

from models.large_signal.jet import Jet, gradient, taylor
from models.large_signal.spline import DEGREE, Axis, Spline, Surface

RNG = np.random.default_rng(0)
SPLINE = Spline(Axis(-1.0, 0.2, 12), Axis(0.0, 0.5, 10), RNG.normal(size=(12, 10)))


def test_derivatives_match_scipy():
    knots = tuple(a.start + a.step * (np.arange(a.count + DEGREE + 1) - 4) for a in (SPLINE.x, SPLINE.y))
    theirs, points = (
        NdBSpline(knots, SPLINE.coefficients, DEGREE),
        RNG.uniform((-0.4, 1.5), (0.6, 3.0), (20, 2)),
    )
    ours = taylor(SPLINE, *points.T, order=5)
    for orders, factorials in (((0, 0), 1), ((1, 0), 1), ((2, 1), 2), ((5, 0), 120), ((2, 3), 12)):
        assert ours[orders] * factorials == pytest.approx(theirs(points, nu=orders), rel=1e-8)


def test_the_closed_form_is_the_same_function_inside_and_outside():
    x, y = RNG.uniform(-4, 9, (2, 60))
    assert SPLINE.closed_form(x, y) == pytest.approx(SPLINE(x, y), abs=1e-10)
    assert taylor(SPLINE.closed_form, x, y, order=5) == pytest.approx(taylor(SPLINE, x, y, order=5), abs=1e-7)


def test_it_levels_off_beyond_its_knots():
    assert gradient(SPLINE, 1e3, -1e3) == pytest.approx([SPLINE.coefficients[-1, 0], 0, 0], abs=1e-12)


def test_the_design_matrix_reproduces_a_product_and_its_slopes():
    v, u = RNG.uniform(0, 3, (2, 15))
    blank = Surface.covering(v, u, 0.5, (4, 3))
    surface = blank.with_coefficients(RNG.normal(size=blank.spline.coefficients.size))
    x, y = Jet.around((v, u), 1)
    design = surface.design(x + 0.1 * y, y, x * y)
    expected = gradient(lambda v, u: v * u * surface(v + 0.1 * u, u), v, u)
    assert design @ surface.spline.coefficients.ravel() == pytest.approx(expected)
