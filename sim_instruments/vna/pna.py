"""Keysight PNA-X N5245B."""

import numpy as np

from sim_instruments.protocol.scpi import Call
from sim_instruments.protocol.syntax import SWITCH, Choice, Count, Refusal
from sim_instruments.vna.base import Trace, Vna, decibels

_CAL_SET_GUID = "{5A1D0000-0000-4000-8000-000000000001}"


class Pna(Vna):
    identity = "Keysight Technologies,N5245B,{},A.15.75.22"
    options = '"201"'
    band = (10e6, 50e9)
    first_trace = ("CH1_S11_1", "S11")
    switch_term_names = ("a2/b2,1", "a1/b1,2")
    calibration_name = "CalSet_1"
    quote = '"'

    def declare(self) -> None:
        super().declare()
        self.setting("SOURce#:POWer:COUPle", "coupled", SWITCH, True)
        self.setting("[SENSe#]:AVERage:COUNt", "averages", Count(1, 65536), 1)
        self.setting("[SENSe#]:AVERage:MODE", "average_mode", Choice("POINt", "SWEep|SWEEP"), "SWE")
        self.setting("[SENSe#]:SWEep:MODE", "mode", Choice("HOLD", "CONTinuous", "GROups", "SINGle"), "CONT")
        self.on("[SENSe#]:SWEep:MODE?", self._mode)
        self.setting("[SENSe#]:SWEep:GROups:COUNt", "groups", Count(1, 2000000), 1)
        sources = Choice("IMMediate", "MANual", "EXTernal")
        self.setting("TRIGger[:SEQuence]:SOURce", "trigger", sources, "IMM")
        self.on("INITiate#[:IMMediate]", self._manual_trigger)
        self.on(
            "INITiate:CONTinuous",
            lambda call: self.assign(1, "trigger", "IMM" if call.only(SWITCH) else "MAN"),
        )
        self.on("INITiate:CONTinuous?", lambda call: self.values[1]["trigger"] == "IMM")
        self.on("SYSTem:PRESet", self._preset)
        self.on("SYSTem:CAPability:HARDware:PORTs:COUNt?", lambda call: 2)
        self.on("SYSTem:CHANnels:CATalog?", lambda call: '"1"')
        self.on("SYSTem:ACTive:CHANnel?", lambda call: 1)
        self.on("SYSTem:MEASurement:CATalog?", self._numbers)
        self.on("DISPlay:WINDow:CATalog?", self._numbers)
        self.on("DISPlay:WINDow:TRACe%:FEED", lambda call: self.trace(call.arg()))
        self._declare_traces()
        self._declare_calibration()

    def _declare_traces(self) -> None:
        self.on("CALCulate#:PARameter[:DEFine]:EXTended", self._define)
        self.on("CALCulate#:PARameter:CATalog[:EXTended]?", self.catalogue)
        self.on("CALCulate#:PARameter:MNUMber[:SELect]", self._select_number)
        self.on("CALCulate#:PARameter:MNUMber[:SELect]?", lambda call: self.trace(self.selected).number)
        forms = Choice("SDATa", "FDATa", "RDATa")
        self.on("CALCulate#:DATA?", lambda call: self.trace_data(self.trace(self.selected), call.only(forms)))
        self.on("CALCulate#:MEASure%:DATA:SDATa?", lambda call: self.trace_data(self._measure(call), "SDAT"))
        self.on("CALCulate#:MEASure%:DATA:FDATa?", lambda call: self.trace_data(self._measure(call), "FDAT"))
        for pattern in ("CALCulate#[:MEASure%]:X[:VALues]?", "SENSe#:X[:VALues]?"):
            self.on(pattern, lambda call: self.array(self.frequencies()))
        self.setting("MMEMory:STORe:TRACe:FORMat:SNP", "snp_format", Choice("RI", "MA", "DB", "AUTO"), "AUTO")
        self.on("CALCulate#:DATA:SNP:PORTs?", self._snp)

    def _declare_calibration(self) -> None:
        stored = self.rig.spec.vna_calibration != "none"
        self.on("CALCulate#:CORRection:INDicator?", self._indicator)
        self.on("[SENSe#]:CORRection:CSET:CATalog?", lambda call: self._cal_set(call) if stored else '""')
        self.on("[SENSe#]:CORRection:CSET:ACTivate", lambda call: self.recall(call.arg()))
        self.on("[SENSe#]:CORRection:CSET:ACTivate?", self._active_cal_set)

    @property
    def continuous(self) -> bool:
        return self.values[1]["mode"] == "CONT" and self.values[1]["trigger"] == "IMM"

    def changed(self, channel: int, name: str) -> None:
        super().changed(channel, name)
        if name in ("mode", "trigger") and self.values[1]["trigger"] == "IMM":
            self._run_armed_sweeps()

    def _run_armed_sweeps(self) -> None:
        values = self.values[1]
        if values["mode"] in ("SING", "GRO"):
            by_point = values["averages"] if values["averaging"] and values["average_mode"] == "POIN" else 1
            self.sweep(by_point * (values["groups"] if values["mode"] == "GRO" else 1))
            values["last_mode"], values["mode"] = values["mode"], "HOLD"

    def _mode(self, call: Call) -> str:
        values = self.values[1]
        return (
            values.get("last_mode", "HOLD") if self.running and values["mode"] == "HOLD" else values["mode"]
        )

    def _manual_trigger(self, call: Call) -> None:
        if self.values[1]["trigger"] != "MAN":
            raise Refusal(-213)
        if self.values[1]["mode"] in ("SING", "GRO"):
            self._run_armed_sweeps()
        else:
            self.sweep()

    def _preset(self, call: Call) -> None:
        kept = {name: self.values[1][name] for name in ("format", "byte_order")}
        self.reset()
        self.values[1] |= kept

    def _define(self, call: Call) -> None:
        if call.arg() in self.traces:
            raise Refusal(-221, "Settings conflict; duplicate measurement name")
        self.define(call.arg(), call.arg(1))

    def _numbers(self, call: Call) -> str:
        return self.quoted(",".join(str(trace.number) for trace in self.traces.values()) or "EMPTY")

    def _name_of(self, number: int) -> str:
        return next((name for name, trace in self.traces.items() if trace.number == number), "")

    def _select_number(self, call: Call) -> None:
        self.select(self._name_of(Count(1, 2000).parse(call.arg())))

    def _measure(self, call: Call) -> Trace:
        return self.trace(self._name_of(call.index))

    def _snp(self, call: Call) -> object:
        """Column after column, S21 before S12. What no trace measures is zero, with no error."""
        if call.arg().replace(" ", "") != "1,2":
            raise Refusal(-224)
        form, columns = self.values[1]["snp_format"], [self.frequencies()]
        measured = {trace.parameter for trace in self.traces.values()}
        for parameter in ("S11", "S21", "S12", "S22"):
            s = self.data(parameter) * (parameter in measured)
            if form == "RI":
                columns += [s.real, s.imag]
            else:
                columns += [np.abs(s) if form == "MA" else decibels(s), np.angle(s, deg=True)]
        return self.array(np.concatenate(columns))

    def _indicator(self, call: Call) -> str:
        self.trace(self.selected)
        if not self.values[1]["corrected"]:
            return "NONE"
        return "INT" if self.values[1]["calibration"] == "interpolated" else "MAST"

    def _cal_set(self, call: Call) -> str:
        by_name = bool(call.args) and call.only(Choice("NAME", "GUID")) == "NAME"
        return self.quoted(self.calibration_name if by_name else _CAL_SET_GUID)

    def _active_cal_set(self, call: Call) -> str:
        return '"No Calset Selected"' if self.values[1]["calibration"] == "none" else self._cal_set(call)
