"""ngspice's own FET models in a parasitic shell, measured as the station would measure them."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

from models.network import y_to_s
from tests.models.large_signal.devices import FREQ, SHELL, with_noise
from tests.support import program

# Each has a threshold near -1.3 V; neither has heating or traps.
MODELS = {
    "ngspice MESFET": "z1 di gi si fet\ncds di si 60f\n"
    ".model fet nmf level=1 vto=-1.3 beta=0.07 b=0.9 alpha=2.2 lambda=0.05 cgs=0.35p cgd=0.05p pb=0.8",
    "ngspice HFET": "z1 di gi si fet l=0.4u w=200u\ncds di si 60f\n"
    ".model fet nhfet level=5 vt0=-1.2 rdi=0 rsi=0 m=2.57 lambda=0.05 vs=1.5e5 mu=0.385 eta=1.6 sigma0=0.02\n"
    "+ vsigma=0.1 vsigmat=0.3 js1s=0 js1d=0 nmax=2e16",
}


def in_shell(intrinsic):
    return (
        "lg g g1 {Lg}\ncpg g1 0 {Cpg}\nrg g1 gi {Rg}\nld d d1 {Ld}\ncpd d1 0 {Cpd}\nrd d1 di {Rd}\n"
        "rs si s1 {Rs}\nls s1 0 {Ls}\n".format(**SHELL)
        + intrinsic
    )


def run(netlist, commands):
    """What `commands` write with `wrdata out`, as one flat array."""
    with tempfile.TemporaryDirectory() as folder:
        control = "set appendwrite\nset wr_singlescale\nset numdgt=12\n" + commands
        text = f"fet\n{netlist}\n.options reltol=1e-6 trtol=1e4\n.control\n{control}\n.endc\n.end\n"
        Path(folder, "fet.cir").write_text(text, encoding="utf-8")
        subprocess.run([program("ngspice"), "-b", "fet.cir"], cwd=folder, capture_output=True, timeout=30)
        return np.array(Path(folder, "out").read_text(encoding="utf-8").split(), float)


def sweep(intrinsic, vgs, vds, freq=FREQ):
    """Ids, Igs and S-parameters at each bias. `freq` is evenly spaced."""
    analysis = f"ac lin {len(freq)} {freq[0]} {freq[-1]}\nwrdata out i(vg) i(vd)\n"
    commands = "".join(
        f"alter vg {gate}\nalter vd {drain}\nop\nwrdata out i(vg) i(vd)\n"
        f"alter vg acmag=1\nalter vd acmag=0\n{analysis}"
        f"alter vg acmag=0\nalter vd acmag=1\n{analysis}destroy all\n"
        for gate, drain in zip(vgs, vds, strict=True)
    )
    table = run("vg g 0 dc 0 ac 0\nvd d 0 dc 0 ac 0\n" + in_shell(intrinsic), commands).reshape(len(vgs), -1)
    ac = table[:, 3:].reshape(len(vgs), 2, len(freq), 5)
    y = -(ac[..., 1::2] + 1j * ac[..., 2::2]).transpose(0, 2, 3, 1)
    return -table[:, 2], -table[:, 1], y_to_s(y)


def two_tone(intrinsic, vgs, vds, pin_dbm, freq=2.4e9, spacing=200e6):
    """The lower tone and the lower IM3 in dBm, between 50 ohm; the supply is trimmed to keep the mean Vds."""
    peak, window, samples = np.sqrt(8 * 50e-3 * 10 ** (pin_dbm / 10)), 2 / spacing, 16384
    supply = vds + 50 * sweep(intrinsic, [vgs], [vds], FREQ[:3])[0][0]
    for _ in range(3):
        sources = (
            f"v1 a b sin({vgs} {peak} {freq - spacing / 2})\nv2 b 0 sin(0 {peak} {freq + spacing / 2})\n"
            f"r1 a g 50\nvd c 0 {supply}\nr2 c d 50\n"
        )
        step = window / samples
        commands = f"tran {step} {1.25 * window} {0.25 * window} {step}\nlinearize v(d)\nwrdata out v(d)"
        phasors = np.fft.rfft(run(sources + in_shell(intrinsic), commands)[1::2][:samples]) / samples
        supply += vds - phasors[0].real
    lines = np.round(np.array([freq - spacing / 2, freq - 1.5 * spacing]) * window).astype(int)
    return 10 * np.log10(np.abs(2 * phasors[lines]) ** 2 / 100e-3)


def measure(intrinsic, vgs, vds, rng):
    ids, igs, s = sweep(intrinsic, vgs, vds)
    return with_noise(vgs, vds, ids, igs, s, FREQ, rng)
