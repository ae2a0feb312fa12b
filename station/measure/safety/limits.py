"""Holding a plan, a bias or a reading against the limits."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from drivers.roles import Levels, SourceRange
from station.config.bench import Bench, BiasSource
from station.config.files import Problem
from station.config.plan import Limits, Plan
from station.errors import BadInput
from station.measure.steps import Step

# Sources hold their limits, and read them back, only so closely.
_CURRENT_MARGIN = 1.1
_VOLTAGE_MARGIN = 0.1


@dataclass(frozen=True)
class Envelope:
    """All that the two terminals will be asked for."""

    gate: SourceRange
    drain: SourceRange


def plan_envelope(plan: Plan, steps: Sequence[Step]) -> Envelope:
    levels = [Levels(plan.pinch, 0.0), *(at for step in steps for at in (step.level, step.quiescent) if at)]
    gate_limit = max([plan.limits.ig_max, *(step.gate_limit or 0.0 for step in steps)])
    vgs, vds = zip((0.0, 0.0), *((level.vgs, level.vds) for level in levels), strict=True)
    return Envelope(
        SourceRange(min(vgs), max(vgs), gate_limit), SourceRange(min(vds), max(vds), plan.limits.id_max)
    )


def manual_envelope(plan: Plan, bench: Bench) -> Envelope:
    """The limits, as far as each source's polarity reaches."""

    def reach(source: BiasSource, low: float, high: float, current: float) -> SourceRange:
        return SourceRange(
            0.0 if source.polarity == "positive" else low,
            0.0 if source.polarity == "negative" else high,
            current,
        )

    limits = plan.limits
    return Envelope(
        reach(bench.gate, limits.vgs_min, limits.vgs_max, limits.ig_max),
        reach(bench.drain, limits.vds_min, limits.vds_max, limits.id_max),
    )


def _past(limits: Limits, name: str, voltage: float, margin: float = 0.0) -> str | None:
    low, high = getattr(limits, f"{name}_min"), getattr(limits, f"{name}_max")
    if voltage < low - margin:
        return f"{name.capitalize()} {voltage:g} V is below limits.{name}_min ({low:g} V)."
    if not voltage <= high + margin:
        return f"{name.capitalize()} {voltage:g} V is above limits.{name}_max ({high:g} V)."
    return None


def _past_breakdown(limits: Limits, vdg: float, when: str = "") -> str | None:
    if limits.vdg_max is None or round(vdg, 9) <= limits.vdg_max:
        return None
    return f"Vds - Vgs would be {vdg:g} V{when}, above limits.vdg_max ({limits.vdg_max:g} V)."


def _past_breakdown_if_pinched(plan: Plan, vds: float) -> str | None:
    when = f" if the gate had to be pinched under a drain stuck at {vds:g} V"
    return _past_breakdown(plan.limits, vds - plan.pinch, when)


def bias_problem(limits: Limits, level: Levels) -> str | None:
    either = _past(limits, "vgs", level.vgs) or _past(limits, "vds", level.vds)
    return either or _past_breakdown(limits, level.vds - level.vgs)


def require_bias_within_limits(plan: Plan, level: Levels) -> None:
    problem = bias_problem(plan.limits, level) or _past(plan.limits, "vgs", plan.pinch)
    if problem := problem or _past_breakdown_if_pinched(plan, level.vds):
        raise BadInput(problem)


def excess(
    limits: Limits, role: str, voltage: float | None, current: float | None, allowed: float
) -> str | None:
    """What is wrong with a reading of the gate or the drain, if it is clearly past a limit."""
    if current is not None and abs(current) > _CURRENT_MARGIN * allowed:
        return f"The {role} drew {abs(current):.3g} A, where the limits allow {allowed:.3g} A."
    if voltage is None:
        return None
    past = _past(limits, "vgs" if role == "gate" else "vds", voltage, _VOLTAGE_MARGIN)
    return past and f"The measured {past}"


def limit_problems(plan: Plan, steps: Sequence[Step]) -> tuple[Problem, ...]:
    """For each key of the plan that asks for too much, its furthest value."""
    furthest: dict[str, tuple[float, str]] = {}
    for place, name, voltage in set(_voltages(plan, steps)):
        if text := _past(plan.limits, name, voltage):
            furthest[place] = max(furthest.get(place, (0.0, "")), (abs(voltage), text))
    problems = [Problem(place, text) for place, (_, text) in sorted(furthest.items())]
    problems = problems or _breakdown_problems(plan, steps)
    allowed = plan.limits.rf_power_max
    for place, power, what in _rf_powers(plan):
        if power > allowed:
            problems.append(
                Problem(place, f"{power:.3g} dBm{what} is above limits.rf_power_max ({allowed:g} dBm).")
            )
    return tuple(problems)


def _breakdown_problems(plan: Plan, steps: Sequence[Step]) -> list[Problem]:
    asked = [(step.level.vds - step.level.vgs, step.places[1]) for step in steps]
    asked += [(at.vds - at.vgs, "pulsed.quiescent") for step in steps if (at := step.quiescent)]
    vdg, place = max(asked)
    if text := _past_breakdown(plan.limits, vdg):
        return [Problem(place, text)]
    text = _past_breakdown_if_pinched(plan, max((step.quiescent or step.level).vds for step in steps))
    return [Problem("bias.pinch", text)] if text else []


def _voltages(plan: Plan, steps: Sequence[Step]) -> Iterator[tuple[str, str, float]]:
    yield "bias.pinch", "vgs", plan.pinch
    for step in steps:
        yield step.places[0], "vgs", step.level.vgs
        yield step.places[1], "vds", step.level.vds
        if step.quiescent:
            yield "pulsed.quiescent", "vgs", step.quiescent.vgs
            yield "pulsed.quiescent", "vds", step.quiescent.vds


def _rf_powers(plan: Plan) -> Iterator[tuple[str, float, str]]:
    if plan.vna:
        yield "vna.power", plan.vna.power, ""
        if plan.vna.port2_power is not None:
            yield "vna.port2_power", plan.vna.port2_power, ""
    if plan.harmonics:
        yield "harmonics.pin", max(plan.harmonics.pin.values), ""
    if plan.two_tone:
        yield "two_tone.pin", max(plan.two_tone.pin.values) + 10 * math.log10(2), " (both tones together)"
