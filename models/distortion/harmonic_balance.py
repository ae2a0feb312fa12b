"""Harmonic balance by Newton's method, for one tone or two.

The unknowns are the phasors of the nonlinear sources. The network gives their controls, the model's functions
are evaluated on time samples, and the phasors that come back must equal those that went in. A step that does
not help is shortened; a drive that cannot be reached at once is approached from below; and a solution with
much left in its highest products is computed again with more of them.
"""

import numpy as np

from models.data import Complex, Mask, Real
from models.distortion.amplifier import Amplifier, Control, Solution, Source
from models.distortion.spectrum import spectrum
from models.distortion.volterra import Series

ORDERS = {1: (7, 15, 31), 2: (5, 7, 9)}  # by the number of tones
ITERATIONS = 30
_TAIL = 0.005  # of the fundamental: the most that the two highest orders may hold of the voltages
_TOLERANCE, _ROUNDING = 1e-10, 1e-13  # of the drive; volts
_SHORTEST_STEP = 0.02  # of a Newton step
_SMALLEST_RISE = 0.002  # of the drive
_ATTEMPTS = 40


def solve(series: Series, amplitude: Real) -> Solution:
    """At each point's bias and drive; `series` need only be of the first order."""
    tones = series.amplifier.spectrum.tones
    amplifier, outputs = series.amplifier, series.terms[0] * amplitude[:, None, None]
    pending = np.isfinite(outputs).all((1, 2))
    for order in ORDERS[tones]:
        if not pending.any():
            break
        wider = amplifier.with_spectrum(spectrum(tones, order, 2 * order if tones == 1 else order + 2))
        outputs, amplifier = _widen(outputs, amplifier, wider), wider
        linear = _widen(series.terms[0], series.amplifier, wider)
        balance = _Balance(amplifier, series.quiescent, series.at_rest)
        points = np.flatnonzero(pending)
        outputs[points] = balance.reach(points, amplitude[points], outputs[points], linear[points])
        pending &= ~(_tail(amplifier, outputs, amplitude) <= _TAIL)
    return Solution(amplifier, outputs, pending & np.isfinite(outputs).all((1, 2)))


def _widen(outputs: Complex, narrow: Amplifier, wide: Amplifier) -> Complex:
    widened = np.zeros((*outputs.shape[:2], len(wide.spectrum.products)), complex)
    widened[..., [wide.spectrum.index(product) for product in narrow.spectrum.products]] = outputs
    return widened


def _tail(amplifier: Amplifier, outputs: Complex, amplitude: Real) -> Real:
    voltages = abs(amplifier.controls(outputs, amplitude)[:, [Control.V, Control.U]]).max(1)
    order = amplifier.spectrum.order
    return voltages[:, order >= order.max() - 1].max(1) / voltages[:, order == 1].max(1)


class _Balance:
    """All points are stepped together, since one evaluation of the model costs little more for many."""

    def __init__(self, amplifier: Amplifier, quiescent: Real, at_rest: Real) -> None:
        self.amplifier, self.quiescent, self.at_rest = amplifier, quiescent, at_rest
        # (sample, control, unknown): the unknowns are the real and imaginary part of each source's phasors.
        turning = np.ascontiguousarray(amplifier.spectrum.synthesis.T).view(np.complex128)
        moved = turning[:, None, None] * amplifier.transfer.transpose(1, 2, 0).conj()
        self.sensitivity = (
            np.ascontiguousarray(moved).view(np.float64).reshape(len(turning), len(Control), -1)
        )

    def reach(self, points: np.ndarray, amplitude: Real, guess: Complex, linear: Complex) -> Complex:
        """From `guess` if that works, else by raising the drive from nothing; NaN where neither does."""
        outputs, solved = self.newton(points, amplitude, guess)
        outputs[~solved] = 0.0
        reached, rise = solved.astype(float), np.full(len(points), 0.25)
        slope = linear * amplitude[:, None, None]
        for _ in range(_ATTEMPTS):
            going = np.flatnonzero((reached < 1) & (rise > _SMALLEST_RISE))
            if not going.size:
                break
            target = np.minimum(reached[going] + rise[going], 1.0)
            step = (target - reached[going])[:, None, None]
            found, solved = self.newton(
                points[going], target * amplitude[going], outputs[going] + step * slope[going]
            )
            rise[going] *= np.where(solved, 2.0, 0.25)
            good = going[solved]
            slope[good] = (found[solved] - outputs[good]) / step[solved]
            outputs[good], reached[good] = found[solved], target[solved]
        outputs[reached < 1] = np.nan
        return outputs

    def newton(self, points: np.ndarray, amplitude: Real, guess: Complex) -> tuple[Complex, Mask]:
        outputs = guess.copy()
        residual, slopes, size = self.mismatch(points, amplitude, outputs)
        tolerance = _TOLERANCE * amplitude + _ROUNDING
        step, length = np.zeros_like(outputs), np.ones(len(points))
        stale = np.ones(len(points), bool)
        for _ in range(ITERATIONS):
            going = np.flatnonzero((size > tolerance) & (length >= _SHORTEST_STEP))
            if not going.size:
                break
            for k in going[stale[going]]:
                step[k] = self.step(residual[k], slopes[k])
            trial = outputs[going] + length[going, None, None] * step[going]
            found = self.mismatch(points[going], amplitude[going], trial)
            stale[going] = better = found[2] < size[going]
            length[going] = np.where(better, np.minimum(3 * length[going], 1.0), length[going] / 3)
            for kept, new in zip((outputs, residual, slopes, size), (trial, *found), strict=True):
                kept[going[better]] = new[better]
        return outputs, size <= tolerance

    def mismatch(self, points: np.ndarray, amplitude: Real, outputs: Complex) -> tuple[Complex, Real, Real]:
        """The residual, the slopes `(point, sample, source, control)`, and the residual's size."""
        amplifier = self.amplifier
        values, slopes = amplifier.linearise(
            amplifier.waveforms(self.quiescent[:, points], outputs, amplitude)
        )
        change = (values - self.at_rest[:, points, None]).swapaxes(0, 1)
        residual = amplifier.spectrum.phasors(change) - outputs
        size = np.linalg.norm(amplifier.controls(residual, 0 * amplitude), axis=(1, 2))
        # A shorted harmonic hides its current from the controls, but not from the results.
        return residual, slopes.transpose(1, 2, 0, 3), size + np.linalg.norm(residual, axis=(1, 2))

    def step(self, residual: Complex, slopes: Real) -> Complex:
        unknowns = self.sensitivity.shape[-1]
        moved = (slopes @ self.sensitivity).swapaxes(0, 1)
        jacobian = np.eye(unknowns) - (self.amplifier.spectrum.analysis.T @ moved).reshape(unknowns, unknowns)
        try:
            step = np.linalg.solve(jacobian, np.ascontiguousarray(residual).view(np.float64).ravel())
        except np.linalg.LinAlgError:
            return np.full_like(residual, np.nan)
        return step.view(np.complex128).reshape(len(Source), -1)
