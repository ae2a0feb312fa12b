"""Keysight E36300 and N6700 power supplies: one polarity, and coarse meters."""

from typing import Any

from sim_instruments.bias.base import LEVEL, BiasSource
from sim_instruments.bias.channel import Reading
from sim_instruments.device.dc import Source
from sim_instruments.protocol.scpi import Call
from sim_instruments.protocol.syntax import SWITCH, Choice, Count, Number, Refusal

_DOWN_PROGRAMMER = 0.01  # A; what holds an output that is off at 0 V
_HEADROOM = 1.03


class Supply(BiasSource):
    noise_floor = (1e-4, 2e-6)
    ratings: tuple[tuple[float, float], ...]  # V and A of each channel

    def declare(self) -> None:
        volts, amps = (_HEADROOM * max(column) for column in zip(*self.ratings, strict=True))
        self.state(remote_sense=False, tripped=False)
        self.setting("[SOURce]:VOLTage" + LEVEL, "voltage", Number(0, volts), 0.0)
        self.setting("[SOURce]:CURRent" + LEVEL, "limit", Number(0, amps), 1.0)
        self.setting("[SOURce]:VOLTage:SENSe[:SOURce]", "sense", Choice("INTernal", "EXTernal"), "INT")
        self.setting("[SOURce]:CURRent:PROTection:STATe", "protection", SWITCH, False)
        self.setting("OUTPut[:STATe]", "on", SWITCH, False)
        self.on("OUTPut:PROTection:CLEar", lambda call: self.assign(call.channel, "tripped", False))
        self.on("MEASure[:SCALar]:VOLTage[:DC]?", lambda call: [r.voltage for r in self._measure(call)])
        self.on("MEASure[:SCALar]:CURRent[:DC]?", lambda call: [r.current for r in self._measure(call)])

    def source(self, channel: int) -> Source:
        values = self.values[channel]
        return Source(values["voltage"], values["limit"]) if values["on"] else Source(0.0, _DOWN_PROGRAMMER)

    def accept(self, channel: int, name: str, value: Any) -> Any:
        ratings = dict(zip(("voltage", "limit"), self.ratings[channel - 1], strict=True))
        if name in ratings and value > _HEADROOM * ratings[name]:
            raise Refusal(-222)
        if name == "on" and value and self.values[channel]["tripped"]:
            raise Refusal(-221)
        return value

    def changed(self, channel: int, name: str) -> None:
        self.values[channel]["remote_sense"] = self.values[channel]["sense"] == "EXT"
        super().changed(channel, name)

    def trip(self, channel: int) -> None:
        self.values[channel]["tripped"] = True
        super().trip(channel)

    def _measure(self, call: Call) -> list[Reading]:
        self.spend(20e-3)
        return [self.channels[channel].measure() for channel in call.channels]

    def regulation(self, channel: int, off: int, voltage: int, current: int) -> int:
        if not self.values[channel]["on"]:
            return off
        return current if self.channels[channel].limited else voltage


class E36300(Supply):
    identity = "Keysight Technologies,E36312A,{},2.1.0-1.0.4-1.12"
    channel_count = 3
    ratings = ((6, 5), (25, 1), (25, 1))

    def declare(self) -> None:
        super().declare()
        self.state(selected=1)
        self.on("INSTrument:NSELect", lambda call: self.values[1].update(selected=call.only(Count(1, 3))))
        self.on("INSTrument:NSELect?", lambda call: self.default_channel())
        self.on(
            "STATus:QUEStionable:INSTrument:ISUMmary#:CONDition?",
            lambda call: self.regulation(call.channel, off=0, current=1, voltage=2),
        )

    def default_channel(self) -> int:
        return self.values[1]["selected"]


class N6700(Supply):
    identity = "Keysight Technologies,N6705C,{},E.02.07.3231"
    channel_count = 4
    ratings = ((50, 1.5),) * 4

    def declare(self) -> None:
        super().declare()
        self.on("SYSTem:CHANnel[:COUNt]?", lambda call: self.channel_count)
        self.on("SYSTem:CHANnel:MODel?", lambda call: ["N6761A" for _ in call.channels])
        self.on(
            "STATus:OPERation:CONDition?",
            lambda call: [self.regulation(channel, off=4, voltage=1, current=2) for channel in call.channels],
        )
        self.on(
            "STATus:QUEStionable:CONDition?",
            lambda call: [2 * self.values[channel]["tripped"] for channel in call.channels],
        )
