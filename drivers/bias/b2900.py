"""Keysight B2900A/B source-measure units."""

import re

from drivers.bias.scpi_source import ScpiSource
from drivers.bias.source import INTERIM_LIMIT, Ratings, Source, SourceInstrument
from drivers.instrument import KEYSIGHT, Polarity
from drivers.pulse.b2900 import B2900Pulser
from drivers.roles import BiasReading, BiasSettings, Pulser
from drivers.values import boolean, literal, voltage_and_current

_RATINGS = Ratings(corners=((6, 3.03), (21, 1.515), (210, 0.105)), least_limit=1e-9, nplc=(4e-4, 100))


class B2900Channel(ScpiSource):
    level_header = ":SOUR{n}:VOLT"
    limit_header = ":SENS{n}:CURR:PROT"
    output_header = ":OUTP{n}"

    def _set_up(self, settings: BiasSettings) -> None:
        n = self.channel
        self.scpi.send(
            f":OUTP{n}:ON:AUTO 0",  # or a reading would switch the output on
            f":OUTP{n}:PROT 0",  # or a gate in compliance would switch itself off under a live drain
            f":OUTP{n}:OFF:MODE NORM",
            f":SOUR{n}:FUNC:MODE VOLT;:SOUR{n}:FUNC:SHAP DC;:SOUR{n}:VOLT:MODE FIX;:SOUR{n}:VOLT 0",
            f":SENS{n}:FUNC 'VOLT','CURR';:SENS{n}:CURR:RANG:AUTO 1;:SENS{n}:CURR:PROT {INTERIM_LIMIT}",
            # A fixed range, since changing range makes the output glitch.
            f":SOUR{n}:VOLT:RANG:AUTO 0;:SOUR{n}:VOLT:RANG {literal(settings.range.peak_voltage)}",
            f":SENS{n}:CURR:NPLC {literal(settings.nplc)}",
            f":SENS{n}:REM {settings.remote_sense:d}",
        )

    def _read(self) -> tuple[BiasReading, bool]:
        n = self.channel
        (voltage, current), tripped, on = self.scpi.ask(
            f":FORM ASC;:FORM:ELEM:SENS VOLT,CURR;:MEAS? (@{n});:SENS{n}:CURR:PROT:TRIP?;:OUTP{n}?",
            voltage_and_current,
            boolean,
            boolean,
            timeout=self._reading_timeout(),
        )
        return BiasReading(voltage, current, tripped), on


class B2900(SourceInstrument):
    makers = KEYSIGHT
    models = r"B29[01]\d"

    def pulser(self, gate_channel: int = 1, drain_channel: int = 2) -> Pulser:
        return B2900Pulser(self.bias_channel(gate_channel), self.bias_channel(drain_channel))

    def _channel_count(self) -> int:
        return 1 if re.match(r"B29\d[01]", self.identity.model) else 2

    def _make_source(self, channel: int, polarity: Polarity | None) -> Source:
        return B2900Channel(self.link, channel, _RATINGS)
