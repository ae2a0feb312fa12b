"""The functions that a model is made of. v and u are the intrinsic Vgs and Vds."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from models.large_signal.circuit import States
from models.large_signal.jet import Value, shared


@dataclass(frozen=True)
class AngelovCurrent:
    Ipk: float
    Vpk: float
    P1: float
    alpha: float
    kind: Literal["angelov"] = "angelov"

    def __call__(self, v: Value, u: Value) -> Value:
        return self.Ipk * (1 + np.tanh(self.P1 * (v - self.Vpk))) * np.tanh(self.alpha * u)


@dataclass(frozen=True, eq=False)
class Channel:
    form: AngelovCurrent
    drain_lag: float = 0.0
    thermal: float = 0.0

    def __call__(self, v: Value, u: Value, states: States) -> Value:
        return self.form(shared(v + self.drain_lag * (u - states.drain)), u) / (
            1 + self.thermal * states.power
        )


@dataclass(frozen=True, eq=False)
class Charges:
    Cgs: float
    Cgd: float
    Cds: float

    def qgs(self, v: Value, u: Value) -> Value:
        return self.Cgs * v

    def qgd(self, v: Value, u: Value) -> Value:
        return self.Cgd * (v - u)

    def qds(self, v: Value, u: Value) -> Value:
        return self.Cds * u
