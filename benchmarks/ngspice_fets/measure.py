"""Measure a FET in ngspice, and write it out in the layout that the scoring tool reads."""

import json
import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from benchmarks.ngspice_fets.fets import Fet
from tests.support import program

Table = NDArray[np.float64]

FREQ = np.linspace(0.5e9, 26.5e9, 53)
_TONE, _SPACING = 2.4e9, 96e6
_STEPS = 100  # in a period of the tone
_PERIODS = 8  # of one tone, in its window
_FROZEN, _QUICK = 0.1, 8e-9  # time constants: far beyond any transient here, and settled within one
_SHELL = (
    "lg g g1 {Lg}\ncpg g1 0 {Cpg}\nrg g1 gi {Rg}\nld d d1 {Ld}\ncpd d1 0 {Cpd}\nrd d1 di {Rd}\n"
    "rs si s1 {Rs}\nls s1 0 {Ls}\n"
)


def _run(fet: Fet, sources: str, commands: str, slow: float = _FROZEN) -> Table:
    """All the numbers that `commands` write to the file `out`."""
    device = _SHELL.format(**fet.shell) + fet.netlist.format(slow=slow)
    control = f".control\nset appendwrite\nset wr_singlescale\nset numdgt=12\n{commands}\n.endc"
    text = f"fet\n{sources}\n{device}\n.options reltol=1e-5 abstol=1e-9 trtol=1e4\n{control}\n.end\n"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "fet.cir").write_text(text, encoding="utf-8")
        subprocess.run([program("ngspice"), "-b", "fet.cir"], cwd=folder, capture_output=True, timeout=300)
        return np.array(Path(folder, "out").read_text(encoding="utf-8").split(), float)


def _grid(fet: Fet, gates: int) -> Table:
    vgs, vds = np.linspace(*fet.vgs, gates), np.linspace(0, fet.vds_max, 21)
    return np.array([(gate, drain) for gate in vgs for drain in vds]).round(4)


def sweep(fet: Fet, biases: Table) -> tuple[Table, Table, NDArray[np.complex128]]:
    """Ids, Igs and S at each bias."""
    ac = f"ac lin {len(FREQ)} {FREQ[0]} {FREQ[-1]}\nwrdata out i(vg) i(vd)\n"
    commands = "".join(
        f"alter vg {vgs}\nalter vd {vds}\nop\nwrdata out i(vg) i(vd)\nalter vg acmag=1\nalter vd acmag=0\n"
        f"{ac}alter vg acmag=0\nalter vd acmag=1\n{ac}destroy all\n"
        for vgs, vds in biases
    )
    table = _run(fet, "vg g 0 dc 0 ac 0\nvd d 0 dc 0 ac 0", commands).reshape(len(biases), -1)
    currents = table[:, 3:].reshape(len(biases), 2, len(FREQ), 5)
    y = -50 * (currents[..., 1::2] + 1j * currents[..., 2::2]).transpose(0, 2, 3, 1)
    return -table[:, 2], -table[:, 1], np.linalg.solve(np.eye(2) + y, np.eye(2) - y)


def _pulses(fet: Fet, quiescent: tuple[float, float], biases: Table) -> Table:
    """A staircase that is over long before heat or traps move."""
    dwell, sources = 4e-9, ""
    times = dwell * (np.arange(len(biases))[:, None] + [0.25, 1.0]).ravel()
    for node, rest, levels in zip("gd", quiescent, biases.T, strict=True):
        corners = "".join(f"\n+ {t:.6e} {x}" for t, x in zip(times, levels.repeat(2), strict=True))
        sources += f"v{node} {node} 0 pwl(0 {rest}{corners})\n"
    commands = f"option method=gear\ntran {dwell / 40} {times[-1]}\nwrdata out i(vd)"
    time, current = _run(fet, sources, commands).reshape(-1, 2).T
    return -np.interp(times[1::2] - dwell / 20, time, current)


