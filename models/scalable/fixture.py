"""What surrounds the 4-port: a 6-port model of the layout, or an impedance on each source."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from models.data import Z0, Complex, Mask, Real
from models.errors import ModelError
from models.scalable.settings import FIXTURE_PORTS, check_port_order

_ROUNDING = 1e-9  # of a frequency printed in a file


@dataclass(frozen=True, eq=False)
class Fixture:
    """S-parameters `(f, 6, 6)` at `Z0`, with the ports in the order that `port_order` states."""

    freq: Real
    s: Complex
    port_order: tuple[str, ...]

    def __post_init__(self) -> None:
        check_port_order(self.port_order)
        if self.s.shape != (len(self.freq), 6, 6):
            raise ModelError(f"a fixture has 6 ports, and this one has {self.s.shape[-1]}")
        if len(self.freq) < 2 or not np.all(np.diff(self.freq) > 0):
            raise ModelError("a fixture needs two or more frequencies, in rising order")
        if not np.isfinite(self.s).all():
            raise ModelError("the fixture has S-parameters that are not numbers")

    def covers(self, freq: Real) -> Mask:
        return (freq >= self.freq[0] * (1 - _ROUNDING)) & (freq <= self.freq[-1] * (1 + _ROUNDING))

    def at(self, freq: Real) -> Complex:
        """Interpolated, never extrapolated, with the ports in the order of `FIXTURE_PORTS`."""
        from scipy.interpolate import CubicSpline

        if not self.covers(freq).all():
            raise ModelError(
                f"the fixture covers {self.freq[0] / 1e9:g} to {self.freq[-1] / 1e9:g} GHz, "
                f"not {freq.min() / 1e9:g} to {freq.max() / 1e9:g} GHz"
            )
        order = [self.port_order.index(port) for port in FIXTURE_PORTS]
        return CubicSpline(self.freq, self.s[:, order][:, :, order])(freq)


@dataclass(frozen=True)
class Load:
    """Parts in series, from a source port to ground. The default is a short."""

    impedance: complex = 0j
    inductance: float = 0.0
    elastance: float = 0.0  # 1/C

    def at(self, freq: Real) -> Complex:
        jw = 2j * np.pi * freq.astype(complex)
        return self.impedance + jw * self.inductance + self.elastance / jw


def source_loads(zs1: ArrayLike = 0.0, zs2: ArrayLike = 0.0) -> Complex:
    """The 6-port that only grounds each source through an impedance; inf is an open."""
    loads = np.broadcast_arrays(np.asarray(zs1, complex), np.asarray(zs2, complex))
    s = np.zeros((*loads[0].shape, 6, 6), complex)
    s[..., [0, 1, 2, 3], [2, 3, 0, 1]] = 1
    for port, z in enumerate(loads, start=4):
        if np.isnan(z).any() or (z.real < 0).any():
            raise ModelError(f"the load on source {port - 3} must be a number, with 0 ohm or more")
        is_open = np.isinf(z)
        s[..., port, port] = np.where(is_open, 1, 1 - 2 * Z0 / (np.where(is_open, 0, z) + Z0))
    return s


def embed(incident: Complex, reflected: Complex, six_port: Complex) -> Complex:
    """S-parameters at the outer ports, from four independent wave solutions (columns) of the device."""
    outer, inner = slice(0, 2), slice(2, 6)
    loop = incident - six_port[..., inner, inner] @ reflected
    solutions = np.linalg.solve(loop, six_port[..., inner, outer])
    return six_port[..., outer, outer] + six_port[..., outer, inner] @ (reflected @ solutions)


def deembed(s: Complex, six_port: Complex) -> Complex:
    """Y-parameters of the device that reads as `s` inside `six_port`.

    A 2-port measurement cannot give a 4-port, so this takes the sources as joined and lets no
    current leave the device by ground. Pads and lines break that a little: it only starts a fit.
    """
    outer, inner = slice(0, 2), slice(2, 6)
    # Unknown: the four waves out of the device. Two equations are measured, two are the assumptions.
    incident = six_port[..., inner, outer], six_port[..., inner, inner]
    voltage = incident[0], incident[1] + np.eye(4)
    current = incident[0], incident[1] - np.eye(4)
    joined, closed = np.array([[0, 0, 1, -1]]), np.ones((1, 4))
    left = np.concatenate([six_port[..., outer, inner], joined @ voltage[1], closed @ current[1]], axis=-2)
    right = np.concatenate(
        [s - six_port[..., outer, outer], -joined @ voltage[0], -closed @ current[0]], axis=-2
    )
    reflected = np.linalg.pinv(left) @ right
    v, i = voltage[0] + voltage[1] @ reflected, (current[0] + current[1] @ reflected) / Z0
    return i[..., :2, :] @ np.linalg.pinv(v[..., :2, :] - v[..., 2:3, :])
