"""The three intrinsic charges, each a function of both intrinsic voltages, v = Vgs and u = Vds."""

from dataclasses import dataclass

import numpy as np

from models.large_signal.jet import Value
from models.large_signal.span import softplus
from models.large_signal.spline import Surface


@dataclass(frozen=True)
class AngelovCharge:
    """Over its own voltage w, its slope is Cp + C0·(1 + tanh(P·(w - Vc) + Pu·u))·(1 + depth·tanh(rate·u))."""

    Cp: float
    C0: float
    P: float
    Vc: float
    Pu: float
    depth: float
    rate: float

    def __call__(self, w: Value, u: Value) -> Value:
        step = softplus(2 * (self.P * (w - self.Vc) + self.Pu * u)) / self.P
        return self.Cp * w + self.C0 * step * (1 + self.depth * np.tanh(self.rate * u))


@dataclass(frozen=True, eq=False)
class Charges:
    """Angelov's charges; the spline form adds a surface to the gate's and to the drain's, in coulombs."""

    gate_source: AngelovCharge
    gate_drain: AngelovCharge
    Cds: float
    gate_surface: Surface | None = None
    drain_surface: Surface | None = None

    def qgs(self, v: Value, u: Value) -> Value:
        return self.gate_source(v, u) + (self.gate_surface(v, u) if self.gate_surface else 0.0)

    def qgd(self, v: Value, u: Value) -> Value:
        return self.gate_drain(v - u, u)

    def qds(self, v: Value, u: Value) -> Value:
        return self.Cds * u + (self.drain_surface(v, u) if self.drain_surface else 0.0)
