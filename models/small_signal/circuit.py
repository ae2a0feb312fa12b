"""Each circuit, described once. Evaluation, peeling, derivatives and fitting all follow from this file.

A circuit is a list of branches: those of the intrinsic FET, which are admittances side by side, and
those of the shell, from the inside out, each in series with the two-port or across it.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations
from typing import Any

import numpy as np

from models.data import Complex
from models.errors import ModelError

# Numbers or arrays by element name; arrays broadcast against the frequency axis, which is last.
Values = Mapping[str, Any]
# From jω and a branch's elements: its immittance, and a function that gives the derivative by each.
Immittance = tuple[Complex, Callable[[], tuple[Any, ...]]]

# Where a branch sits, as its share in the voltage (shunt) or current (series) of ports 1 and 2.
Place = tuple[int, int]
GATE: Place = (1, 0)
DRAIN: Place = (0, 1)
SOURCE_LEG: Place = (1, 1)
GATE_DRAIN: Place = (1, -1)


@dataclass(frozen=True)
class Branch:
    law: Callable[..., Immittance]
    elements: tuple[str, ...]
    place: Place
    series: bool = False
    control: Place | None = None  # the voltage that drives a controlled source

    def immittance(self, jw: Complex, values: Values) -> Immittance:
        """An element that `values` lacks is zero."""
        return self.law(jw, *(values.get(name, 0.0) for name in self.elements))


def _resistive(jw: Complex, r: Any) -> Immittance:
    return r + 0j, lambda: (1.0,)


def _reactive(jw: Complex, x: Any) -> Immittance:
    return jw * x, lambda: (jw,)


def _lossy(jw: Complex, r: Any, x: Any) -> Immittance:
    """R and L in series, or G and C in parallel."""
    return r + jw * x, lambda: (1.0, jw)


def _shunted(jw: Complex, inductance: Any, g: Any) -> Immittance:
    """An inductor with a conductance across it: its loss rises with frequency, as a feed line's does."""
    divider = 1 / (1 + jw * inductance * g)
    z = jw * inductance * divider
    return z, lambda: (jw * divider * divider, -z * z)


def _junction(jw: Complex, c: Any, r: Any, g: Any) -> Immittance:
    """A capacitance and its leakage, behind a charging resistance."""
    inner = g + jw * c
    divider = 1 / (1 + r * inner)
    y = inner * divider

    def slopes() -> tuple[Any, ...]:
        by_g = divider * divider
        return jw * by_g, -y * y, by_g

    return y, slopes


def _transconductance(jw: Complex, gm: Any, tau: Any, cgs: Any, ri: Any, ggs: Any) -> Immittance:
    """Driven by the voltage on Cgs."""
    inner = ggs + jw * cgs
    divider = 1 / (1 + ri * inner)
    by_gm = np.exp(-jw * tau) * divider
    y = gm * by_gm

    def slopes() -> tuple[Any, ...]:
        loaded = -y * divider
        return by_gm, -jw * y, loaded * (jw * ri), loaded * inner, loaded * ri

    return y, slopes


def _relaxing(jw: Complex, g: Any, time: Any) -> Immittance:
    """A conductance that only slow signals see."""
    lag = 1 / (1 + jw * time)
    return g * lag, lambda: (lag, -g * jw * lag * lag)


def _charged_by_drain(jw: Complex, c: Any, cgs: Any, ri: Any, ggs: Any) -> Immittance:
    """The current through Ri, when the drain voltage moves the charge on Cgs."""
    inner = ggs + jw * cgs
    divider = 1 / (1 + ri * inner)
    y = jw * c * divider
    return y, lambda: (jw * divider, -y * divider * (jw * ri), -y * divider * inner, -y * divider * ri)


def _fed_back(jw: Complex, c: Any, gm: Any, tau: Any, cgs: Any, ri: Any, ggs: Any) -> Immittance:
    """What gm makes of that current's drop across Ri."""
    y, slopes = _transconductance(jw, gm, tau, cgs, ri, ggs)
    drop = -jw * c * ri

    def all_slopes() -> tuple[Any, ...]:
        by_gm, by_tau, by_cgs, by_ri, by_ggs = (drop * slope for slope in slopes())
        return -jw * ri * y, by_gm, by_tau, by_cgs, by_ri - jw * c * y, by_ggs

    return drop * y, all_slopes


def _substrate(jw: Complex, cjd: Any, rbk: Any, cbk: Any) -> Immittance:
    """Cjd in series with Rbk ∥ Cbk."""
    denominator = 1 + jw * rbk * (cjd + cbk)
    on_junction, on_bulk = (1 + jw * rbk * cbk) / denominator, jw * cjd / denominator
    return jw * cjd * on_junction, lambda: (jw * on_junction**2, -(on_bulk**2), jw * (rbk * on_bulk) ** 2)


INTRINSIC = (
    Branch(_junction, ("Cgs", "Ri", "Ggs"), GATE),
    Branch(_junction, ("Cgd", "Rgd", "Ggd"), GATE_DRAIN),
    Branch(_lossy, ("gds", "Cds"), DRAIN),
    Branch(_transconductance, ("gm", "tau", "Cgs", "Ri", "Ggs"), DRAIN, control=GATE),
    Branch(_relaxing, ("gm_slow", "tau_slow"), DRAIN, control=GATE),
    Branch(_relaxing, ("gds_slow", "tau_slow"), DRAIN),
)
# What a quasi-static FET may have besides, of either sign. No result holds these: they are fitted only so
# that they do not end up in the shell.
CROSS_TERMS = (
    Branch(_charged_by_drain, ("Cgs_d", "Cgs", "Ri", "Ggs"), GATE, control=DRAIN),
    Branch(_fed_back, ("Cgs_d", "gm", "tau", "Cgs", "Ri", "Ggs"), DRAIN, control=DRAIN),
    Branch(_reactive, ("Cgd_g",), GATE_DRAIN, control=GATE),
    Branch(_reactive, ("Cds_g",), DRAIN, control=GATE),
    Branch(_resistive, ("Gdg",), GATE_DRAIN),
)
CORE_ELEMENTS = ("Cgs", "Cgd", "Cds", "Ri", "gm", "tau", "gds")
SLOW_SHARES = ("gm_slow", "gds_slow")  # of either sign: what gm and gds gain below the corner 1/tau_slow

