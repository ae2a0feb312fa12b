"""Volterra series by the method of nonlinear currents, as Li applies it to a FET, to any order.

The linearised amplifier is solved once for each order. The first is driven by the generator. Each later one
has the generator off, and is driven by the part of every nonlinear source that is of that order in the
drive, which depends on lower orders only. That part is read off by running the model's own functions on
power series in the drive, so every cross term is kept, those of the thermal and trap states too.
"""

from dataclasses import dataclass

import numpy as np

from models.data import Complex, Mask, Real
from models.distortion.amplifier import Amplifier, Control, Solution
from models.distortion.spectrum import FUNDAMENTAL, H2, H3, IM3
from models.large_signal.jet import Jet

ORDER = 5
# The series is trusted while the orders left out move the fundamental, and HD2, HD3 and IM3, by less.
FUNDAMENTAL_TOLERANCE_DB, DISTORTION_TOLERANCE_DB = 0.1, 1.0
_NEGLIGIBLE = 1e-7  # of the fundamental: nearer to rounding error than to anything measurable


@dataclass(frozen=True, eq=False)
class Series:
    """The response at each bias to tones of one volt; the nth term grows as the nth power of the drive."""

    amplifier: Amplifier
    quiescent: Real  # (control, point)
    at_rest: Real  # (source, point)
    closed_loop: Complex  # (point, product, source, source)
    terms: Complex  # (order - 1, point, source, product)

    def take(self, points: np.ndarray) -> "Series":
        return Series(
            self.amplifier,
            self.quiescent[:, points],
            self.at_rest[:, points],
            self.closed_loop[points],
            self.terms[:, points],
        )

    def controls(self, order: int) -> Complex:
        return self.amplifier.controls(self.terms[order - 1], self._generator(order))

    def terminal_currents(self, order: int) -> tuple[Complex, Complex]:
        return self.amplifier.terminal_currents(self.terms[order - 1], self._generator(order))

    def respond(self, injected: Complex) -> Complex:
        """The outputs that end up flowing when `(point, source, product)` is added to the linear sources."""
        return _respond(self.closed_loop, injected)

    def _generator(self, order: int) -> Real:
        return np.full(self.terms.shape[1], float(order == 1))


def expand(amplifier: Amplifier, quiescent: Real, order: int) -> Series:
    """At all biases at once. The amplifier's spectrum must reach `order`."""
    spectrum = amplifier.spectrum
    at_rest, slopes = amplifier.linearise(quiescent)
    slopes = slopes.swapaxes(0, 1)
    closed_loop = amplifier.closed_loop(slopes)
    points = quiescent.shape[1]

    terms = [_respond(closed_loop, slopes @ amplifier.drive.T)]
    waveforms = np.zeros((len(Control), points, len(spectrum.analysis), order + 1))
    waveforms[..., 0] = quiescent[..., None]
    for n in range(2, order + 1):
        controls = amplifier.controls(terms[-1], np.full(points, float(n == 2)))
        waveforms[..., n - 1] = spectrum.samples(controls).swapaxes(0, 1)
        currents = amplifier.series([Jet(x[..., : n + 1], 1, n) for x in waveforms])[..., n]
        possible = (spectrum.order <= n) & (spectrum.order % 2 == n % 2)
        terms.append(_respond(closed_loop, spectrum.phasors(currents.swapaxes(0, 1)) * possible))
    return Series(amplifier, quiescent, at_rest, closed_loop, np.stack(terms))


def solve(series: Series, amplitude: Real) -> Solution:
    """Sum the series at each point's drive."""
    powers = amplitude ** np.arange(1, len(series.terms) + 1)[:, None]
    outputs = np.einsum("np,npsk->psk", powers, series.terms)
    return Solution(series.amplifier, outputs, _overdriven(series, outputs, amplitude))


def _respond(closed_loop: Complex, injected: Complex) -> Complex:
    return np.einsum("pkst,ptk->psk", closed_loop, injected)


def _overdriven(series: Series, outputs: Complex, amplitude: Real) -> Mask:
    """Put the sum into the whole nonlinear functions: what is left over estimates the orders left out."""
    amplifier, spectrum = series.amplifier, series.amplifier.spectrum
    values = amplifier.values(amplifier.waveforms(series.quiescent, outputs, amplitude))
    left_over = spectrum.phasors((values - series.at_rest[..., None]).swapaxes(0, 1)) - outputs
    error = abs(amplifier.terminal_currents(series.respond(left_over), 0 * amplitude)[1])
    level = abs(amplifier.terminal_currents(outputs, amplitude)[1])

    watched = [spectrum.index(p) for p in (FUNDAMENTAL, *(IM3 if spectrum.tones == 2 else (H2, H3)))]
    decibels = np.array([FUNDAMENTAL_TOLERANCE_DB, DISTORTION_TOLERANCE_DB, DISTORTION_TOLERANCE_DB])
    allowed = (1 - 10 ** (-decibels / 20)) * level[:, watched] + _NEGLIGIBLE * level[:, watched[:1]]
    return ~(error[:, watched] <= allowed).all(1)
