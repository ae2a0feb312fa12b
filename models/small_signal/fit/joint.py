"""The joint fit: weights, glitches, outliers and signs, round the solver."""

from dataclasses import replace

import numpy as np

from models.data import Mask
from models.small_signal.fit.problem import Fit
from models.small_signal.fit.scatter import measure_scatter
from models.small_signal.fit.setup import MAY_CROSS_ZERO, Setup
from models.small_signal.fit.solver import fit_intrinsic, fit_jointly
from models.small_signal.fit.uncertainty import own_variance
from models.small_signal.screening import without_glitches

LEAKAGE = ("Ggs", "Ggd")
_SMOOTHED = ("Ri", "Rgd", "tau")


def reweighted(fit: Fit) -> Fit:
    return replace(fit, sigma=measure_scatter(fit).sigma)


def step_budget(fit: Fit) -> int:
    """Few biases make a long narrow valley, and cheap steps."""
    return int(np.clip(300 / len(fit.sweep), 25, 150))


def refine(fit: Fit, rounds: int = 8) -> tuple[Fit, bool]:
    """Fit and weigh in turn until the weights hold still. Also says whether the last fit settled."""
    fit = reweighted(fit)
    for _ in range(rounds):
        scatter = measure_scatter(fit)
        tolerance = 0.02 * float(np.median(scatter.redundancy)) * scatter.repetition()
        before, settled = fit_jointly(fit, step_budget(fit), tolerance)
        fit = reweighted(before)
        if settled and np.quantile(np.abs(np.log(fit.sigma / before.sigma)), 0.9) < 0.15:
            break
    return fit, settled


def screened(fit: Fit) -> Fit:
    """With only the readings left out that miss the model by far more than their neighbours."""
    misses = [np.abs(s - block.s).max(axis=(0, 1)) for block, s in fit.responses()]
    return replace(fit, sweep=without_glitches(fit.sweep, misses))


def outliers(fit: Fit, among: Mask | slice = slice(None)) -> Mask:
    """The biases that the circuit misses by several times as much as the others, noise allowed for."""
    errors, scatter = fit.errors(), measure_scatter(fit)
    return ~(errors < max(6 * float(np.median(errors[among])), 3.0)) & ~(scatter.excess < 4)


def without_idle_leakage(fit: Fit) -> Fit:
    """Hold a leakage at zero at each bias where the data do not show it, lest it bias Ri."""
    idle = np.isin(fit.circuit.intrinsic, LEAKAGE) & (fit.intrinsic.low == 0) & np.isinf(fit.intrinsic.high)
    if not idle.any():
        return fit
    idle &= fit.intrinsic.value**2 < 16 * own_variance(fit, measure_scatter(fit))
    held = replace(fit.intrinsic, high=np.where(idle, 0, fit.intrinsic.high))
    return fit_intrinsic(replace(fit, intrinsic=held.at(held.value)), steps=3)


def smoothed(fit: Fit, setup: Setup) -> Fit:
    """Draw Ri, Rgd and tau to their typical value at the biases whose data say little about them."""
    variance = own_variance(fit, measure_scatter(fit))
    expected, latitude = fit.intrinsic.expected.copy(), fit.intrinsic.latitude.copy()
    for k, name in enumerate(fit.circuit.intrinsic):
        if name in _SMOOTHED and len(fit.sweep) >= 8:
            best = variance[:, k] <= np.median(variance[:, k])
            low, typical, high = np.quantile(fit.intrinsic.value[best, k], [0.1, 0.5, 0.9])
            floor = max(0.005 * setup.natural(name), float(np.sqrt(np.median(variance[best, k]))))
            expected[:, k], latitude[:, k] = typical, max(high - low, abs(typical) / 2, floor)
    return replace(fit, intrinsic=replace(fit.intrinsic, expected=expected, latitude=latitude))


def within_physical_bounds(signed: Fit, setup: Setup) -> tuple[Fit, tuple[str, ...]]:
    """Put the bounds at zero back on a fit that has reached the noise without them.

    Noise takes a true zero below zero at half the biases, and a bound that resisted would push the shell
    aside; so the shell stays if it can. Gives the elements, if any, that the data insist are negative.
    """
    allowed = signed.misfit().sum() + 3 * len(signed.sweep) + 10
    bounded = fit_intrinsic(setup.with_signs(signed, ()), steps=4)
    if bounded.misfit().sum() > allowed:
        bounded = fit_jointly(bounded, step_budget(bounded), tolerance=0.05)[0]
    if bounded.misfit().sum() <= allowed:
        return bounded, ()
    far = signed.intrinsic.value < -5 * np.sqrt(own_variance(signed, measure_scatter(signed)))
    negative = tuple(
        name
        for name, seen in zip(signed.circuit.intrinsic, far.any(axis=0), strict=True)
        if seen and name in MAY_CROSS_ZERO and name != "Ri"
    )
    if not negative:
        return bounded, ()
    return fit_intrinsic(setup.with_signs(signed, negative), steps=4), negative
