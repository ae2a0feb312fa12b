"""The bench that the station holds: opening it, manual bias, and every way of switching it off."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from station.config.bench import Bench
from station.config.plan import Plan
from station.errors import BadInput, BenchBusy, InstrumentFault, Interrupted
from station.measure.bench.open_bench import InstrumentStatus, OpenBench
from station.measure.safety.outputs import Halted, Reading
from station.measure.safety.shutdown import SOURCES, NotSwitchedOff
from station.tui.control.events import Emit, Failed, Notice

_POLL_SECONDS = 0.5
_REMEMBERED_POLLS = 600


class BenchControl:
    """The methods block, so the screens call them in threads. The attributes may be read at any time."""

    def __init__(self, emit: Emit) -> None:
        self._emit = emit
        self.opened: OpenBench | None = None
        self.statuses: dict[str, InstrumentStatus] = {}
        self.found_on: bool | None = None  # bias that was on before we came; None while that is unknown
        self.danger = ""  # stays until a later switch-off is confirmed
        self.activity = ""  # what has the bench now
        self.history: tuple[tuple[float, Reading], ...] = ()
        self.polling = False  # a poll that fails switches off, which is not done until the poll is
        self.emergencies = 0
        self._emergency: threading.Thread | None = None
        self._surveyed: OpenBench | None = None
        self._in_doubt: frozenset[str] = frozenset()
        self._busy = threading.Lock()
        self._ended = threading.Event()
        threading.Thread(target=self._poll, name="live bias", daemon=True).start()

    @property
    def reading(self) -> Reading | None:
        return bench.outputs.latest if (bench := self.opened) else None

    @property
    def switching_off(self) -> bool:
        return self._emergency is not None and self._emergency.is_alive()

    def require(self) -> OpenBench:
        if (bench := self.opened) is None:
            raise BadInput("No bench is open. Open one on the Bench screen (F2).")
        return bench

    @contextmanager
    def used_for(self, activity: str, *, despite_danger: bool = False) -> Iterator[None]:
        """One thing at a time, and never queued: a bias must not come on long after it was asked for."""
        if self._ended.is_set():
            raise Interrupted("The station is shutting down.")
        if self.switching_off:
            raise BenchBusy("The emergency off is still at work.")
        if self.danger and not despite_danger:
            raise InstrumentFault(
                "Nothing can be switched on until the bench is confirmed off. F12 tries again."
            )
        if not self._busy.acquire(blocking=False):
            raise BenchBusy(f"The bench is {self.activity}. Wait for that to end, or stop it.")
        self.activity = activity
        try:
            with self._noting_danger():
                yield
        finally:
            self.activity = ""
            self._busy.release()

    @contextmanager
    def _noting_danger(self) -> Iterator[None]:
        try:
            yield
        except NotSwitchedOff as error:
            self.danger = str(error)
            raise

    def open(self, config: Bench | None) -> None:
        """In place of the present one, which is switched off. None leaves it free for other programs."""
        with self.used_for("opening"):
            self._release()
            if config:
                self.opened = OpenBench(config)

    def survey(self) -> None:
        """Ask each instrument who it is and whether it is on; the bias sources first."""
        bench = self.require()
        if self.activity:
            raise BenchBusy(f"The bench is {self.activity}; its instruments are left alone meanwhile.")
        if self._surveyed is bench:  # a dead instrument makes it slow, and asking twice no faster
            return
        self._surveyed = bench
        try:
            for role in dict.fromkeys(("drain", "gate", *bench.config.connections)):
                status = bench.status_of(role)
                if self.opened is not bench or self.activity:
                    return
                self.statuses = self.statuses | {role: status}
                if role == "gate" and not self.reading:
                    states = (self.statuses["drain"].on, status.on)
                    self.found_on = True if any(states) else None if None in states else False
        finally:
            self._surveyed = None

    def set_bias(self, plan: Plan, vgs: float, vds: float, emergencies: int) -> None:
        """`emergencies` is the count when the user asked; one since then wins over the request."""
        with self.used_for("changing bias"):
            bench = self.require()
            if self.emergencies == emergencies:
                bench.set_bias(plan, vgs, vds)
                self.found_on = False
            # Arming clears the bench's own latch, so it may have missed one that came just before.
            if self.emergencies != emergencies:
                bench.emergency_off().confirm()
                raise Halted

    def switch_off(self) -> None:
        with self.used_for("ramping down", despite_danger=True):
            self._all_off(self.require())

    def emergency_off(self) -> None:
        """Returns at once. It has a thread of its own, so it waits for nothing else."""
        self.emergencies += 1
        if (bench := self.opened) and not self.switching_off:
            emergency = threading.Thread(target=self._cut, args=(bench,), name="emergency off")
            emergency.start()
            self._emergency = emergency

    def _cut(self, bench: OpenBench) -> None:
        with suppress(NotSwitchedOff), self._noting_danger():
            bench.emergency_off().confirm()
            self._all_off(bench)
            self._emit(Notice("Switched off: drain and gate are confirmed off."))

    def _all_off(self, bench: OpenBench) -> None:
        """Also what others switched on, but not a source that is out of use and was not there to be asked."""
        answering = {role for role, status in self.statuses.items() if not status.fault}
        self._in_doubt |= {"gate", "drain", *(SOURCES & answering)}
        bench.outputs.switch_off(also=self._in_doubt).confirm()
        self.danger, self.found_on, self._in_doubt = "", False, frozenset()

    def close(self) -> None:
        """Waits for what is in hand, then ramps down. A failure is left in `danger`."""
        self._ended.set()
        self._await_emergency()
        with self._busy, suppress(NotSwitchedOff), self._noting_danger():
            self._release()

    def _release(self) -> None:
        if (bench := self.opened) is None:
            return
        try:
            if self.found_on or self.danger:
                self._all_off(bench)
            else:
                bench.outputs.switch_off().confirm()
        except NotSwitchedOff as error:
            if self._ended.is_set():  # otherwise it stays open, for another try
                self.opened = None
                bench.__exit__(None, error, None)
            raise
        self.opened, self.statuses, self.found_on = None, {}, None
        self._await_emergency()
        bench.close()

    def _await_emergency(self) -> None:
        if self._emergency:
            self._emergency.join()

    def _poll(self) -> None:
        """Manual bias is held against the limits here, even while the terminal is stalled."""
        while not self._ended.wait(_POLL_SECONDS):
            if reading := self.reading:
                self.history = (*self.history[-_REMEMBERED_POLLS:], (time.monotonic(), reading))
            if (bench := self.opened) and self.reading and not self.activity:
                self.polling = True
                try:
                    with self._noting_danger(), suppress(Halted):
                        bench.live()
                except Exception as error:
                    self._emit(Failed.of(error))
                self.polling = False