SHELLS = {
    # Dambrine's, as Chen and Kao use it.
    "15": (
        Branch(_resistive, ("Rg",), GATE, series=True),
        Branch(_resistive, ("Rd",), DRAIN, series=True),
        Branch(_lossy, ("Rs", "Ls"), SOURCE_LEG, series=True),
        Branch(_reactive, ("Cpg",), GATE),
        Branch(_reactive, ("Cpd",), DRAIN),
        Branch(_reactive, ("Lg",), GATE, series=True),
        Branch(_reactive, ("Ld",), DRAIN, series=True),
    ),
    # Lorestani et al.: the inner pads return to the node between Rs and Ls.
    "17": (
        Branch(_resistive, ("Rg",), GATE, series=True),
        Branch(_resistive, ("Rd",), DRAIN, series=True),
        Branch(_resistive, ("Rs",), SOURCE_LEG, series=True),
        Branch(_reactive, ("Cpgi",), GATE),
        Branch(_reactive, ("Cpdi",), DRAIN),
        Branch(_reactive, ("Lg",), GATE, series=True),
        Branch(_reactive, ("Ld",), DRAIN, series=True),
        Branch(_reactive, ("Ls",), SOURCE_LEG, series=True),
        Branch(_reactive, ("Cpg",), GATE),
        Branch(_reactive, ("Cpd",), DRAIN),
    ),
}


@dataclass(frozen=True)
class Option:
    """What may be added to any shell."""

    intrinsic: tuple[str, ...] = ()  # elements of INTRINSIC that it sets free
    branches: tuple[Branch, ...] = ()  # the same at every bias, next to the intrinsic FET
    replacements: tuple[Branch, ...] = ()  # each for the shell's branch that has the same first element


OPTIONS = {
    "leakage": Option(intrinsic=("Ggs", "Ggd")),
    "rgd": Option(intrinsic=("Rgd",)),
    "dispersion": Option(intrinsic=(*SLOW_SHARES, "tau_slow")),
    "substrate": Option(branches=(Branch(_substrate, ("Cjd", "Rbk", "Cbk"), DRAIN),)),
    "losses": Option(
        replacements=(
            Branch(_shunted, ("Lg", "Glg"), GATE, series=True),
            Branch(_shunted, ("Ld", "Gld"), DRAIN, series=True),
        )
    ),
}

_UNITS = {"R": "Ω", "L": "H", "C": "F", "G": "S", "g": "S", "t": "s"}


def unit(element: str) -> str:
    return _UNITS[element[0]]


@dataclass(frozen=True)
class Circuit:
    base: str
    options: tuple[str, ...]
    shell: tuple[Branch, ...]  # from the intrinsic FET outward
    extrinsic: tuple[str, ...]
    intrinsic: tuple[str, ...]

    @property
    def name(self) -> str:
        return "+".join((self.base, *self.options))

    @property
    def elements(self) -> tuple[str, ...]:
        return self.extrinsic + self.intrinsic

    @cached_property
    def inside(self) -> tuple[Branch, ...]:
        """The branches of its intrinsic FET."""
        return tuple(branch for branch in INTRINSIC + CROSS_TERMS if branch.elements[0] in self.elements)


@cache
def circuit_named(name: str) -> Circuit:
    """A shell and any options, such as `15` or `17+leakage+rgd`."""
    base, *asked = (part.strip() for part in name.lower().split("+"))
    if base not in SHELLS or not set(asked) <= set(OPTIONS):
        raise ModelError(
            f"there is no circuit {name!r}: write {' or '.join(SHELLS)}, "
            f"then any of {', '.join('+' + option for option in OPTIONS)}"
        )
    options = tuple(option for option in OPTIONS if option in asked)
    added = tuple(branch for option in options for branch in OPTIONS[option].branches)
    replaced = {branch.elements[0]: branch for option in options for branch in OPTIONS[option].replacements}
    shell = tuple(replaced.get(branch.elements[0], branch) for branch in SHELLS[base])
    own = sorted((e for branch in shell for e in branch.elements), key=lambda e: "RLCG".find(e[0]))
    return Circuit(
        base,
        options,
        shell=added + shell,
        extrinsic=(*own, *(e for branch in added for e in branch.elements)),
        intrinsic=CORE_ELEMENTS + tuple(e for option in options for e in OPTIONS[option].intrinsic),
    )


def smallest_circuit(elements: Iterable[str]) -> Circuit:
    """The circuit with the fewest elements that has all of these."""
    wanted = set(elements)
    fitting = [circuit for circuit in all_circuits() if wanted <= set(circuit.elements)]
    if not fitting:
        raise ModelError(f"no circuit has all of the elements {', '.join(sorted(wanted))}")
    return min(fitting, key=lambda circuit: len(circuit.elements))


def all_circuits() -> list[Circuit]:
    choices = [options for count in range(len(OPTIONS) + 1) for options in combinations(OPTIONS, count)]
    return [circuit_named("+".join((base, *options))) for base in SHELLS for options in choices]
