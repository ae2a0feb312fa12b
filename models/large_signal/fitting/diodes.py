"""Fit the two gate diodes to the gate current, as far as it shows them."""

import numpy as np

from models.data import Real
from models.large_signal.diode import Diode
from models.large_signal.fitting.solver import Problem, solve
from models.large_signal.samples import Readings

_VISIBLE = 1e-7  # amperes: a forward current below this is not told from an ammeter's offset


def fit_diodes(dc: Readings, shell: dict[str, float]) -> tuple[Diode, Diode]:
    """Gate-source and gate-drain. Gate current alone cannot tell the two apart, so they are given one law."""
    v, u = dc.intrinsic(shell)
    junctions = np.stack([v, v - u])
    reverse = v < 0
    leakage = (
        max(float(np.median(dc.igs[reverse] / junctions[:, reverse].sum(0))), 0.0) if reverse.any() else 0.0
    )
    if leakage * np.abs(junctions).max(initial=0.0) < 1e-9:
        leakage = 0.0
    excess = dc.igs - leakage * junctions.sum(0)
    floor = max(_VISIBLE, 10 * float(np.median(np.abs(excess))) if len(dc) else 0.0)
    forward = (v > 0.1) & (excess > max(floor, 1e-3 * excess.max(initial=0.0)))
    if not forward.any():
        return Diode(leakage=leakage), Diode(leakage=leakage)
    junctions, logged = junctions[:, forward], np.log(excess[forward])
    top, most = junctions.max(), logged.max()

    def residuals(x: Real) -> Real:
        return most + x[0] + np.logaddexp(*((junctions - top) / (0.035 * np.exp(x[1])))) - logged

    def jacobian(x: Real) -> Real:
        return np.transpose([(residuals(x + 1e-6 * step) - residuals(x)) / 1e-6 for step in np.eye(2)])

    problem = Problem(residuals, jacobian, np.zeros(len(logged), int), np.zeros(2), np.array([10.0, 0.5]))
    x = solve(problem, np.zeros(2), 30, tolerance=1e-6)
    nVt = 0.035 * float(np.exp(x[1]))
    diode = Diode(
        float(np.exp(most + x[0] - top / nVt)), nVt, leakage, limit=max(1.0, 100 * float(np.exp(most)))
    )
    return diode, diode
