"""One figure over a wafer: its spread, its process gradient, and the dies that do not follow it.

A die is an outlier if it lies far from the plane through the others, so the corners of a wafer with a
gradient are not. A plane of least absolute deviations, which a group of bad dies cannot drag far, picks the
suspects; each is then held to Student's t against the least-squares plane through the rest, with
Bonferroni's correction for the number of dies.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from models.data import Mask, Real

Die = tuple[int, int]

_SIGMA_PER_MAD = 1.4826  # of a normal distribution
_SUSPECT_SIGMAS = 3.5
_FALSE_ALARMS = 1e-3  # the nominal chance that a healthy wafer shows an outlier, or a flat one a gradient
_RESOLUTION = 1e-3  # of a figure's size: dies that agree this well are alike, however small the scatter
_FEWEST_DIES = 6
_REWEIGHTINGS = 30


@dataclass(frozen=True)
class Gradient:
    """The plane through the dies that are not outliers. A slope is 0 along an axis that has no extent."""

    per_x: float  # for each step of the die's column
    per_y: float
    per_x_stderr: float
    per_y_stderr: float
    scatter: float  # the standard deviation about the plane
    significant: bool


@dataclass(frozen=True)
class Statistics:
    """Of every die that has the figure, outliers included."""

    count: int
    mean: float
    std: float | None  # None for one die
    median: float
    robust_std: float  # from the median absolute deviation
    min: float
    max: float
    outliers: tuple[Die, ...]
    gradient: Gradient | None  # None, and no outliers, with fewer than six dies


def robust_std(deviations: Real) -> float:
    return _SIGMA_PER_MAD * float(np.median(np.abs(deviations)))


def resolution(values: Real) -> float:
    """The least difference between these values that means anything; above zero."""
    return _RESOLUTION * float(np.median(np.abs(values)) or np.abs(values).max() or 1.0)


def statistics(by_die: Mapping[Die, float]) -> Statistics:
    """At least one die, and finite values."""
    dies, values = list(by_die), np.array(list(by_die.values()), dtype=float)
    median = float(np.median(values))
    outlying, gradient = np.zeros(len(dies), dtype=bool), None
    if len(dies) >= _FEWEST_DIES:
        design = np.column_stack([np.ones(len(dies)), np.array(dies) - np.mean(dies, axis=0)])
        outlying = _outliers(design, values)
        gradient = _gradient(design[~outlying], values[~outlying])
    return Statistics(
        count=len(dies),
        mean=float(values.mean()),
        std=float(values.std(ddof=1)) if len(dies) > 1 else None,
        median=median,
        robust_std=robust_std(values - median),
        min=float(values.min()),
        max=float(values.max()),
        outliers=tuple(die for die, is_out in zip(dies, outlying, strict=True) if is_out),
        gradient=gradient,
    )


class _Plane:
    """By least squares. The pseudo-inverse lets the dies lie on one line."""

    def __init__(self, design: Real, values: Real) -> None:
        self.unit_covariance = np.linalg.pinv(design.T @ design, rcond=1e-10)
        self.coefficients = self.unit_covariance @ design.T @ values
        self.rank = int(np.linalg.matrix_rank(design))
        self.freedom = len(values) - self.rank
        self.scatter = float(np.sqrt(np.sum((values - design @ self.coefficients) ** 2) / self.freedom))


def _least_absolute_residuals(design: Real, values: Real, floor: float) -> Real:
    residuals = values - np.median(values)
    for _ in range(_REWEIGHTINGS):
        weights = np.maximum(np.abs(residuals), floor) ** -0.5
        coefficients = np.linalg.lstsq(design * weights[:, None], values * weights, rcond=1e-10)[0]
        residuals = values - design @ coefficients
    return residuals


def _outliers(design: Real, values: Real) -> Mask:
    from scipy.special import stdtrit

    floor, terms = resolution(values), design.shape[1]
    distances = np.abs(_least_absolute_residuals(design, values, floor / 100))
    # Such a plane passes through as many dies as it has terms, and those say nothing of the scatter.
    suspect = distances > _SUSPECT_SIGMAS * max(robust_std(np.sort(distances)[terms:]), floor)
    while suspect.any():
        plane = _Plane(design[~suspect], values[~suspect])
        leverage = np.einsum("di,ij,dj->d", design, plane.unit_covariance, design)
        allowed = -stdtrit(plane.freedom, _FALSE_ALARMS / (2 * len(values))) * max(plane.scatter, floor)
        cleared = suspect & (np.abs(values - design @ plane.coefficients) <= allowed * np.sqrt(1 + leverage))
        if not cleared.any():
            break
        suspect &= ~cleared
    return suspect


def _gradient(design: Real, values: Real) -> Gradient:
    from scipy.special import fdtri

    design = design - np.r_[0, design[:, 1:].mean(axis=0)]
    plane = _Plane(design, values)
    slopes = plane.coefficients[1:]
    errors = plane.scatter * np.sqrt(np.abs(np.diag(plane.unit_covariance)[1:]))
    tilt, directions = design[:, 1:] @ slopes, plane.rank - 1
    by_chance = directions * fdtri(directions, plane.freedom, 1 - _FALSE_ALARMS) * plane.scatter**2
    significant = bool(tilt @ tilt > by_chance and np.ptp(tilt) > resolution(values))
    per_x, per_y = slopes.tolist()
    return Gradient(per_x, per_y, float(errors[0]), float(errors[1]), plane.scatter, significant)
