"""Is a working FET under the probes? Three low-stress biases tell."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import partial
from typing import Any

from drivers.roles import Levels
from models.data import BiasPoint, Flag
from station.errors import InstrumentFault, LimitTripped
from station.measure.events import ContactChecked, Verdict
from station.measure.meter import Meter
from station.measure.sequences.base import Sequence, Session
from station.quantities import format_quantity

_Finding = tuple[Verdict, str] | None
_CURES = {
    "open": "Check that the probes are down.",
    "shorted": "Check the probes' position, or try another device.",
    "leaky": "Try another device, or raise contact.leakage_max.",
    "dead": "Check the gate probe, bias.pinch and contact.vgs_on, or try another device.",
}


class ContactFailed(LimitTripped):
    title = "Contact check failed"

    def __init__(self, result: ContactChecked) -> None:
        super().__init__(f"The device is {result.verdict}: {result.reason}. {_CURES[result.verdict]}")
        self.verdict, self.reason = result.verdict, result.reason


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
        finding: _Finding = None
        while len(points) < len(self.steps) and not finding:
            point = meter.bias_point(self.steps[len(points)])
            if point.ids is None or point.igs is None:
                raise InstrumentFault("The bias source gave no current in the contact check.")
            points.append(point)
            finding = self._excess_current(point, is_on=len(points) == len(self.steps))
        verdict, reason = finding or self._channel(*points) or ("good", "")
        _, off, on = (*(point.ids for point in points), None, None)[:3]
        return ContactChecked(verdict, reason, points[0].igs, off, on), points

    def _excess_current(self, point: BiasPoint, *, is_on: bool) -> _Finding:
        if Flag.GATE_COMPLIANCE in point.flags:
            return "shorted", f"the gate reached its current limit on the way to {point.vgs:g} V"
        if abs(point.igs or 0.0) > (self.table.leakage_max or self.plan.limits.ig_max / 2):
            return "leaky", f"the gate draws {_amps(point.igs)} at {point.vgs:g} V"
        if Flag.DRAIN_COMPLIANCE in point.flags and not is_on:
            return "shorted", f"the drain reached its current limit at {point.vds:g} V with the gate pinched"
        return None

    def _channel(self, cold: BiasPoint, pinched: BiasPoint, opened: BiasPoint) -> _Finding:
        table = self.table
        # The gate's leakage that leaves by the drain is no channel current.
        leak, on = cold.ids or 0.0, abs(opened.ids or 0.0)
        off = abs((pinched.ids or 0.0) - leak)
        responds = on > table.on_off_ratio * off + table.current_floor
        vds = abs(opened.terminal_voltages[1])
        drawn = f"the drain draws {_amps(on)} at Vgs {opened.vgs:g} V, Vds {opened.vds:g} V"
        if on * table.resistance_max < vds:
            # That leakage needs both probes down, which tells a channel that is gone from one not reached.
            touching = min(leak, -(cold.igs or 0.0)) > table.current_floor
            return (
                ("dead", f"{drawn}, though the gate diode is there")
                if touching and not responds
                else ("open", drawn)
            )
        if on * table.resistance_min > vds:
            return "shorted", drawn
        if not responds:
            return "dead", f"{drawn}, and still {_amps(off)} at Vgs {pinched.vgs:g} V"
        return None


def _amps(current: float | None) -> str:
    return format_quantity(abs(current or 0.0), "A", 3)
