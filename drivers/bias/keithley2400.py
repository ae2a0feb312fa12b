"""Keithley 2400-series SourceMeters."""

from drivers.bias.scpi_source import ScpiSource
from drivers.bias.source import INTERIM_LIMIT, Ratings, Source, SourceInstrument
from drivers.instrument import KEITHLEY, Polarity
from drivers.roles import BiasReading, BiasSettings
from drivers.values import boolean, integer, literal, voltage_and_current

_CORNERS = {
    "2400": ((21, 1.05), (210, 0.105)),
    "2401": ((21, 1.05),),
    "2410": ((21, 1.05), (1100, 0.021)),
    "2420": ((21, 3.15), (63, 1.05)),
    "2425": ((21, 3.15), (105, 1.05)),
    "2430": ((21, 3.15), (105, 1.05)),
    "2440": ((10.5, 5.25), (42, 1.05)),
}
# The limit that was set, and the one that a fixed measuring range imposes.
_COMPLIANCE_BITS = 1 << 3 | 1 << 16


class Keithley2400Channel(ScpiSource):
    level_header = ":SOUR:VOLT:LEV"
    limit_header = ":SENS:CURR:PROT"
    output_header = ":OUTP"

    def _set_up(self, settings: BiasSettings) -> None:
        self.scpi.send(
            ":SOUR:CLE:AUTO 0",  # or the output would go off after each reading
            ":OUTP:SMOD NORM",
            ":SOUR:FUNC VOLT;:SOUR:VOLT:MODE FIX;:SOUR:VOLT:LEV 0",
            ":SENS:FUNC:CONC 1;:SENS:FUNC 'VOLT','CURR'",
            f":SENS:CURR:RANG:AUTO 1;:SENS:CURR:PROT {INTERIM_LIMIT}",
            f":SOUR:VOLT:RANG {literal(settings.range.peak_voltage)}",
            f":SENS:CURR:NPLC {literal(settings.nplc)}",
            f":SYST:RSEN {settings.remote_sense:d}",
            ":ARM:COUN 1;:TRIG:COUN 1",
        )

    def _read(self) -> tuple[BiasReading, bool]:
        # Not :MEAS?, which resets the current limit.
        reading, on = self.scpi.ask(
            ":FORM:DATA ASC;:FORM:ELEM VOLT,CURR,STAT;:READ?;:OUTP?",
            _reading,
            boolean,
            timeout=self._reading_timeout(),
        )
        return reading, on


def _reading(reply: str) -> BiasReading:
    values, _, status = reply.rpartition(",")
    return BiasReading(*voltage_and_current(values), bool(integer(status) & _COMPLIANCE_BITS))


class Keithley2400(SourceInstrument):
    makers = KEITHLEY
    models = f"MODEL ({'|'.join(_CORNERS)})"

    def _channel_count(self) -> int:
        return 1

    def _make_source(self, channel: int, polarity: Polarity | None) -> Source:
        corners = _CORNERS.get(self.identity.model[6:10], Ratings.corners)
        return Keithley2400Channel(self.link, channel, Ratings(corners, least_limit=1e-9, nplc=(0.01, 10)))
