"""The choice of circuit, by the Bayesian information criterion over a sample of the biases."""

from dataclasses import dataclass, replace

import numpy as np

from models.small_signal.circuit import OPTIONS, SHELLS, Circuit, circuit_named, smallest_circuit
from models.small_signal.fit.joint import outliers, refine, reweighted, without_idle_leakage
from models.small_signal.fit.problem import Fit
from models.small_signal.fit.scatter import FEWEST_FOR_NOISE, measure_scatter
from models.small_signal.fit.setup import MAY_CROSS_ZERO, Setup
from models.small_signal.fit.solver import fit_intrinsic, fit_jointly
from models.small_signal.result import POOR_FIT, Choice
from models.small_signal.settings import SmallSignalSettings

_EXACT = 1e-5  # percent


@dataclass(frozen=True, eq=False)
class Selection:
    fit: Fit
    signed: bool  # fitted with its bounds at zero lifted
    choice: Choice
    scores: dict[str, float]

    def ending_in(self, circuit: Circuit) -> "Selection":
        """The fit over all biases may drop an option that the sample chose."""
        if circuit.name == self.choice.name:
            return self
        reason = f"a sample of the biases chose {self.choice.name}, but all of them show no more than this"
        return replace(self, choice=Choice(circuit.name, reason), scores={})


def first_circuit(direct: str, settings: SmallSignalSettings) -> Circuit:
    """The user's; else the least that has the elements of the direct method's and all that the user names."""
    if settings.circuit != "auto":
        return circuit_named(settings.circuit)
    return smallest_circuit({*circuit_named(direct).elements, *settings.fixed, *settings.bounds})


def _toggled(circuit: Circuit, option: str) -> Circuit:
    return circuit_named("+".join((circuit.base, *(set(circuit.options) ^ {option}))))


def _neighbours(circuit: Circuit) -> list[Circuit]:
    shells = [circuit_named("+".join((base, *circuit.options))) for base in SHELLS if base != circuit.base]
    return shells + [_toggled(circuit, option) for option in OPTIONS]


def with_free_signs(fit: Fit, setup: Setup) -> Fit | None:
    """The fit without its bounds at zero, if that leaves nothing but noise; else the bounds are needed."""
    free = refine(setup.with_signs(fit, MAY_CROSS_ZERO), rounds=2)[0]
    return free if measure_scatter(free).at_noise else None


def _challenger(circuit: Circuit, holder: Fit, setup: Setup, signed: bool) -> Fit:
    """Another circuit, fitted with the holder's weights and from its values."""
    fit = setup.pose(circuit, holder.sweep, holder.extrinsic)
    fit = setup.with_signs(
        replace(fit, sigma=holder.sigma, repetition=holder.repetition), MAY_CROSS_ZERO if signed else ()
    )
    carried = fit.intrinsic.value.copy()
    for k, name in enumerate(circuit.intrinsic):
        known = name in holder.circuit.intrinsic
        values = holder.intrinsic.value if known else fit.intrinsic.expected
        carried[:, k] = values[:, holder.circuit.intrinsic.index(name) if known else k]
    better = fit.at(intrinsic=carried).costs() < fit.costs()
    fit = fit_intrinsic(fit.at(intrinsic=np.where(better[:, None], carried, fit.intrinsic.value)), steps=2)
    tolerance = 0.3 * holder.repetition
    return without_idle_leakage(fit_jointly(fit, 12 if len(fit.sweep) > 8 else 40, tolerance)[0])


def _advantage(challenger: Fit, holder: Fit) -> float:
    """The challenger's BIC less the holder's, counting only as many readings as are independent."""
    scatter = min(measure_scatter(challenger), measure_scatter(holder), key=lambda s: s.redundancy.sum())
    counted = ~(outliers(challenger) & outliers(holder))
    independent = (8 * holder.sweep.readings / scatter.redundancy)[counted]
    price, repetition = np.log(independent.sum()), scatter.repetition()

    def criterion(fit: Fit) -> float:
        free = (fit.intrinsic.low < fit.intrinsic.high).sum(axis=1)[counted]
        each = independent * np.log(fit.misfit()[counted] + 1e-300) + free * np.log(independent)
        shared = repetition * (fit.shell.low < fit.shell.high).sum() + len(fit.circuit.intrinsic)
        return float(each.sum() + price * shared)

    return criterion(challenger) - criterion(holder)


def _leaky(holder: Fit, setup: Setup) -> Fit | None:
    """With leakage, if that mends most of the biases that fit poorly; a criterion needs more frequencies."""
    poor = holder.errors() > POOR_FIT
    if "leakage" in holder.circuit.options or poor.mean() < 0.02:
        return None
    fit = reweighted(_challenger(_toggled(holder.circuit, "leakage"), holder, setup, signed=False))
    return refine(fit, rounds=3)[0] if np.median((fit.errors() / holder.errors())[poor]) < 0.5 else None


def choose_circuit(fit: Fit, setup: Setup) -> Selection:
    """Add, drop or exchange one part at a time while that lowers the criterion."""
    settings = setup.settings
    fit = without_idle_leakage(fit)
    free = with_free_signs(fit, setup)
    if settings.circuit != "auto":
        return Selection(free or fit, free is not None, Choice(fit.circuit.name, "set by the user"), {})
    # Too few frequencies cannot tell one more element at each bias from the others.
    broadband = np.median(fit.sweep.readings) >= FEWEST_FOR_NOISE
    scores, holders = {fit.circuit.name: 0.0}, []
    while True:
        holder = free or fit
        holders.append(holder.circuit)
        exact = np.max(holder.errors()) < _EXACT
        rivals = []
        for circuit in filter(settings.suits, _neighbours(holder.circuit)):
            # A simpler circuit gets a second chance, since it may have lost only for a poor start.
            simpler = len(circuit.elements) < len(holder.circuit.elements)
            wide = setup.shows_dispersion or "dispersion" not in circuit.options
            if holders.count(circuit) < (2 if simpler else int(broadband and wide and not exact)):
                rivals.append(_challenger(circuit, holder, setup, signed=free is not None))
        level = scores[holder.circuit.name]
        scores |= {rival.circuit.name: level + _advantage(rival, holder) for rival in rivals}
        best = min(rivals, key=lambda rival: scores[rival.circuit.name], default=None)
        if best is None or not scores[best.circuit.name] < level:
            break
        fit = refine(reweighted(setup.with_signs(best, ())), rounds=3)[0]
        free = with_free_signs(fit, setup)
    if not broadband and (leaky := _leaky(holder, setup)):
        reason = "the gate conducts at some biases, and there are too few frequencies to support more"
        return Selection(leaky, False, Choice(leaky.circuit.name, reason), {})
    name = holder.circuit.name
    scores = {other: score - level for other, score in scores.items()}
    if others := sorted((score, other) for other, score in scores.items() if other != name and score >= 0):
        reason = f"it has the lowest information criterion (BIC) of {len(scores)} circuits tried; "
        reason += f"next is {others[0][1]}, higher by {others[0][0]:.0f}"
    else:
        reason = "it fits exactly" if exact else "there are too few frequencies to support more elements"
    return Selection(holder, free is not None, Choice(name, reason), scores)
