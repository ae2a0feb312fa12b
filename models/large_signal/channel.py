"""The drain current. v and u are the intrinsic Vgs and Vds."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import reduce
from operator import mul
from typing import Literal

import numpy as np

from models.large_signal.circuit import States
from models.large_signal.jet import Value, shared
from models.large_signal.span import Span, asinh, softplus
from models.large_signal.spline import Surface


@dataclass(frozen=True)
class AngelovCurrent:
    """Ipk·(1 + tanh ψ)·tanh(α·u)·(1 + λ·u), after Angelov, Zirath and Rorsman.

    ψ = P1·x + P2·x² + P3·x³, where x = v - Vpk + gamma·u - DVpk·tanh(alpha_r·u)².
    α = alpha_r·exp(alpha_s·tanh ψ) and λ = lambda_r + lambda_s·tanh ψ.
    """

    Ipk: float
    Vpk: float
    P1: float
    P2: float
    P3: float
    gamma: float
    DVpk: float
    alpha_r: float
    alpha_s: float
    lambda_r: float
    lambda_s: float
    v_span: Span
    u_span: Span
    kind: Literal["angelov"] = "angelov"

    def psi(self, v: Value, u: Value) -> Value:
        offset = self.gamma * self.u_span.held(u) - self.DVpk * np.tanh(self.alpha_r * u) ** 2 - self.Vpk
        x = shared(self.v_span.held(v) + offset)
        return self.P1 * (v + offset) + x * x * (self.P2 + self.P3 * x)

    def __call__(self, v: Value, u: Value) -> Value:
        opening = shared(np.tanh(self.psi(v, u)))
        return self.Ipk * (1 + opening) * _drain_factor(self, opening, u)

    def knee(self, y: Value) -> Value:
        return np.tanh(y)


@dataclass(frozen=True)
class PowerLawCurrent:
    """I0·x^Q·(1 + b)/(1 + b·x), as in the MESFET models, times Angelov's factors in u with tanh x for tanh ψ.

    x is (v - Vt + gamma·u)/V0, rounded off to zero over `softness` volts. The knee is
    tanh(y + sharpness·y⁵), with y = asinh(roundness·α·u)/roundness. That spans Statz's, which saturates
    outright, and TriQuint's, which hardly does: a spline that had to make up for either would ripple.
    """

    I0: float
    Vt: float
    V0: float
    softness: float
    Q: float
    b: float
    gamma: float
    alpha_r: float
    alpha_s: float
    lambda_r: float
    lambda_s: float
    v_span: Span
    u_span: Span
    sharpness: float = 0.0
    roundness: float = 0.01
    kind: Literal["power_law"] = "power_law"

    def __call__(self, v: Value, u: Value) -> Value:
        overdrive = self.v_span.capped(v) - self.Vt + self.gamma * self.u_span.held(u)
        x = self.softness / self.V0 * softplus(overdrive / self.softness) + 1e-9
        gate = self.I0 * (1 + self.b) * np.exp(self.Q * np.log(x)) / (1 + self.b * x)
        return gate * _drain_factor(self, shared(np.tanh(x)), u)

    def knee(self, y: Value) -> Value:
        y = shared(asinh(self.roundness * y) / self.roundness)
        square = y * y  # SPICE's power drops the sign
        return np.tanh(y * (1 + self.sharpness * square * square))


Law = AngelovCurrent | PowerLawCurrent


def _drain_factor(law: Law, opening: Value, u: Value) -> Value:
    knee = law.knee(shared(law.alpha_r * np.exp(law.alpha_s * opening) * u))
    return knee * (1 + (law.lambda_r + law.lambda_s * opening) * law.u_span.held(u))


@dataclass(frozen=True, eq=False)
class SplineCurrent:
    """A closed-form current times exp(spline): it keeps its sign, pinches off and is zero at u = 0."""

    base: Law
    log_ratio: Surface
    kind: Literal["spline"] = "spline"

    def __call__(self, v: Value, u: Value) -> Value:
        return self.base(v, u) * np.exp(self.log_ratio(v, u))


Form = AngelovCurrent | PowerLawCurrent | SplineCurrent
EFFECTS = ("shift", "knee", "scale", "leak")
STEPS = {f"step{k + 1}": 0.25 * k - 0.75 for k in range(7)}  # their centres on the scaled u
OPENINGS = {f"{by}{k + 1}": (by, 0.3 * k - 0.75) for by in ("gate", "v") for k in range(6)}
_STEEPNESS, _OPENING_STEEPNESS = 3.5, 2.5


@dataclass(frozen=True, eq=False)
class Channel:
    """exp(scale)·form(v + shift, u·exp(knee)) + leak: an isothermal current, and what the states do to it.

    Each effect is a sum of products of these factors, all of which level off outside their spans:
      gate, drain   the trap states, with `v_span` and `u_span` mapped to -1..1
      dv, du        how far v and u are from those states, on the same scale
      du2           the square of u, less that of `drain`
      step1..step7  a smooth step in u, less the same in `drain`: sums of them make any law of trap filling
      gate1..gate6  a smooth step from 0 to 1 in `gate`: sums of them follow the opening of the channel
      v, v1..v6     v on the scale of `gate`, and the same steps in it
      power         the thermal state over `power_scale`
    `terms` holds their coefficients under names such as `shift:du*gate`. Every product vanishes
    with dv, du and power, so `form` is the current at ambient temperature with the traps settled.
    """

    form: Form
    terms: dict[str, float]
    v_span: Span
    u_span: Span
    power_scale: float
    kind: Literal["states"] = "states"

    def factors(self, v: Value, u: Value, states: States, names: Iterable[str]) -> dict[str, Value]:
        """Those that the terms with these names need."""
        gate, drain = self.v_span.scaled(states.gate), self.u_span.scaled(states.drain)
        v, u = self.v_span.scaled(v), self.u_span.scaled(u)
        factors = {
            "gate": gate,
            "drain": drain,
            "v": v,
            "dv": v - gate,
            "du": u - drain,
            "du2": u * u - drain * drain,
            "power": Span(0.0, 1.0).held(states.power / self.power_scale),
        }
        needed = {factor for name in names for factor in name.split(":")[1].split("*")}
        for name in OPENINGS.keys() & needed:
            by, centre = OPENINGS[name]
            factors[name] = 0.5 + 0.5 * np.tanh(_OPENING_STEEPNESS * (factors[by] - centre))
        for name in STEPS.keys() & needed:
            now, settled = (np.tanh(_STEEPNESS * (x - STEPS[name])) for x in (u, drain))
            factors[name] = now - settled
        return factors

    def effects(self, factors: dict[str, Value]) -> dict[str, Value]:
        effects: dict[str, Value] = dict.fromkeys(EFFECTS, 0.0)
        for name, coefficient in self.terms.items():
            effect, product = term(name, factors)
            effects[effect] = effects[effect] + coefficient * product
        return effects

    def under(self, v: Value, u: Value, effects: dict[str, Value]) -> Value:
        return np.exp(effects["scale"]) * self.form(*seen_by_form(v, u, effects)) + effects["leak"]

    def __call__(self, v: Value, u: Value, states: States) -> Value:
        return (
            self.under(v, u, self.effects(self.factors(v, u, states, self.terms)))
            if self.terms
            else self.form(v, u)
        )


def term(name: str, factors: dict[str, Value]) -> tuple[str, Value]:
    """A term's effect, and its product of factors."""
    effect, product = name.split(":")
    return effect, reduce(mul, (factors[factor] for factor in product.split("*")))


def seen_by_form(v: Value, u: Value, effects: dict[str, Value]) -> tuple[Value, Value]:
    return shared(v + effects["shift"]), shared(u * np.exp(effects["knee"]))


@dataclass(frozen=True, eq=False)
class TwoCurves:
    """The bias follows one I-V, and whatever is faster than the traps follows another.

    `gds_remainder`, a function of the trap states, is the RF output conductance that `fast` leaves out.
    """

    fast: Channel
    slow: Channel
    gds_remainder: Surface | None = None
    kind: Literal["two_curves"] = "two_curves"

    def offset(self, states: States) -> Value:
        settled = states.gate, states.drain, states
        return self.slow(*settled) - self.fast(*settled)

    def __call__(self, v: Value, u: Value, states: States) -> Value:
        current = self.fast(v, u, states) + self.offset(states)
        if self.gds_remainder:
            current = current + self.gds_remainder(states.gate, states.drain) * (u - states.drain)
        return current
