"""Switching off: drain before gate, and on past anything that fails.

"Off" is 0 V, at which a depletion-mode FET conducts. So the gate goes off only once the drain is known to be.
"""

import math
import time
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass

from station.config.plan import Bias
from station.errors import InstrumentFault
from station.measure.bench.instruments import Instruments

GENERATORS = ("generator1", "generator2")
SOURCES = frozenset({"pulser", "drain", *GENERATORS, "gate", "vna"})
_DISCHARGED = 0.5  # V
_DISCHARGE_POLL = 0.02


class NotSwitchedOff(InstrumentFault):
    title = "CHECK THE BENCH"


@dataclass(frozen=True)
class Shutdown:
    was_on: tuple[str, ...] = ()  # of gate and drain
    danger: str = ""  # what may still be on at the device, and what to do about it
    faults: tuple[str, ...] = ()  # without a danger, only the VNA can have one

    @property
    def left_on_warning(self) -> str:
        return f"The {' and '.join(self.was_on)} had been left on, and went off in order first."

    def confirm(self, cause: BaseException | None = None) -> None:
        """Raise unless the device is known to be without bias and drive."""
        if self.danger:
            reasons = dict.fromkeys((str(cause or ""), self.faults[0]))
            raise NotSwitchedOff(" ".join(filter(None, (self.danger, *reasons)))) from cause


def ramp(start: float, stop: float, step: float) -> list[float]:
    """The levels after `start`, equally spaced and no further apart than `step`."""
    count = math.ceil(abs(stop - start) / step - 1e-9)
    between = [round(start + (stop - start) * index / count, 9) for index in range(1, count)]
    return [] if start == stop else [*between, stop]


def shut_down(
    instruments: Instruments, roles: Collection[str], ramps: Bias | None, pinch: float | None
) -> Shutdown:
    """Never raises. No `ramps`: single steps. No `pinch`: a gate that must stay on is not moved."""
    return _Procedure(instruments, ramps).run(roles, pinch)


class _Procedure:
    def __init__(self, instruments: Instruments, ramps: Bias | None) -> None:
        self.instruments = instruments
        self.ramps = ramps
        self.was_on: list[str] = []
        self.faults: list[str] = []

    def run(self, roles: Collection[str], pinch: float | None) -> Shutdown:
        instruments, dangers = self.instruments, []
        if "pulser" in roles and not self.succeeds(lambda: instruments.pulser.off()):
            dangers.append("THE PULSER MAY STILL BE ON: switch it off by hand.")
        drain_off = "drain" not in roles or self.bring_off("drain")
        if not drain_off:
            gate = self.hold_gate(pinch)
            dangers.append(f"THE DRAIN MAY STILL BE ON. {gate} Switch the drain off by hand, then the gate.")
        for role in GENERATORS:
            if role in roles and not self.rf_off(role):
                dangers.append(f"THE RF OF {role.upper()} MAY STILL BE ON: switch it off by hand.")
        if drain_off and "gate" in roles and not self.bring_off("gate"):
            dangers.append("The drain is off, but THE GATE MAY STILL BE ON: switch it off by hand.")
        if "vna" in roles:  # last, as its drive is small and it may be in a long sweep
            self.succeeds(lambda: instruments.vna.rf_off())
        return Shutdown(tuple(self.was_on), " ".join(dangers), tuple(self.faults))

    def succeeds(self, action: Callable[[], object]) -> bool:
        """Tried at least twice, even on a bench whose links are told not to."""
        for _ in range(1 if self.instruments.bench.visa.retries else 2):
            try:
                action()
                return True
            except Exception as error:  # even a bug in a driver must not end a shutdown
                fault = str(error)
        self.faults.append(fault)
        return False

    def rf_off(self, role: str) -> bool:
        return self.succeeds(lambda: self.instruments.generator(role).rf_off())

    def bring_off(self, role: str) -> bool:
        if not self.succeeds(lambda: self.instruments.bias(role)):
            return False
        if self.ramps:
            with suppress(Exception):  # only the switching off has to succeed
                if self.ramp_to(role, 0.0) and role == "drain":
                    self.let_discharge(self.ramps.settle_timeout)
        return self.succeeds(self.instruments.bias(role).output_off)

    def let_discharge(self, timeout: float) -> None:
        """A supply sinks little, and the charge left on its capacitor would go through the channel."""
        deadline = time.monotonic() + timeout
        while (
            abs(self.instruments.drain.measure().voltage or 0.0) > _DISCHARGED and time.monotonic() < deadline
        ):
            time.sleep(_DISCHARGE_POLL)

    def hold_gate(self, pinch: float | None) -> str:
        if pinch is None:
            return "The gate was left as it is."
        with suppress(Exception):
            if not self.ramp_to("gate", pinch):
                return "The gate is off, and was left so."
            return f"The gate stays on, pinched at {pinch:g} V."
        return "The gate could not be pinched either, and was left as it is."

    def ramp_to(self, role: str, voltage: float) -> bool:
        """False if the output is off."""
        channel = self.instruments.bias(role)
        state = channel.state()
        if not state.on:
            return False
        self.was_on.append(role)
        if self.ramps is None:
            channel.set_voltage(voltage)
            return True
        for level in ramp(state.voltage, voltage, getattr(self.ramps, f"{role}_step")):
            channel.set_voltage(level)
            time.sleep(self.ramps.ramp_delay)
        return True
