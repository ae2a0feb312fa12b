"""A run as its sequences see it: each point measured once, and committed before the next begins."""

import time
from collections.abc import Callable
from typing import Any, cast

from db.store import Store
from drivers.errors import LinkError
from models.data import BiasPoint, Flag, Point
from station.measure.bench.open_bench import OpenBench
from station.measure.events import Listener, PointStored, SequenceStarted, Warned
from station.measure.meter import Meter
from station.measure.preview import Schedule
from station.measure.progress import Tracker
from station.measure.safety.outputs import ComplianceReached
from station.measure.sequences.base import P, T
from station.measure.setup import Setup, prepare
from station.measure.steps import Step

_FLAG_MEANINGS = {
    Flag.SKIPPED: "skipped, as they would have passed a limit",
    Flag.GATE_COMPLIANCE: "at the gate's current limit",
    Flag.DRAIN_COMPLIANCE: "at the drain's current or dissipation limit",
    Flag.UNSETTLED: "not settled",
    Flag.NO_VALUE: "without a value from an instrument",
}


class RunSession:
    """`checkpoint` is called before each measurement; it waits out a pause, and raises to end the run."""

    def __init__(
        self,
        schedule: Schedule,
        bench: OpenBench,
        store: Store,
        run_id: int,
        setup: Setup,
        emit: Listener,
        checkpoint: Callable[[], None],
    ) -> None:
        self._schedule, self._bench, self._store = schedule, bench, store
        self._run_id, self._setup, self._checkpoint = run_id, setup, checkpoint
        self.emit = emit
        self.meter = Meter(schedule.plan, bench.instruments, bench.outputs)
        self._stored = store.keyed_points(run_id)
        self.tracker = Tracker(schedule, self._stored)
        self.warnings: list[str] = store.run(run_id).details.get("warnings", [])
        self._flagged = dict.fromkeys(_FLAG_MEANINGS, 0)
        self._seconds = 0.0  # spent measuring since the last point

    def measure_all(self) -> None:
        for warning in self._setup.warnings:
            self.warn(warning)
        for sequence in self._schedule.sequences:
            self.emit(SequenceStarted(sequence.name))
            if "vna" not in sequence.roles:
                self.attempt(lambda: self._bench.outputs.rf_off({"vna"}))
            sequence.run(self)
            self.tracker.close(sequence.name)
        for sequence in self._schedule.sequences:
            sequence.conclude(self)
        for flag, count in self._flagged.items():
            if count:
                self.warn(f"Points {_FLAG_MEANINGS[flag]}, and kept out of fits: {count}.")

    def take(self, step: Step, measure: Callable[[Step], P]) -> P:
        point = self._stored.pop(step.key, None) or self._measure_and_commit(step, measure)
        for flag in point.flags:
            self._flagged[Flag(flag)] += 1
        if isinstance(point, BiasPoint):
            self.meter.forecast.learn(step.level, point.ids, point.flags)
        return cast(P, point)

    def _measure_and_commit(self, step: Step, measure: Callable[[Step], P]) -> Point:
        point = self.attempt(lambda: measure(step))
        self._store.add_point(self._run_id, step.key, point)
        self.tracker.count(step, self._seconds)
        self._seconds = 0.0
        self.emit(PointStored(step.sequence, step.key, point, self.tracker.progress))
        clamped = sorted(point.flags & {Flag.GATE_COMPLIANCE, Flag.DRAIN_COMPLIANCE})
        if clamped and self._schedule.plan.limits.on_compliance == "stop":
            raise ComplianceReached(
                f"At Vgs {step.level.vgs:g} V, Vds {step.level.vds:g} V the device was "
                f'{_FLAG_MEANINGS[Flag(clamped[0])]}, and limits.on_compliance is "stop".'
            )
        return point

    def attempt(self, measure: Callable[[], T]) -> T:
        """The link has already been reopened and tried again when its error gets here. One more try follows
        from the very start, since the instrument may have been restarted."""
        outputs = self._bench.outputs
        try:
            return self._try(measure)
        except LinkError as error:
            outputs.wait(0)
            outputs.switch_off().confirm(error)
            self.warn(f"{error} The bench was switched off and set up again.")
        again = prepare(self._schedule, self._bench, self._store)
        again.require_same(self._setup.identities, self._setup.conditions)
        return self._try(measure)

    def _try(self, measure: Callable[[], T]) -> T:
        self._checkpoint()
        started = time.monotonic()
        result = measure()
        self._bench.outputs.wait(0)  # what was read across an emergency off is not of this bias
        self._seconds += time.monotonic() - started
        return result

    def record(self, **details: Any) -> None:
        self._store.add_details(self._run_id, details)

    def append(self, name: str, entry: dict[str, Any]) -> None:
        self.record(**{name: [*self._store.run(self._run_id).details.get(name, ()), entry]})

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
            self.record(warnings=self.warnings)
            self.emit(Warned(text))
