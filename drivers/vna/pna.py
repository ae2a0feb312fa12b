"""Keysight PNA, PNA-L and PNA-X."""

from drivers.errors import CommandRefused
from drivers.instrument import KEYSIGHT
from drivers.roles import CalibrationState, SweepSettings
from drivers.values import boolean, confirm, literal, number, quoted, string
from drivers.vna.base import ScpiVna


class Pna(ScpiVna):
    makers = KEYSIGHT
    models = r"N52\d\d|E836\d"

    catalogue_query = ":CALC1:PAR:CAT:EXT?"
    define_header = ":CALC1:PAR:DEF:EXT"
    frequency_query = ":CALC1:X?"
    corrected_data = "SDATA"
    raw_data = "RDATA"
    rf_header = ":OUTP"
    hold_command = ":SENS1:SWE:MODE HOLD;:TRIG:SOUR IMM"
    switch_ratios = ("a2/b2,1", "a1/b1,2")
    max_averages = 65536

    def calibration(self) -> CalibrationState:
        corrected, name = self.scpi.ask(":SENS1:CORR:STAT?;:SENS1:CORR:CSET:ACT? NAME", boolean, string)
        if not corrected:
            return CalibrationState(corrected=False)
        try:
            label = self.scpi.value(":CALC1:CORR:IND?", string).upper()
        except CommandRefused:  # no trace is selected; `configure` selects one of ours
            label = ""
        return CalibrationState(
            corrected=not label.startswith(("NONE", "INV")),
            interpolated=label.startswith("INT"),
            name="" if name == "No Calset Selected" else name,
            detail=label,
        )

    def _recall_command(self, name: str) -> str:
        return f":SENS1:CORR:CSET:ACT {quoted(name)},1"

    def _set_power(self, settings: SweepSettings) -> None:
        apart = settings.port2_power_dbm is not None
        port2 = settings.power_dbm if settings.port2_power_dbm is None else settings.port2_power_dbm
        self.scpi.send(f":SOUR1:POW:COUP {not apart:d}", f":SOUR1:POW1 {literal(settings.power_dbm)}")
        actual = self.scpi.value(f":SOUR1:POW2 {literal(port2)};:SOUR1:POW2?", number)
        confirm(self.link.name, "the power at port 2", port2, actual, 0.011)

    def _averaging_command(self, averages: int) -> str:
        return f":SENS1:AVER:MODE SWE;:SENS1:SWE:GRO:COUN {averages}"

    def _trigger_command(self, averages: int) -> str:
        return f":SENS1:SWE:MODE {'GRO' if averages > 1 else 'SING'}"
