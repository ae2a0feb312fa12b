import numpy as np
import pytest
from scipy import stats

from models.wafer.statistics import statistics
from models.wafer.typical import most_typical

GRID = [(x, y) for y in range(5) for x in range(-2, 4)]


def wafer(per_x=0.0, per_y=0.0, scatter=0.002, seed=0, dies=GRID):
    noise = np.random.default_rng(seed).normal(0, scatter, len(dies))
    return {(x, y): -0.8 + per_x * x + per_y * y + error for (x, y), error in zip(dies, noise, strict=True)}


def test_spread_and_slopes_agree_with_scipy():
    values = wafer(0.015, -0.005)
    found, numbers = statistics(values), list(values.values())
    assert found.std == pytest.approx(stats.tstd(numbers))
    assert found.robust_std == pytest.approx(stats.median_abs_deviation(numbers, scale="normal"), rel=1e-4)
    # On a full grid x and y are uncorrelated, so each slope is that of a plain regression.
    x, y = np.transpose(GRID)
    gradient = found.gradient
    assert gradient.per_x == pytest.approx(stats.linregress(x, numbers).slope)
    assert gradient.per_y == pytest.approx(stats.linregress(y, numbers).slope)
    assert gradient.per_y_stderr == pytest.approx(gradient.scatter / np.sqrt(len(y) * y.var()))
    assert gradient.significant
    assert found.outliers == ()


def test_an_outlier_well_inside_the_range_of_a_gradient_is_found():
    values = wafer(0.015)
    values[0, 2] += 0.025
    found = statistics(values)
    assert found.min < values[0, 2] < found.max
    assert found.outliers == ((0, 2),)


def test_a_bad_corner_neither_hides_itself_nor_tilts_the_plane():
    values, corner = wafer(0.015), {(3, 4), (2, 4), (3, 3), (2, 3)}
    for die in corner:
        values[die] -= 0.3
    found = statistics(values)
    assert set(found.outliers) == corner
    assert (found.gradient.per_x, found.gradient.per_y) == pytest.approx((0.015, 0), abs=1e-3)


@pytest.mark.parametrize("dies", [GRID, GRID[:9]])
def test_healthy_flat_wafers_rarely_raise_an_alarm(dies):
    found = [statistics(wafer(scatter=0.02, seed=seed, dies=dies)) for seed in range(150)]
    assert sum(bool(each.outliers) or each.gradient.significant for each in found) <= 2


def test_dies_in_one_row_have_a_slope_along_it():
    gradient = statistics(wafer(0.01, dies=[(x, 7) for x in range(8)])).gradient
    assert (gradient.per_x, gradient.per_y) == pytest.approx((0.01, 0), abs=1e-3)
    assert gradient.significant


@pytest.mark.parametrize("value", [0.0, 3e-13])
def test_a_constant_has_neither_outliers_nor_a_gradient(value):
    found = statistics(dict.fromkeys(GRID, value))
    assert (found.outliers, found.gradient.significant) == ((), False)


def test_one_die_has_no_spread():
    found = statistics({(0, 0): 2.0})
    assert (found.median, found.std, found.gradient) == (2.0, None, None)


def test_the_typical_die_is_judged_in_spreads_and_not_in_units():
    dies = [(x, 0) for x in range(5)]
    figures = {
        "ft": dict(zip(dies, [80e9, 89e9, 90e9, 95e9, 100e9], strict=True)),
        "Cgs": dict(zip(dies, [3.9e-13, 4.0e-13, 6e-13, 4.1e-13, 3.8e-13], strict=True)),
    }
    assert most_typical(figures, dies) == (1, 0)
    assert most_typical(figures, dies[2:]) == (3, 0)
    del figures["Cgs"][1, 0]
    assert most_typical(figures, dies) == (3, 0)
    assert most_typical(figures, []) is None
