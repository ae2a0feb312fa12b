"""The 15-element shell from cold biases: Dambrine's method as Chen and Kao use it, and Li's unbiased T."""

from collections.abc import Callable, Sequence

import numpy as np

from models.data import Complex, Real
from models.errors import NotEnoughData
from models.small_signal.direct.cold import (
    FEWEST,
    ColdBiases,
    impedance,
    inductances,
    legs,
    low_band_y,
    pinched_capacitances,
    resistances,
)
from models.small_signal.direct.regression import ENTRIES, line, offset_and, plotted, scan
from models.small_signal.result import DirectResult, Regression
from models.small_signal.settings import DirectSettings
from models.small_signal.sweep import Trace


class _Findings:
    """What a method has found so far. It starts from the pads, where a pinched-off bias shows them."""

    def __init__(self, pinched: Trace | None, settings: DirectSettings) -> None:
        self.shell = dict.fromkeys(("Rg", "Rd", "Rs", "Lg", "Ld", "Ls", "Cpg", "Cpd"), 0.0)
        self.auxiliary: dict[str, float] = {}
        self.lines: list[Regression] = []
        self.used: set[int] = set()
        self.notes = []
        if pinched is None:
            self.notes.append("The pads are taken as zero, for want of a cold pinched-off bias.")
            return
        slopes, self.lines = pinched_capacitances(pinched, settings.capacitance_fmax)
        cb = self.auxiliary["Cb"] = -slopes["12"]
        self.shell |= {"Cpg": max(slopes["11"] - 2 * cb, 0.0), "Cpd": max(slopes["22"] - cb, 0.0)}
        self.used.add(pinched.index)
        self.notes.append("Cpd includes Cds.")

    def without_pads(self, trace: Trace) -> Complex:
        """Z. The pads lie inside Lg and Ld, which are therefore peeled with them and put back."""
        self.used.add(trace.index)
        z = impedance(trace, "15", {name: self.shell[name] for name in ("Lg", "Ld", "Cpg", "Cpd")})
        return z + 2j * np.pi * trace.freq[:, None, None] * np.diag([self.shell["Lg"], self.shell["Ld"]])

    def read_t(self, trace: Trace, flatten: Callable[[Complex], Complex] = lambda z: z) -> dict[str, float]:
        """Find the inductors, and give the levels of Re Z, both over the upper part of the band."""
        upper = slice(max(min(len(trace.freq) // 3, len(trace.freq) - FEWEST), 0), None)
        for _ in range(3):
            z = flatten(self.without_pads(trace))[upper]
            found, lines = inductances(trace.freq[upper], z)
            self.shell |= found
        levels, more = resistances(trace.freq[upper], z)
        self.lines += lines + more
        return levels

    def less_channel(self, levels: dict[str, float], trace: Trace, cold: ColdBiases) -> dict[str, float]:
        """Take out Rc, found from Re Z22 = Rs + Rd + k / (Vgs - Vth) over the biases with an open channel."""
        # A conducting gate shunts the channel a little, so those biases count only if they are needed.
        candidates = cold.open if len(cold.open) >= 4 else cold.open + cold.forward
        series = [t for t in candidates if np.isfinite(t.point.vgs)]
        vgs = np.array([t.point.vgs for t in series])
        z22 = np.array([np.median(impedance(t, "15", {})[:FEWEST, 1, 1].real) for t in series])
        wide = z22 < 3 * z22.min(initial=np.inf)
        if len(set(vgs[wide])) < 3 or not np.isfinite(trace.point.vgs):
            self.notes.append("Rs and Rd include the channel: separating it takes three cold open biases.")
            return levels
        above = vgs[wide] - vgs[wide].min()
        gap, (_, k), fitted = scan(lambda gap: offset_and(1 / (above + gap)), z22[wide], 0.02, 3.0)
        threshold = float(vgs[wide].min() - gap)
        most = max(min(2 * levels["12"], levels["22"]), 0.0)
        rc = float(np.clip(k / max(trace.point.vgs - threshold, gap), 0, most))
        self.auxiliary |= {"Rc": rc, "Vth": threshold}
        self.used |= {t.index for t, used in zip(series, wide, strict=True) if used}
        axes = "1 / (Vgs - Vth) (1/V)", "Re Z22 (Ω)"
        self.lines.append(plotted("Channel resistance", "Z22", axes, 1 / (above + gap), z22[wide], fitted))
        return {"11": levels["11"] - rc / 3, "12": levels["12"] - rc / 2, "22": levels["22"] - rc}

    def result(self, method: str, levels: dict[str, float]) -> DirectResult:
        shell, used = self.shell | legs("R", levels), tuple(sorted(self.used))
        return DirectResult(
            method, "15", shell, self.auxiliary, used, tuple(self.lines), " ".join(self.notes)
        )


def _diode(freq: Real, z: Complex) -> tuple[float, Complex]:
    """Fit Z11 = R + jωL + Rdiode / (1 + jωT). Gives R + Rdiode, and Z without the diode."""
    omega = 2 * np.pi * freq / (2 * np.pi * freq[-1])
    gate = z[:, 0, 0]

    def columns(time: Real) -> Real:
        terms = np.stack(np.broadcast_arrays(1 + 0j, 1j * omega, 1 / (1 + 1j * omega * time)), axis=-1)
        return np.concatenate([terms.real, terms.imag], axis=1)

    weight = np.tile(1 / (1 + np.abs(gate) / 50) ** 2, 2)
    time, (r, _, diode), _ = scan(columns, np.r_[gate.real, gate.imag], 0.3, 1e3, weight)
    flat = z.copy()
    flat[:, 0, 0] -= diode / (1 + 1j * omega * time)
    return float(r + diode), flat


def forward_gate(traces: Sequence[Trace], cold: ColdBiases, settings: DirectSettings) -> DirectResult:
    """Z11 = Rs + Rg + Rc/3 + nkT/(q Ig) + jω(Ls + Lg), Z12 = Rs + Rc/2 + jωLs, Z22 likewise."""
    if not cold.forward:
        raise NotEnoughData("it needs a bias with Vds = 0 and a conducting gate")
    found, hardest = _Findings(cold.pinched, settings), cold.forward[0]
    if not settings.cold_corrections:
        found.notes.append("The channel and the gate diode are taken as shorts.")
        return found.result("forward_gate", found.read_t(hardest))
    currents = {t: t.point.igs for t in cold.forward if t.point.igs}
    # At a small current the intercept drowns in the diode's own resistance.
    strong = {t: igs for t, igs in currents.items() if igs > max(currents.values()) / 30}
    # At a large one the diode's corner is far above the band, and its capacitance passes for a smaller Lg.
    gentlest = [hardest, *strong][-1]
    levels = found.read_t(gentlest, lambda z: _diode(gentlest.freq, z)[1])
    if len(set(strong.values())) >= 2:
        x = 1 / np.array(list(strong.values()))
        y = np.array([_diode(t.freq, found.without_pads(t))[0] for t in strong])
        levels["11"], slope = line(x, y)
        found.auxiliary["nkT/q"] = slope
        axes = "1 / Ig (1/A)", "Re Z11 at DC (Ω)"
        found.lines.append(plotted("Gate diode", "Z11", axes, x, y, levels["11"] + slope * x))
    else:
        found.notes.append("With one gate current, the diode is told from Rg by its corner frequency.")
    return found.result("forward_gate", found.less_channel(levels, gentlest, cold))


def unbiased(traces: Sequence[Trace], cold: ColdBiases, settings: DirectSettings) -> DirectResult:
    """With the channel open the FET is a T of R and L, behind the gate's capacitance."""
    if not cold.open:
        raise NotEnoughData("it needs a bias with Vds = 0 and an open channel")
    found = _Findings(cold.pinched, settings)
    trace = next((t for t in cold.open if t.point.vgs == 0), cold.open[0])
    levels = found.read_t(trace)
    if settings.cold_corrections:
        levels = found.less_channel(levels, trace, cold)
    return found.result("unbiased", levels)


def pinch_off(traces: Sequence[Trace], cold: ColdBiases, settings: DirectSettings) -> DirectResult:
    """Im Y11 = ω(Cpg + 2Cb), Im Y12 = -ωCb, Im Y22 = ω(Cpd + Cb); R and L from the top of the band."""
    if cold.pinched is None:
        raise NotEnoughData("it needs a bias with Vds = 0 and the gate below pinch-off")
    found = _Findings(cold.pinched, settings)
    pads, found.shell = found.shell, dict.fromkeys(found.shell, 0.0)
    # This Cpd holds Cds too, and peeling it would leave the drain open. So the pads stay on for R and L.
    levels = found.read_t(cold.pinched)
    found.shell |= {name: pads[name] for name in ("Cpg", "Cpd")}
    found.notes.append("R and L are rough: they are read through the pads, and Rg includes Ri.")
    return found.result("pinch_off", levels)


def high_frequency(traces: Sequence[Trace], cold: ColdBiases, settings: DirectSettings) -> DirectResult:
    """At any bias Z tends to the series R and L as the capacitances short out. Rough, but always there."""
    found = _Findings(None, settings)
    longest = max(len(trace.freq) for trace in traces)
    if longest < FEWEST:
        found.notes = ["Too few frequencies for any regression: the shell starts from zero."]
        return found.result("high_frequency", dict.fromkeys(ENTRIES, 0.0))
    trace = min(
        (t for t in traces if 2 * len(t.freq) > longest), key=lambda t: np.abs(low_band_y(t)[1].real).sum()
    )
    found.notes = ["Only a starting point: the pads are taken as zero, and R includes the intrinsic FET's."]
    return found.result("high_frequency", found.read_t(trace))
