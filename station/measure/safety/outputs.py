"""The only code that switches anything on, or moves a bias."""

import threading
import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

from drivers.roles import BiasReading, BiasSettings, Levels, PulseReading, PulseSettings
from station.config.plan import Bias, Plan
from station.errors import Interrupted, LimitTripped
from station.measure.bench.instruments import Instruments
from station.measure.safety.limits import Envelope, excess
from station.measure.safety.shutdown import SOURCES, NotSwitchedOff, Shutdown, ramp, shut_down

_AT_LIMIT = 0.995
_CHARGING_TIME = 0.02


class Halted(Interrupted):
    def __init__(self) -> None:
        super().__init__("The emergency off was used.")


class ComplianceReached(LimitTripped):
    """The device asked for more than its limit, and the source held it."""


@dataclass(frozen=True)
class Reading:
    level: Levels  # as set
    gate: BiasReading
    drain: BiasReading


class Outputs:
    """Every change takes one lock and first looks at the emergency latch, so nothing comes on after it."""

    _plan: Plan
    _envelope: Envelope

    def __init__(self, instruments: Instruments) -> None:
        self._instruments = instruments
        self._lock = threading.RLock()
        self._halted = threading.Event()
        self._armed = False
        self._engaged: frozenset[str] = frozenset()  # the roles that may be on
        self._voltages: dict[str, float] = {}  # empty with the bias off
        self._current_limits: dict[str, float] = {}
        self._gate_holds = False  # seen since it last came on
        self._gate_reading_time = 0.0
        self._pulsing: tuple[PulseSettings, Levels] | None = None
        self.latest: Reading | None = None
        self.unconfirmed = False  # the last shutdown left the device in doubt

    def arm(self, plan: Plan, envelope: Envelope, others: Collection[str] = ()) -> Shutdown:
        """Take `plan`'s limits, clear the emergency latch, and bring down whatever is found on."""
        with self._lock:
            self._halted.clear()
            self._plan, self._envelope, self._armed = plan, envelope, True
            return self.switch_off(also={"gate", "drain", *others})

    def is_armed_for(self, plan: Plan, envelope: Envelope) -> bool:
        in_order = self._armed and not (self.halted or self.unconfirmed)
        return in_order and (self._plan, self._envelope) == (plan, envelope)

    @property
    def halted(self) -> bool:
        return self._halted.is_set()

    def wait(self, seconds: float) -> None:
        if self._halted.wait(seconds):
            raise Halted

    @contextmanager
    def _changing(self, *roles: str) -> Iterator[None]:
        with self._lock:
            self.wait(0)
            self._engaged |= set(roles)
            yield

    @contextmanager
    def off_on_failure(self) -> Iterator[None]:
        try:
            yield
        except NotSwitchedOff:
            raise  # it has just been tried
        except BaseException as error:
            self.switch_off().confirm(error)
            raise

    def move(self, to: Levels, gate_limit: float | None = None) -> None:
        """Go to a DC bias, switching on if need be.

        Whichever voltage lowers the dissipation moves first, so no step on the way stresses the device more
        than one of the two ends. The drain's compliance is lowered as Vds rises, so that the source itself
        holds the dissipation limit.
        """
        if self._pulsing:
            self.switch_off().confirm()
        if not self._voltages:
            self._switch_on()
        if to.vds and not self._gate_holds:
            self._require_pinched_gate()
        gate_limit = gate_limit or self._plan.limits.ig_max
        if to.vds * self._voltages["drain"] < 0:
            self._ramp_drain(0.0)
        if abs(to.vds) < abs(self._voltages["drain"]):
            self._ramp_drain(to.vds)
        self._limit("gate", max(gate_limit, self._current_limits["gate"]))
        self._ramp("gate", to.vgs, self._plan.bias.gate_step)
        self._limit("gate", gate_limit)
        self._ramp_drain(to.vds)

    def _switch_on(self) -> None:
        plan, self._gate_holds = self._plan, False
        for role in ("gate", "drain"):
            settings = self.bias_settings(role, plan, self._envelope)
            with self._changing(role):
                self._instruments.bias(role).configure(settings)
                self._voltages[role], self._current_limits[role] = 0.0, settings.range.current_limit
        self._limit("gate", plan.limits.ig_max)
        self._limit("drain", plan.limits.id_max)
        with self._changing():
            self._instruments.gate.output_on()
        self._ramp("gate", plan.pinch, plan.bias.gate_step)
        with self._changing():
            self._instruments.drain.output_on()

    def _require_pinched_gate(self) -> None:
        """Before the drain first leaves 0 V. A bias tee's capacitor may take a while to charge."""
        plan = self._plan
        self._ramp("gate", plan.pinch, plan.bias.gate_step)
        self._limit("gate", plan.limits.ig_max)
        deadline = time.monotonic() + plan.bias.settle_timeout
        while self._confirmed("gate").in_compliance:
            if time.monotonic() >= deadline:
                raise ComplianceReached(
                    f"The gate is at its current limit at bias.pinch ({plan.pinch:g} V), so the drain was "
                    "kept at 0 V. Check that gate and drain are not exchanged, the gate supply's polarity, "
                    "and the device."
                )
            self.wait(max(plan.bias.settle, _CHARGING_TIME))
        self._gate_holds = True

    def bias_settings(self, role: str, plan: Plan, envelope: Envelope) -> BiasSettings:
        source = getattr(self._instruments.bench, role)
        return BiasSettings(getattr(envelope, role), plan.bias.nplc, source.remote_sense)

    def _ramp_drain(self, vds: float) -> None:
        limit = self._plan.limits.drain_current(vds)
        self._limit("drain", min(limit, self._current_limits["drain"]))
        self._ramp("drain", vds, self._plan.bias.drain_step)
        self._limit("drain", limit)

    def _ramp(self, role: str, voltage: float, step: float) -> None:
        for level in ramp(self._voltages[role], voltage, step):
            with self._changing():
                self._instruments.bias(role).set_voltage(level)
                self._voltages[role] = level
            self.wait(self._plan.bias.ramp_delay)

    def _limit(self, role: str, current: float) -> None:
        if current != self._current_limits[role]:
            with self._changing():
                self._instruments.bias(role).set_current_limit(current)
                self._current_limits[role] = current

    def measure(self, role: str) -> BiasReading:
        """Raises LimitTripped if the source is not holding the limits."""
        for _ in range(2):  # one wild reading should not end a night's run
            with self._changing():
                reading = self._instruments.bias(role).measure()
                limit = self._current_limits[role]
            if not (found := excess(self._plan.limits, role, reading.voltage, reading.current, limit)):
                # A supply's status is read after its current, and not every status bit is confirmed.
                at_limit = abs(reading.current or 0.0) >= _AT_LIMIT * limit
                return replace(reading, in_compliance=reading.in_compliance or at_limit)
        raise LimitTripped(f"{found} Check the wiring and the source.")

    def read(self) -> Reading:
        return self._noted(self._confirmed("gate"), self._confirmed("drain"))

    def read_after(self, seconds: float) -> Reading:
        """The drain once that time has passed. The gate is read towards the end of it, at no extra cost."""
        due = time.monotonic() + seconds
        self._halted.wait(seconds - min(self._gate_reading_time, seconds / 2))
        began = time.monotonic()
        gate = self._confirmed("gate")
        self._gate_reading_time = time.monotonic() - began
        self._halted.wait(max(due - time.monotonic(), 0.0))
        return self._noted(gate, self.measure("drain"))

    def _noted(self, gate: BiasReading, drain: BiasReading) -> Reading:
        with self._changing():
            self.latest = Reading(Levels(self._voltages["gate"], self._voltages["drain"]), gate, drain)
            return self.latest

    def _confirmed(self, role: str) -> BiasReading:
        """A reading that would flag the point is taken once more."""
        reading = self.measure(role)
        doubtful = reading.in_compliance or None in (reading.voltage, reading.current)
        return self.measure(role) if doubtful else reading

    def refresh(self) -> None:
        with self._lock:
            if self.latest and not self.halted:
                self.read()

    def pulse(self, settings: PulseSettings, quiescent: Levels, top: Levels) -> PulseReading:
        pulser = self._instruments.pulser
        if self._pulsing is None or self._pulsing[1] != quiescent:
            self.switch_off().confirm()
            if pulser.rides_on_bias:
                self.move(quiescent)
                self.wait(self._plan.bias.settle)
        if self._pulsing != (settings, quiescent):
            with self._changing("pulser"):
                pulser.configure(settings)
                self._pulsing = (settings, quiescent)
        with self._changing():
            return pulser.pulse(quiescent, top)

    def expect_vna(self) -> None:
        """Call before a sweep, which switches the VNA's source on."""
        with self._changing("vna"):
            pass

    @contextmanager
    def driven(self, tones: Mapping[str, tuple[float, float]]) -> Iterator[None]:
        """RF from these generators, each at its frequency and power. After a failure the shutdown ends it."""
        for role, (freq, power_dbm) in tones.items():
            with self._changing(role):
                self._instruments.generator(role).set_tone(freq, power_dbm)
                self._instruments.generator(role).rf_on()
        yield
        self.rf_off(tones)

    def rf_off(self, roles: Collection[str]) -> None:
        for role in self._engaged.intersection(roles):
            with self._changing():
                (self._instruments.vna if role == "vna" else self._instruments.generator(role)).rf_off()
                self._engaged -= {role}

    def switch_off(self, also: Collection[str] = ()) -> Shutdown:
        """Ramp down and switch off all that was switched on here, and `also`. Never raises."""
        with self._lock:
            ramps = None if self.halted else self._plan.bias if self._armed else Bias()
            result = self._shut_down(self._engaged | set(also), ramps)
            self._voltages, self._pulsing = {}, None
            if not result.danger:
                self._engaged = frozenset()
            return result

    def emergency_off(self) -> Shutdown:
        self._halted.set()
        # Without waiting for the lock: the drivers let a switch-off cut in on another thread's command.
        if "pulser" in self._engaged:
            with suppress(Exception):
                self._instruments.pulser.off()
        with suppress(Exception):
            self._instruments.drain.output_off()
        with self._lock:
            # Before any plan, what is on was left by someone else, and may be anything.
            unknown = () if self._armed else SOURCES.intersection(self._instruments.bench.connections)
            return self._shut_down(self._engaged | {"gate", "drain", *unknown}, None)

    def _shut_down(self, roles: Collection[str], ramps: Bias | None) -> Shutdown:
        self.latest = None
        result = shut_down(self._instruments, roles, ramps, self._plan.pinch if self._armed else None)
        self.unconfirmed = bool(result.danger)
        if result.danger:  # or a later shutdown would take the gate from under a drain that it never met
            self._engaged |= {"gate", "drain"}.intersection(roles)
        return result
