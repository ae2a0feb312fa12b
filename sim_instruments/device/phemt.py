"""A pHEMT: Angelov's symmetric tanh current, a charge on each junction, heating and drain lag.

Each law is written once and is analytic, so that a complex step gives its exact slope: the
small-signal elements and the harmonic-balance Jacobian are derivatives of the very current that the
bias instruments read. The laws take floats, complex numbers or arrays.
"""

import cmath
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sim_instruments.spec import Geometry

STEP = 1e-30  # of the complex step
_DIODE_EXPONENT_LIMIT = 32.0  # beyond it the diode goes on straight, so that no solver overflows


def slope(law: Callable[[Any], Any], at: Any) -> Any:
    return law(at + 1j * STEP).imag / STEP


def _tanh(x: Any) -> Any:
    return np.tanh(x) if isinstance(x, np.ndarray) else cmath.tanh(x)


def _limited_exp(x: Any) -> Any:
    if isinstance(x, np.ndarray):
        held = np.where(x.real > _DIODE_EXPONENT_LIMIT, _DIODE_EXPONENT_LIMIT, x)
        return np.exp(held) * (1 + (x - held))
    knee = _DIODE_EXPONENT_LIMIT if x.real > _DIODE_EXPONENT_LIMIT else x
    return cmath.exp(knee) * (1 + (x - knee))


def _ramp(v: Any, width: float) -> Any:
    """The integral of (1 + tanh(v/width))/2."""
    x = 2 * v / width
    side = np.where(np.real(x) > 0, 1.0, -1.0)
    return width / 2 * (x * (side + 1) / 2 + np.log(1 + np.exp(-side * x)))


@dataclass(frozen=True)
class Lag:
    """Each slow state as `memory + share * its drive now`. The default is DC; no share freezes it."""

    heat_memory: float = 0.0  # W
    heat_share: float = 1.0
    trap_memory: float = 0.0  # V
    trap_share: float = 1.0


@dataclass(frozen=True)
class Ratings:
    vgs: tuple[float, float] = (-3.0, 1.1)
    vds: tuple[float, float] = (-1.0, 8.0)
    ids: float = 0.3
    igs: float = 0.03
    dissipation: float = 1.2
    rf_power_dbm: float = 15.0  # available at a probe


@dataclass(frozen=True)
class Phemt:
    """The defaults are the device of the default `Geometry`."""

    Rg: float = 1.2
    Rd: float = 1.4
    Rs: float = 0.8
    Lg: float = 45e-12
    Ld: float = 40e-12
    Ls: float = 8e-12
    Cpg: float = 25e-15
    Cpd: float = 25e-15

    Ipk: float = 0.088
    Vpk: float = -0.42
    P1: float = 2.8
    P2: float = -0.3
    P3: float = 1.6
    alpha: float = 2.4  # the knee
    lambda_: float = 0.015
    dibl: float = 0.012  # gate volts for each drain volt

    derating: float = 0.12  # share of the current lost for each watt
    thermal_tau: float = 10e-6
    drain_lag: float = 0.015  # gate volts for each drain volt that the traps have not followed
    trap_tau: float = 200e-6

    Cb: float = 45e-15  # of each junction, pinched off
    Cgs_channel: float = 420e-15
    Cgd_channel: float = 190e-15
    Cds: float = 70e-15
    Ri: float = 2.0
    tau: float = 0.8e-12

    Is: float = 5e-13
    nVt: float = 0.036
    leakage: float = 1e-7  # S, across each junction

    ratings: Ratings = Ratings()

    @property
    def shell(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in ("Rg", "Rd", "Rs", "Lg", "Ld", "Ls", "Cpg", "Cpd")}

    def _opening(self, v: Any) -> Any:
        x = v - self.Vpk
        return 1 + _tanh(x * (self.P1 + x * (self.P2 + x * self.P3)))

    def channel(self, vc: Any, vds: Any, trap: Any) -> Any:
        """The drain current before heating; `vc` is the voltage on Cgs, `trap` the vds the traps follow."""
        shift = self.dibl * vds + self.drain_lag * (vds - trap)
        knee = _tanh(self.alpha * vds)
        forward = self._opening(vc + shift) * (1 + knee) * (1 + self.lambda_ * vds)
        reverse = self._opening(vc - vds - shift) * (1 - knee) * (1 - self.lambda_ * vds)
        return self.Ipk / 2 * (forward - reverse)

    def diode(self, v: Any) -> Any:
        return self.Is * (_limited_exp(v / self.nVt) - 1) + self.leakage * v

    def qgs(self, vc: Any) -> Any:
        return self.Cb * vc + self.Cgs_channel * _ramp(vc - self.Vpk + 0.25, 0.3)

    def qgd(self, vgd: Any) -> Any:
        return self.Cb * vgd + self.Cgd_channel * _ramp(vgd - self.Vpk + 0.05, 0.5)

    def currents(self, vgs: Any, vds: Any, lag: Lag) -> tuple[Any, Any, Any, Any]:
        """Gate and drain current at intrinsic voltages, and the heat and trap states that go with them."""
        trap = lag.trap_memory + lag.trap_share * vds
        cold = self.channel(vgs, vds, trap)
        # ids = cold * (1 - derating * heat), solved for ids
        ids = cold * (1 - self.derating * lag.heat_memory) / (1 + self.derating * lag.heat_share * cold * vds)
        igd = self.diode(vgs - vds)
        return self.diode(vgs) + igd, ids - igd, lag.heat_memory + lag.heat_share * ids * vds, trap

    def intrinsic(self, vgs: float, vds: float, heat: float, trap: float) -> dict[str, float]:
        """The small-signal elements, the slow states frozen."""
        cooling = 1 - self.derating * heat
        return {
            "Cgs": float(slope(self.qgs, vgs)),
            "Cgd": float(slope(self.qgd, vgs - vds)),
            "Cds": self.Cds,
            "Ri": self.Ri,
            "gm": cooling * slope(lambda v: self.channel(v, vds, trap), vgs),
            "tau": self.tau,
            "gds": cooling * slope(lambda v: self.channel(vgs, v, trap), vds),
            "Ggs": slope(self.diode, vgs),
            "Ggd": slope(self.diode, vgs - vds),
        }


_PROPORTIONAL_TO_WIDTH = ("Ipk", "Cb", "Cgs_channel", "Cgd_channel", "Cds", "Is", "leakage")
_INVERSE_TO_WIDTH = ("Ri", "Rs", "Rd", "derating")


def make_phemt(geometry: Geometry, polarity: str = "depletion") -> Phemt:
    """Scaled by Chen's rules: Rg with finger width over total width, Ld with the number of fingers."""
    base, reference = Phemt(), Geometry()
    size, fingers = geometry.width / reference.width, geometry.fingers / reference.fingers
    scaled: dict[str, Any] = {name: getattr(base, name) * size for name in _PROPORTIONAL_TO_WIDTH}
    scaled |= {name: getattr(base, name) / size for name in _INVERSE_TO_WIDTH}
    rated = base.ratings
    rated = replace(rated, ids=rated.ids * size, igs=rated.igs * size, dissipation=rated.dissipation * size)
    device = replace(base, Rg=base.Rg / fingers, Ld=base.Ld * fingers, ratings=rated, **scaled)
    if polarity == "depletion":
        return device
    # A higher barrier, so that the channel opens before the gate conducts.
    return replace(device, Vpk=base.Vpk + 1.2, nVt=0.062, ratings=replace(rated, vgs=(-3.0, 1.7)))
