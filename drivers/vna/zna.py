"""Rohde & Schwarz ZNA and ZNB."""

from drivers.instrument import ROHDE_SCHWARZ
from drivers.roles import CalibrationState, SweepSettings
from drivers.values import boolean, confirm, literal, number, quoted, string
from drivers.vna.base import ScpiVna


class Zna(ScpiVna):
    makers = ROHDE_SCHWARZ
    models = "ZN[AB]"

    catalogue_query = ":CALC1:PAR:CAT?"
    define_header = ":CALC1:PAR:SDEF"
    frequency_query = ":CALC1:DATA:STIM?"
    corrected_data = "SDAT"
    raw_data = "NCD"
    rf_header = ":OUTP1"
    hold_command = ":INIT1:CONT 0"
    switch_ratios = ("A2D1/B2D1", "A1D2/B1D2")
    max_averages = 1000

    def calibration(self) -> CalibrationState:
        if not self.scpi.value(":SENS1:CORR:STAT?", boolean):
            return CalibrationState(corrected=False)
        label, name = self.scpi.ask(":SENS1:CORR:SST?;:MMEM:LOAD:CORR? 1", string, string)
        words = label.upper()
        return CalibrationState(
            corrected=words.startswith("CA") and "OFF" not in words,
            interpolated="INT" in words or words == "CAI",
            name=name,
            detail=label,
        )

    def _recall_command(self, name: str) -> str:
        return f":MMEM:LOAD:CORR 1,{quoted(name if name.lower().endswith('.cal') else f'{name}.cal')}"

    def _set_power(self, settings: SweepSettings) -> None:
        """Each port has an offset from the channel's power; one left by the last user must not stay."""
        port2 = settings.power_dbm if settings.port2_power_dbm is None else settings.port2_power_dbm
        self.scpi.send(f":SOUR1:POW1 {literal(settings.power_dbm)}")
        for port, offset in ((1, 0.0), (2, port2 - settings.power_dbm)):
            header = f":SOUR1:POW{port}:OFFS"
            actual = self.scpi.value(f"{header} {literal(offset)},CPAD;{header}?", _first_number)
            confirm(self.link.name, f"the power offset of port {port}", offset, actual, 0.011)

    def _averaging_command(self, averages: int) -> str:
        return f":SENS1:SWE:COUN {averages}"

    def _trigger_command(self, averages: int) -> str:
        return ":INIT1:IMM"


def _first_number(reply: str) -> float:
    return number(reply.partition(",")[0])
