"""The few curve shapes that direct methods fit."""

from collections.abc import Callable

import numpy as np

from models.data import Real
from models.small_signal.result import Regression
from models.small_signal.sweep import spread

# The entries of a reciprocal two-port, by the name that a plot gives them.
ENTRIES = {"11": (0, 0), "12": (0, 1), "22": (1, 1)}
_PLOTTED = 60


def plotted(title: str, label: str, axes: tuple[str, str], x: Real, y: Real, fitted: Real) -> Regression:
    shown = spread(len(x), _PLOTTED)
    return Regression(title, label, *axes, x[shown], y[shown], np.broadcast_to(fitted, x.shape)[shown])


def line(x: Real, y: Real) -> tuple[float, float]:
    """Intercept and slope."""
    centred = x - x.mean()
    slope = float(centred @ y / (centred @ centred)) if centred.any() else 0.0
    return float(y.mean() - slope * x.mean()), slope


def scan(
    columns: Callable[[Real], Real], y: Real, low: float, high: float, weight: Real | float = 1.0
) -> tuple[float, Real, Real]:
    """Fit a curve that is linear in all its parameters but one, which lies between `low` and `high`.

    `columns` maps trial values, `(trials, 1)`, to design matrices, `(trials, len(y), coefficients)`.
    Gives the best value, its coefficients and the fitted curve.
    """
    for _ in range(3):
        trials = np.geomspace(low, high, 17)
        design = columns(trials[:, None])
        weighted = design * np.asarray(weight)[..., None]
        norms = np.linalg.norm(weighted, axis=1, keepdims=True) + 1e-300
        weighted = weighted / norms
        gram = weighted.swapaxes(1, 2) @ weighted + 1e-13 * np.eye(design.shape[-1])
        solution = np.linalg.solve(gram, ((y * weight) @ weighted)[..., None])
        best = int((((weighted @ solution)[..., 0] - y * weight) ** 2).sum(axis=1).argmin())
        low, high = trials[max(best - 1, 0)], trials[min(best + 1, len(trials) - 1)]
    coefficients = solution[best, :, 0] / norms[best, 0]
    return float(trials[best]), coefficients, design[best] @ coefficients


def offset_and(shape: Real) -> Real:
    """The design matrices of `a + b * shape`."""
    return np.stack([np.ones_like(shape), shape], axis=-1)
