"""Keysight MXG and Rohde & Schwarz SMB signal generators, each through a combiner to the gate probe."""

from sim_instruments.device.harmonic_balance import Tone
from sim_instruments.protocol.scpi import ScpiInstrument
from sim_instruments.protocol.syntax import SWITCH, Choice, Number

_SETTLING = 3e-3


class Generator(ScpiInstrument):
    def declare(self) -> None:
        self.setting("[SOURce]:FREQuency[:CW|FIXed]", "freq", Number(100e3, 40e9), 1e9)
        self.setting("[SOURce]:FREQuency:MODE", "freq_mode", Choice("CW|FIXed"), "CW")
        self.setting("[SOURce]:POWer[:LEVel][:IMMediate][:AMPLitude]", "power", Number(-130, 25), -30.0)
        self.setting("[SOURce]:POWer[:LEVel][:IMMediate]:OFFSet", "offset", Number(-100, 100), 0.0)
        self.setting("[SOURce]:POWer:MODE", "power_mode", Choice("FIXed|CW"), "FIX")
        self.setting("OUTPut[:STATe]", "on", SWITCH, False)

    def reset(self) -> None:
        super().reset()
        self.changed(1, "on")

    def changed(self, channel: int, name: str) -> None:
        values, role = self.values[1], self.roles[0]
        self.spend(_SETTLING)
        if values["on"]:
            level = values["power"] - values["offset"] - self.rig.spec.input_loss_db
            self.rig.tones[role] = Tone(values["freq"], level)
        else:
            self.rig.tones.pop(role, None)
        self.rig.update()


class Mxg(Generator):
    identity = "Agilent Technologies, N5183B, {}, B.01.96"
    options = "540"

    def declare(self) -> None:
        super().declare()
        self.setting("OUTPut:MODulation[:STATe]", "modulation", SWITCH, True)
        self.setting("[SOURce]:ROSCillator:SOURce:AUTO", "reference_auto", SWITCH, True)


class Smb(Generator):
    identity = "Rohde&Schwarz,SMB100A,1406.6000k03/{},3.1.19.15-3.20.390.24"
    options = "SMB-B140"
    number_format = ".12g"

    def declare(self) -> None:
        super().declare()
        self.setting("[SOURce]:MODulation[:ALL][:STATe]", "modulation", SWITCH, False)
        self.setting("[SOURce]:ROSCillator:SOURce", "reference", Choice("INTernal", "EXTernal"), "INT")
