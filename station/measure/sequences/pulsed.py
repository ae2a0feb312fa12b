"""Pulsed I-V from each quiescent point."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from drivers.roles import Levels, PulseReading, PulseSettings
from models.data import Flag, PulsedPoint
from station.config.files import Problem
from station.errors import LimitTripped
from station.measure.bench.instruments import Instruments
from station.measure.bench.lock import address_of
from station.measure.meter import flags_where
from station.measure.safety.forecast import Forecast
from station.measure.safety.limits import envelope_of, excess
from station.measure.safety.outputs import Outputs
from station.measure.sequences.base import Sequence, Session
from station.measure.steps import Step

_PULSE_OVERHEAD = 0.2


class PulsedSweep(Sequence):
    """A pulse unit has no compliance, so only the forecast keeps it within the limits."""

    name = "pulsed"
    roles = ("pulser",)

    def _steps(self) -> Iterator[dict[str, Any]]:
        for quiescent in self.table.quiescent:
            yield from self._grid(self.table, quiescent=Levels(quiescent.vgs, quiescent.vds))

    @property
    def seconds_a_point(self) -> float:
        return _PULSE_OVERHEAD + self.table.count * self.table.period

    @cached_property
    def settings(self) -> PulseSettings:
        table, limits = self.table, self.plan.limits
        corners = (Levels(limits.vgs_min, limits.vds_min), Levels(limits.vgs_max, limits.vds_max))
        envelope = envelope_of(corners, limits.ig_max, limits.drain_current(0, pulsed=True))
        return PulseSettings(
            envelope.gate, envelope.drain, table.width, table.period, table.window, table.edge, table.count
        )

    @property
    def _rest(self) -> Levels:
        return Levels(self.plan.pinch, 0.0)

    def check(self, instruments: Instruments) -> tuple[str, ...]:
        bench = instruments.bench
        pulser: Any = bench.pulser
        if instruments.pulser.rides_on_bias:
            for source, channel in ((bench.gate, pulser.gate_channel), (bench.drain, pulser.drain_channel)):
                if (address_of(source.resource), source.channel or 1) != (
                    address_of(pulser.resource),
                    channel,
                ):
                    raise bench.error(
                        Problem("pulser", "an SMU pulses on the channels of [gate] and [drain].")
                    )
        instruments.pulser.check(self.settings)
        return ()

    def run(self, session: Session) -> None:
        forecasts: dict[Levels | None, Forecast] = defaultdict(Forecast)
        bearable: dict[Levels, bool] = {}
        for step in self.steps:
            forecast = forecasts[step.quiescent]
            point = session.take(step, partial(self._measure, session, forecast, bearable))
            if point.ids is not None and not point.flags:
                forecast.add(step.level, point.ids)

    def _measure(
        self, session: Session, forecast: Forecast, bearable: dict[Levels, bool], step: Step
    ) -> PulsedPoint:
        top, quiescent, outputs = step.level, step.quiescent or self._rest, session.meter.outputs
        point = PulsedPoint(quiescent.vgs, quiescent.vds, top.vgs, top.vds, None, None, top.vgs, top.vds)
        point = replace(point, width=self.table.width, period=self.table.period)
        if quiescent not in bearable:
            bearable[quiescent] = self._is_bearable(session, quiescent)
        expected = max(forecast.current(top), session.meter.forecast.current(top))
        if not bearable[quiescent] or expected > self.plan.limits.drain_current(top.vds, pulsed=True):
            return replace(point, flags=frozenset({Flag.SKIPPED.value}))
        reading = self._pulse(outputs, quiescent, top)
        conditions = {
            Flag.GATE_COMPLIANCE: reading.gate_compliance,
            Flag.DRAIN_COMPLIANCE: reading.drain_compliance,
            Flag.UNSETTLED: not reading.on_target,
            Flag.NO_VALUE: None in (reading.vgs, reading.vds, reading.ids),
        }
        return replace(
            point,
            vgs=top.vgs if reading.vgs is None else reading.vgs,
            vds=top.vds if reading.vds is None else reading.vds,
            ids=reading.ids,
            igs=reading.igs,
            flags=flags_where(conditions),
        )

    def _is_bearable(self, session: Session, quiescent: Levels) -> bool:
        """Whether the device may rest there. A pulse to it from the pinched state tells, at little stress."""
        if quiescent.vds == 0 or quiescent.vgs <= self.plan.pinch:
            return True
        allowed = self.plan.limits.drain_current(quiescent.vds)
        if session.meter.forecast.current(quiescent) <= allowed:
            reading = self._pulse(session.meter.outputs, self._rest, quiescent)
            if reading.ids is not None and not reading.drain_compliance and abs(reading.ids) <= allowed:
                return True
        session.warn(
            f"The quiescent point Vgs {quiescent.vgs:g} V, Vds {quiescent.vds:g} V would pass the DC "
            "current or dissipation limit, so its pulses are skipped."
        )
        return False

    def _pulse(self, outputs: Outputs, quiescent: Levels, top: Levels) -> PulseReading:
        """A reading without a value, or in compliance, is taken once more."""
        limits = self.plan.limits
        for _ in range(2):
            reading = outputs.pulse(self.settings, quiescent, top)
            allowed = limits.drain_current(top.vds, pulsed=True)
            found = excess(limits, "gate", reading.vgs, reading.igs, limits.ig_max)
            if found := found or excess(limits, "drain", reading.vds, reading.ids, allowed):
                raise LimitTripped(
                    f"{found} That was the pulse to Vgs {top.vgs:g} V, Vds {top.vds:g} V. Narrow [pulsed], "
                    "or give it finer steps so that such a pulse is foreseen and skipped."
                )
            clamped = reading.gate_compliance or reading.drain_compliance
            if not clamped and None not in (reading.vgs, reading.vds, reading.ids):
                break
        return reading