def _spectrum(
    fet: Fet, bias: tuple[float, float], pin_dbm: float, tones: list[float], base: float, slow: float
) -> tuple[Table, float]:
    """dBm in the load at each multiple of `base`, and the DC current. The drain is fed through a choke."""
    peak, step = np.sqrt(8 * 50e-3 * 10 ** (pin_dbm / 10)), 1 / (_TONE * _STEPS)
    sources = f"vg n0 0 {bias[0]}\nrin n{len(tones)} g 50\n"
    sources += f"vd supply 0 {bias[1]}\nrl supply d 50\nlchoke supply d {50 * slow}\n"
    sources += "".join(f"v{k} n{k + 1} n{k} sin(0 {peak} {freq})\n" for k, freq in enumerate(tones))
    start = step * round((7 * slow if slow < _FROZEN else 2e-9) / step)
    commands = f"tran {step} {start + 1 / base} {start} {step}\nlinearize v(d) i(vd)\nwrdata out v(d) i(vd)"
    samples = _run(fet, sources, commands, slow).reshape(-1, 3)[: round(1 / (base * step))]
    # What is left of the settling would leak into the weakest harmonics, but for a window.
    window = 1 - np.cos(2 * np.pi * np.arange(len(samples)) / len(samples)) if len(tones) == 1 else 1.0
    volts = 2 * np.fft.rfft(samples[:, 1] * window, norm="forward")
    return 10 * np.log10(np.abs(volts) ** 2 / 100e-3 + 1e-30), -samples[:, 2].mean()


def _one_tone(fet: Fet, pin_dbm: float) -> list[float]:
    dbm, ids = _spectrum(fet, fet.bias, pin_dbm, [_TONE], _TONE / _PERIODS, _QUICK)
    dbm = dbm[::_PERIODS]
    added = 1e-3 * (10 ** (dbm[1] / 10) - 10 ** (pin_dbm / 10))
    return [*fet.bias, pin_dbm, *dbm[1:4], ids, 100 * added / (ids * fet.bias[1])]


def _two_tone(fet: Fet, vgs: float) -> list[float]:
    """Wide tones keep the transient short; the mean of the two sides stands for close ones."""
    bias, tones = (vgs, fet.bias[1]), [_TONE - _SPACING / 2, _TONE + _SPACING / 2]
    dbm, _ = _spectrum(fet, bias, fet.pin_dbm, tones, _SPACING / 2, _FROZEN)
    centre = round(2 * _TONE / _SPACING)
    fund, im3 = ((dbm[centre - k] + dbm[centre + k]) / 2 for k in (1, 3))
    return [*bias, fet.pin_dbm, fund, im3, im3]


def _save(path: Path, header: str, rows: ArrayLike | Iterable[list[float]], delimiter: str = ",") -> None:
    np.savetxt(path, np.array(rows), "%.6g", delimiter, header=header, comments="")


def write(fet: Fet, folder: Path, seed: int = 0) -> None:
    rng, data, expected = np.random.default_rng(seed), folder / "sweep", folder / "expected"
    for path in (data, expected):
        path.mkdir(parents=True, exist_ok=True)

    def noisy(ids: Table) -> Table:
        return ids * (1 + 1e-4 * rng.standard_normal(len(ids)))

    biases = np.vstack([[round(2 * fet.vgs[0] - fet.vgs[1], 4), 0.0], _grid(fet, 25)])
    ids, igs, s = sweep(fet, biases)
    lines = ["file,vgs,vds,ids,igs"]
    for k, (bias, drain, gate) in enumerate(zip(biases, noisy(ids), igs, strict=True)):
        parts = s[k].transpose(0, 2, 1).reshape(-1, 4).copy().view(float)
        table = np.column_stack([FREQ / 1e9, parts + 1e-3 * rng.standard_normal(parts.shape)])
        _save(data / f"p{k:03}.s2p", "# GHz S RI R 50", table, " ")
        lines.append(f"p{k:03}.s2p,{bias[0]:g},{bias[1]:g},{drain:.6g},{gate:.6g}")
    (data / "bias.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")

    pulsed = _grid(fet, 13)
    sets = [
        np.column_stack([np.tile(rest, (len(pulsed), 1)), pulsed, noisy(_pulses(fet, rest, pulsed))])
        for rest in ((0.0, 0.0), fet.bias)
    ]
    _save(data / "pulsed.csv", "vgsq,vdsq,vgs,vds,ids", np.vstack(sets))

    one = [_one_tone(fet, pin_dbm) for pin_dbm in range(-24, -3, 4)]
    _save(expected / "one_tone.csv", "vgs,vds,pin_dbm,fund_dbm,h2_dbm,h3_dbm,ids,pae_percent", one)
    two = [_two_tone(fet, vgs) for vgs in np.linspace(*fet.gates, 9).round(3)]
    _save(expected / "two_tone.csv", "vgs,vds,pin_dbm,fund_dbm,im3_low_dbm,im3_high_dbm", two)
    (expected / "extrinsic.json").write_text(json.dumps(fet.shell), encoding="utf-8")
