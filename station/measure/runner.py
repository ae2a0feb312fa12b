"""One run of a plan on an open bench, from the first check to the last output off."""

import logging
import traceback
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from db.errors import StoreError
from db.records import Run, RunKind, RunStatus
from db.store import Store
from models.data import Device, TwoPort
from station.config.plan import Plan
from station.errors import BadInput, Interrupted, as_station_error
from station.measure.bench.lock import Locks
from station.measure.bench.open_bench import OpenBench
from station.measure.calibration import Dummies, corrections_for, read_dummies
from station.measure.events import Listener, RunEvent, RunFinished, RunStarted, StateChanged, Warned
from station.measure.meter import Meter
from station.measure.preview import Schedule
from station.measure.safety.outputs import Halted
from station.measure.safety.shutdown import NotSwitchedOff, Shutdown
from station.measure.session import RunSession
from station.measure.setup import Setup, prepare
from station.measure.states import State, StateMachine

_log = logging.getLogger(__name__)
_STATUS = {State.COMPLETE: RunStatus.COMPLETE, State.FAILED: RunStatus.FAILED}


@dataclass(frozen=True)
class RunResult:
    run_id: int
    points: int
    warnings: tuple[str, ...]


class Runner:
    """`run` blocks, and is called once. `pause`, `resume`, `stop` and `abort` are for any other thread.

    `device` and `dummies` take the place of the plan's own, and `parent_id` names the run of a whole wafer.
    """

    def __init__(
        self,
        bench: OpenBench,
        store: Store,
        plan: Plan,
        listener: Listener | None = None,
        *,
        device: Device | None = None,
        parent_id: int | None = None,
        dummies: Dummies | None = None,
    ) -> None:
        self.bench, self.store, self.plan = bench, store, plan
        self.device = device or plan.device.as_device()
        self.run_id: int | None = None  # once the run is stored; it stays after a failure
        self._listener, self._parent_id, self._dummies = listener, parent_id, dummies
        self._machine = StateMachine()
        self._announced = State.READY
        self._session: RunSession | None = None

    @classmethod
    def continuing(
        cls, bench: OpenBench, store: Store, run_id: int, listener: Listener | None = None
    ) -> Self:
        """For a stored run that did not complete: it measures the points that are not there yet."""
        run = store.run(run_id)
        runner = cls(bench, store, stored_plan(run), listener, device=run.device)
        runner.run_id = run.id
        return runner

    @property
    def state(self) -> State:
        return self._machine.state

    def pause(self) -> None:
        """After the point in hand, switch off and wait."""
        self._machine.fire("pause")

    def resume(self) -> None:
        self._machine.fire("resume")

    def stop(self) -> None:
        """After the point in hand, ramp down and end. The run can be continued later."""
        self._machine.fire("stop")

    def abort(self) -> Shutdown:
        """Switch off now, in the calling thread, and drop the point in hand."""
        if self._machine.fire("abort") or self.state is State.ABORTING:
            return self.bench.emergency_off()
        return Shutdown()

    def run(self) -> RunResult:
        """Raises a StationError unless the plan was completed. Either way it switches off first."""
        locks = Locks()
        with self.bench.claimed(on_emergency=lambda: self._machine.fire("abort")):
            try:
                return self._run(locks)
            finally:
                locks.release()

    def _run(self, locks: Locks) -> RunResult:
        if not self._machine.fire("start") and self.state not in (State.STOPPING, State.ABORTING):
            raise RuntimeError("A Runner runs once; use Runner.continuing to go on with its run.")
        failure: BaseException | None = None
        try:
            self._open_session(locks).measure_all()
        except BaseException as error:
            failure = Halted() if self.state is State.ABORTING and as_station_error(error) else error
        failure = self._finish(self._switch_off(failure))
        if failure is None and self._session and self.run_id:
            return RunResult(self.run_id, self._session.tracker.progress.done, tuple(self._session.warnings))
        raise failure or RuntimeError("The run ended without a session.")

    def _open_session(self, locks: Locks) -> RunSession:
        self._checkpoint()
        schedule, resumed = Schedule(self.plan), self.run_id is not None
        if self.run_id is None:
            dummies = self._dummies or read_dummies(self.plan)
            setup = prepare(schedule, self.bench, self.store)
            self.run_id = self._store_run(setup, dummies)
        locks.take(f"{self.store.location} run {self.run_id}", f"Run {self.run_id}")
        if resumed:
            run = self.store.run(self.run_id)
            if run.status is RunStatus.COMPLETE:
                raise BadInput(f"Run {run.id} is complete already.")
            setup = prepare(schedule, self.bench, self.store)
            setup.require_same(run.instruments, run.details["setup"])
        session = RunSession(
            schedule, self.bench, self.store, self.run_id, setup, self._emit, self._checkpoint
        )
        self._session = session
        if resumed:
            self.store.set_status(self.run_id, RunStatus.RUNNING)
        self._emit(RunStarted(self.run_id, self.device, session.tracker.progress, resumed))
        return session

    def _store_run(self, setup: Setup, dummies: Dummies) -> int:
        config = self.bench.config
        return self.store.start_run(
            self.device,
            simulated=self.bench.instruments.identity("drain").serial.startswith("SIM"),
            plan=self.plan.to_toml(),
            bench=config.to_toml(),
            instruments=setup.identities,
            details={"setup": setup.conditions},
            corrections=corrections_for(config, setup.calibration, dummies),
            parent_id=self._parent_id,
        )

    def _checkpoint(self) -> None:
        while self.state is State.PAUSING:
            self._announce()
            self.bench.outputs.switch_off().confirm()
            self._machine.fire("rest")
            self._announce()
            self._machine.wait_while(State.PAUSED)
        if self.state is State.ABORTING:
            raise Halted
        self._announce()
        if self.state is State.STOPPING:
            raise Interrupted("The run was stopped.")

    def _switch_off(self, failure: BaseException | None) -> BaseException | None:
        """Before the database or a listener is touched, since either may be what failed."""
        if isinstance(failure, NotSwitchedOff) and self._session is None:
            return failure  # it has just been tried
        while True:
            with suppress(KeyboardInterrupt):  # an impatient second Ctrl-C must not leave the drain on
                shutdown = self.bench.outputs.switch_off()
                break
        cause = failure.__cause__ if isinstance(failure, NotSwitchedOff) else failure
        try:
            shutdown.confirm(cause)
        except NotSwitchedOff as danger:
            return danger
        for fault in shutdown.faults:
            self._emit(Warned(f"The VNA's source may still be on. {fault}"))
        return cause or failure

    def _finish(self, failure: BaseException | None) -> BaseException | None:
        """Store and announce how it ended; gives what to raise."""
        if isinstance(failure, KeyboardInterrupt):
            failure = Interrupted("The run was interrupted.")
        if isinstance(failure, Interrupted):
            self._machine.fire("stop")
            self._machine.fire("leave")
        else:
            self._machine.fire("fail" if failure else "complete")
        try:
            self._store_ending(failure)
        except StoreError as error:
            failure = failure or error
        points = self._session.tracker.progress.done if self._session else 0
        if failure and (expected := as_station_error(failure)):
            if self._session:
                off = "" if isinstance(expected, NotSwitchedOff) else " The device is without bias."
                kept = f"{points} points are stored; `fetstation resume {self.run_id}` continues the run."
                expected.args = (f"{str(expected).rstrip('.')}.{off} {kept}",)
            if expected is not failure:
                expected.__cause__ = failure
            failure = expected
        self._announce()
        self._emit(RunFinished(self.run_id, self.state, points, str(failure) if failure else None))
        return failure

    def _store_ending(self, failure: BaseException | None) -> None:
        if self._session is None or self.run_id is None:
            return
        trace = "".join(traceback.format_exception(failure)) if self.state is State.FAILED else None
        status = _STATUS.get(self.state, RunStatus.INTERRUPTED)
        self.store.set_status(self.run_id, status, error=str(failure) if failure else None, traceback=trace)

    def _announce(self) -> None:
        if (state := self.state) is not self._announced:
            self._announced = state
            self._emit(StateChanged(state))

    def _emit(self, event: RunEvent) -> None:
        try:
            if self._listener:
                self._listener(event)
        except Exception:  # a closed terminal or a broken view must not end a measurement
            _log.exception("A listener failed, and the run goes on without it")
            self._listener = None


def stored_plan(run: Run) -> Plan:
    if run.kind is not RunKind.MEASURED or run.plan is None:
        raise BadInput(f"Run {run.id} is of kind {run.kind}; only a measured run can be continued.")
    return Plan.parse(run.plan)


def measure_dummy(bench: OpenBench, store: Store, plan: Plan) -> TwoPort:
    """An open or short structure under the probes, without bias and as raw as the plan's own points."""
    if not plan.takes_s_parameters:
        raise BadInput("The plan takes no S-parameters, so it has no use for a dummy.")
    with bench.claimed(), bench.outputs.off_on_failure():
        prepare(Schedule(plan), bench, store)
        dummy, _ = Meter(plan, bench.instruments, bench.outputs).s_parameters()
        bench.outputs.wait(0)
        bench.outputs.switch_off().confirm()
    return dummy
