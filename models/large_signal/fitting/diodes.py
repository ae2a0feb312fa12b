"""Fit the two gate diodes to the gate current, as far as it shows them."""

import numpy as np

from models.data import Real
from models.large_signal.diode import Diode
from models.large_signal.fitting.solver import Problem, solve
from models.large_signal.samples import Readings

_FORWARD, _LEAKAGE = 1e-7, 1e-9  # amperes: smaller currents are not told from an ammeter's offset


def fit_diodes(dc: Readings, shell: dict[str, float]) -> tuple[Diode, Diode]:
    """Gate-source and gate-drain. They come out alike unless a forward gate at Vds > 0 tells them apart."""
    if not len(dc):
        return Diode(), Diode()
    v, u = dc.intrinsic(shell)
    junctions, reverse = np.stack([v, v - u]), (v < -0.05) & (u >= 0)
    leakage = float(np.median(dc.igs[reverse] / junctions[:, reverse].sum(0))) if reverse.any() else 0.0
    if leakage * np.abs(junctions).max() < _LEAKAGE:
        leakage = 0.0
    excess = dc.igs - leakage * junctions.sum(0)
    floor = max(_FORWARD, 10 * float(np.median(np.abs(excess))), 1e-3 * excess.max())
    forward = junctions.max(axis=0) > 0.1
    if not (excess[forward] > floor).any():
        return Diode(leakage=leakage), Diode(leakage=leakage)
    junctions, excess = junctions[:, forward], excess[forward]

    def diode(x: Real, side: int, leakage: float = 0.0) -> Diode:
        most, nVt, limit = (np.exp(x[:3]) * (excess.max(), 0.035, 30 * excess.max())).tolist()
        return Diode(most * float(np.exp(side * x[3] - junctions.max() / nVt)), nVt, leakage, limit)

    def residuals(x: Real) -> Real:
        """Logarithmic above the floor and linear below it, so that a gate that stays shut counts too."""
        current = diode(x, 1)(junctions[0]) + diode(x, -1)(junctions[1])
        return np.arcsinh(current / floor) - np.arcsinh(excess / floor)

    def jacobian(x: Real) -> Real:
        return np.transpose(
            [(residuals(x + 1e-6 * step) - residuals(x - 1e-6 * step)) / 2e-6 for step in np.eye(4)]
        )

    # Most points show no current and fit exactly, so the noise cannot be taken from the residuals.
    start, spread, groups = np.zeros(4), np.array([5.0, 0.5, 2.0, 0.5]), np.zeros(len(excess), int)
    problem = Problem(residuals, jacobian, groups, start, spread, noise=lambda _: np.array([0.02]))
    x = solve(problem, start, 60, tolerance=1e-6)
    return diode(x, 1, leakage), diode(x, -1, leakage)
