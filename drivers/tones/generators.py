"""Keysight and Rohde & Schwarz signal generators."""

from drivers.errors import CommandRefused
from drivers.instrument import KEYSIGHT, ROHDE_SCHWARZ
from drivers.roles import Generator
from drivers.scpi import ScpiInstrument
from drivers.values import boolean, confirm, literal, number, require_within


class ScpiGenerator(ScpiInstrument):
    modulation_off: str

    def generator(self) -> Generator:
        return self

    def check(self, freq: float, power_dbm: float) -> None:
        queries = ":SOUR:FREQ? MIN;:SOUR:FREQ? MAX;:SOUR:POW? MIN;:SOUR:POW? MAX;:SOUR:POW:OFFS?"
        low, high, weakest, strongest, offset = self.scpi.ask(queries, *[number] * 5)
        if offset:
            raise CommandRefused(
                f"{self.link.name} has a level offset of {offset:g} dB, so it would not give the power that "
                "is set. Set the offset to 0, and give the path's loss in the bench file."
            )
        require_within(self.link.name, "the frequency", freq, low, high, "Hz")
        require_within(self.link.name, "the power", power_dbm, weakest, strongest, "dBm")

    def set_tone(self, freq: float, power_dbm: float) -> None:
        self.check(freq, power_dbm)
        actual_freq, actual_power, _ = self.scpi.ask(
            f":SOUR:FREQ:MODE CW;:SOUR:POW:MODE FIX;{self.modulation_off};"
            f":SOUR:POW {literal(power_dbm)};:SOUR:FREQ {literal(freq)};:SOUR:FREQ?;:SOUR:POW?;*OPC?",
            number,
            number,
            boolean,
        )
        confirm(self.link.name, "the frequency", freq, actual_freq, 1.0)
        confirm(self.link.name, "the power", power_dbm, actual_power, 0.011)

    def rf_on(self) -> None:
        if not self.scpi.ask(":OUTP:STAT 1;*OPC?;:OUTP:STAT?", boolean, boolean)[1]:
            raise CommandRefused(f"{self.link.name} did not switch on. Check its reverse-power protection.")

    def rf_off(self) -> None:
        self.scpi.switch_off(":OUTP:STAT 0;:OUTP:STAT?")

    def is_on(self) -> bool:
        return self.scpi.value(":OUTP:STAT?", boolean)


class KeysightGenerator(ScpiGenerator):
    makers = KEYSIGHT
    models = r"N51[678]\d|E82[56]7"
    modulation_off = ":OUTP:MOD 0"


class RsGenerator(ScpiGenerator):
    makers = ROHDE_SCHWARZ
    models = "SM[ABW]|SGS"
    modulation_off = ":SOUR:MOD:ALL:STAT 0"
