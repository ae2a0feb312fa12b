"""Keysight X-series and Rohde & Schwarz FSV and FSW spectrum analysers."""

from functools import cached_property

from drivers.errors import CommandRefused
from drivers.instrument import KEYSIGHT, ROHDE_SCHWARZ
from drivers.roles import Analyser, AnalyserSettings
from drivers.scpi import ScpiInstrument
from drivers.values import boolean, confirm, literal, number, reading, require_within

# The span, in resolution bandwidths. A tone must lie within half of it, and its neighbours well outside.
SPAN_IN_BANDWIDTHS = 10


class ScpiAnalyser(ScpiInstrument):
    mode_command: str
    attenuator_header: str
    marker_on: str
    _sweep_time: float | None = None

    def analyser(self) -> Analyser:
        return self

    def check(self, freq: float) -> None:
        low, high = self._band
        require_within(self.link.name, "the frequency", freq, low, high, "Hz")

    def configure(self, settings: AnalyserSettings) -> None:
        name, attenuator = self.link.name, self.attenuator_header
        require_within(name, "the resolution bandwidth", settings.resolution_bandwidth, 1, 1e7, "Hz")
        self._sweep_time = None
        self.scpi.send(self.mode_command, ":INIT:CONT 0", ":UNIT:POW DBM", ":DISP:WIND:TRAC:Y:RLEV:OFFS 0")
        if settings.attenuation_db is None:
            self.scpi.send(f"{attenuator}:AUTO 1")
        else:
            actual = self.scpi.value(f"{attenuator} {literal(settings.attenuation_db)};{attenuator}?", number)
            confirm(name, "the attenuation", settings.attenuation_db, actual, 0.01)
        reference, bandwidth = self.scpi.ask(
            f":DISP:WIND:TRAC:Y:RLEV {literal(settings.reference_dbm)};:DISP:WIND:TRAC:Y:RLEV?;"
            f":BAND:RES {literal(settings.resolution_bandwidth)};:BAND:RES?",
            number,
            number,
        )
        confirm(name, "the reference level", settings.reference_dbm, reference, 0.011)
        self._sweep_time = self.scpi.value(
            f":FREQ:SPAN {literal(SPAN_IN_BANDWIDTHS * bandwidth)};:BAND:VID:AUTO 1;:SWE:TIME:AUTO 1;"
            f"{self.marker_on};:SWE:TIME?",
            number,
        )

    def level_dbm(self, freq: float) -> float | None:
        if self._sweep_time is None:
            raise CommandRefused(f"{self.link.name} cannot sweep before it is configured.")
        self.check(freq)
        centre, _, level = self.scpi.ask(
            f":FREQ:CENT {literal(freq)};:FREQ:CENT?;:INIT:IMM;*OPC?;:CALC:MARK1:MAX;:CALC:MARK1:Y?",
            number,
            boolean,
            reading,
            timeout=self.link.timeout + 3 * self._sweep_time,
        )
        confirm(self.link.name, "the centre frequency", freq, centre, 1.0)
        return level

    @cached_property
    def _band(self) -> list[float]:
        return self.scpi.ask(":FREQ:CENT? MIN;:FREQ:CENT? MAX", number, number)


class KeysightAnalyser(ScpiAnalyser):
    makers = KEYSIGHT
    models = r"N90[0-4]\d"
    mode_command = ":INST:SEL SA;:CONF:SAN"
    attenuator_header = ":POW:ATT"
    marker_on = ":CALC:MARK1:MODE POS"


class RsAnalyser(ScpiAnalyser):
    makers = ROHDE_SCHWARZ
    models = "FS[VW]"
    mode_command = ":INST:SEL SAN"
    attenuator_header = ":INP:ATT"
    marker_on = ":CALC:MARK1:STAT 1"
