"""Is a working FET under the probes? Three low-stress biases tell."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import partial
from typing import Any

from drivers.roles import Levels
from models.data import BiasPoint, Flag
from station.errors import InstrumentFault, LimitTripped
from station.measure.events import ContactChecked, Verdict
from station.measure.meter import Meter
from station.measure.sequences.base import Sequence, Session
from station.quantities import format_quantity

_CURES = {
    "open": "Check that the probes are down.",
    "shorted": "Check the probes' position, or try another device.",
    "leaky": "Try another device, or raise contact.leakage_max.",
    "dead": "Check the gate probe and bias.pinch, or try another device.",
}


class ContactFailed(LimitTripped):
    title = "Contact check failed"

    def __init__(self, result: ContactChecked) -> None:
        super().__init__(f"The device is {result.verdict}: {result.reason}. {_CURES[result.verdict]}")
        self.verdict = result.verdict


class ContactCheck(Sequence):
    name = "contact"

    def _steps(self) -> Iterator[dict[str, Any]]:
        plan, vds = self.plan, self.table.vds
        vgs_on = self.table.vgs_on
        if vgs_on is None:
            grid = plan.sweep or plan.dc
            highest = max(grid.vgs.values) if grid else plan.limits.vgs_max
            vgs_on = 0.0 if plan.device.gate == "depletion" else min(highest, plan.limits.vgs_max)
        yield {"level": Levels(plan.pinch, 0.0), "places": ("bias.pinch", "contact.vds")}
        yield {"level": Levels(plan.pinch, vds), "places": ("bias.pinch", "contact.vds")}
        yield {"level": Levels(vgs_on, vds), "places": ("contact.vgs_on", "contact.vds")}

    def run(self, session: Session) -> None:
        """Measured afresh when a run is resumed, as the probes may have moved. The readings become points
        only if they pass, so that a second touchdown is not judged by the first."""
        for _ in range(2):
            result, points = session.attempt(partial(self._measure, session.meter))
            if result.verdict == "good":
                break
        session.record(contact=asdict(result))
        session.emit(result)
        if result.verdict != "good":
            raise ContactFailed(result)
        for step in self.steps:
            session.take(step, lambda step: points[step.index])

    def _measure(self, meter: Meter) -> tuple[ContactChecked, list[BiasPoint]]:
        """It stops at the first bad sign, before the next bias can do harm."""
        points: list[BiasPoint] = []
        result = ContactChecked("good", "", None, None, None)
        tests = (("gate_leakage", self._gate), ("off_current", self._off), ("on_current", self._on))
        for step, (quantity, judge) in zip(self.steps, tests, strict=True):
            point = meter.bias_point(step)
            if point.ids is None or point.igs is None:
                raise InstrumentFault(
                    "The bias source gave no current in the contact check. Check its ranges."
                )
            points.append(point)
            found: dict[str, Any] = {quantity: point.igs if step.index == 0 else point.ids}
            result = replace(result, **found)
            if failure := judge(point, result):
                return replace(result, verdict=failure[0], reason=failure[1]), points
        return result, points

    def _gate(self, point: BiasPoint, _: ContactChecked) -> tuple[Verdict, str] | None:
        if Flag.GATE_COMPLIANCE in point.flags:
            return "shorted", f"the gate reached its current limit on the way to {point.vgs:g} V"
        leakage = abs(point.igs or 0.0)
        if leakage > (self.table.leakage_max or self.plan.limits.ig_max / 2):
            return "leaky", f"the gate draws {format_quantity(leakage, 'A', 3)} at {point.vgs:g} V"
        return None

    def _off(self, point: BiasPoint, _: ContactChecked) -> tuple[Verdict, str] | None:
        if Flag.DRAIN_COMPLIANCE in point.flags:
            return "shorted", f"the drain reached its current limit at {point.vds:g} V with the gate pinched"
        return None

    def _on(self, point: BiasPoint, result: ContactChecked) -> tuple[Verdict, str] | None:
        on, off = abs(point.ids or 0.0), abs(result.off_current or 0.0)
        vds = abs(point.terminal_voltages[1])
        drawn = f"the drain draws {format_quantity(on, 'A', 3)} at Vgs {point.vgs:g} V, Vds {point.vds:g} V"
        if on * self.table.resistance_max < vds:
            return "open", drawn
        if on * self.table.resistance_min > vds:
            return "shorted", drawn
        if on < self.table.on_off_ratio * off:
            return "dead", f"{drawn}, and still {format_quantity(off, 'A', 3)} at Vgs {self.plan.pinch:g} V"
        return None
