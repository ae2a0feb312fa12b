"""The devices: ngspice's built-in FETs, and behavioural ones after the textbook equations.

Each netlist lies between the intrinsic nodes gi, di and si. `{slow}` is the time constant of heat and traps.
"""

from dataclasses import dataclass

_SHELL = {"Rg": 1.0, "Rd": 1.0, "Rs": 1.0, "Lg": 1e-12, "Ld": 1e-12, "Ls": 1e-12, "Cpg": 1e-15, "Cpd": 1e-15}


@dataclass(frozen=True)
class Fet:
    netlist: str
    elements: tuple[float, ...]  # Rg, Rd, Rs in ohm; Lg, Ld, Ls in pH; Cpg, Cpd in fF
    vgs: tuple[float, float]  # the sweep; Vds starts at zero
    vds_max: float
    bias: tuple[float, float]  # of the one-tone sweep, and of the second set of pulses
    gates: tuple[float, float]  # the first and last Vgs under two tones
    pin_dbm: float  # of each of those

    @property
    def shell(self) -> dict[str, float]:
        return {name: x * unit for (name, unit), x in zip(_SHELL.items(), self.elements, strict=True)}


def _soft(x: str, width: float) -> str:
    """max(x, 0), with its corner rounded."""
    return f"({width}*ln(1+exp(({x})/{width})))"


def _charge(name: str, nodes: str, picocoulombs: str) -> str:
    """The current that a voltage proportional to the charge drives through one picofarad."""
    copy = f"b{name} {name} 0 v={picocoulombs}\nc{name} {name} {name}1 1p\nv{name} {name}1 0 0\n"
    return f"{copy}f{name} {nodes} v{name} 1\n"


def _behavioural(ids: str, qgs: str, qgd: str, cds: float, ri: float = 0.0, tau: float = 0.0) -> str:
    """Amperes and picocoulombs from VG and VD, their slow means MG and MD, and the mean power PW."""
    lines = f"ri gi c {ri}\n" if ri else "vri gi c 0\n"
    lines += f"ev v 0 c si 1\neu u 0 di si 1\ncds di si {cds}f\n"
    if tau:
        # A second-order all-pass: the input, less twice the voltage on the resistor of a series RLC.
        lines += f"lt v t1 {tau * 100 / 6}p\nct t1 t2 {tau / 200}p\nrt t2 0 100\n"
        ids = ids.replace("VG", "(VG-2*v(t2))")
    lines += f"bids di sense i={ids}\nvsense sense si 0\n"
    for state, drive in (("mg", "VG"), ("md", "VD"), ("pw", "VD*i(vsense)")):
        lines += f"b{state} 0 {state} i={drive}\nr{state} {state} 0 1\nc{state} {state} 0 {{slow}}\n"
    lines += _charge("qgs", "c si", qgs) + _charge("qgd", "gi di", qgd)
    for short, node in (("VG", "v"), ("VD", "u"), ("MG", "mg"), ("MD", "md"), ("PW", "pw")):
        lines = lines.replace(short, f"v({node})")
    return lines


def _step(x: str, floor: float, rise: float, at: float, width: float) -> str:
    """The charge of a capacitance that rises from `floor` by `rise`, in pF."""
    return f"({floor}*{x}+{rise}*{_soft(f'{x}-({at})', width)})"


_VGD = "v(gi,di)"
_CURTICE = f"min(2.8,{_soft('VG*(1+0.02*(3-VD))+1.9+0.015*(VD-MD)', 0.12)})"
_TOM = f"0.085*{_soft('VG+1.05+0.035*VD+0.02*(VD-MD)', 0.07)}^1.7*(3*VD)/sqrt(1+9*VD*VD)"
_EEHEMT = f"(0.21*{_soft('VG+0.85+0.02*VD', 0.06)}-0.13*{_soft('VG+0.25', 0.12)})"
_GAN = _soft("VG+3+0.006*VD-0.06*(VG-MG)+0.008*(VD-MD)-0.01*PW", 0.16)
_ENHANCED = "(VG-0.62+0.012*VD+0.01*(VD-MD))"

FETS = {
    "statz": Fet(
        "z1 di gi si fet\ncds di si 70f\n"
        ".model fet nmf level=1 vto=-1.6 beta=0.05 b=0.6 alpha=2 lambda=0.06 cgs=0.4p cgd=0.06p pb=0.8",
        (3.1, 2.4, 1.9, 70, 62, 14, 35, 41),
        *((-1.9, 0.0), 6.0, (-0.7, 3.6), (-1.3, -0.2), -14),
    ),
    "jfet": Fet(
        "j1 di gi si fet\ncds di si 40f\n"
        ".model fet njf level=1 vto=-2 beta=0.012 lambda=0.04 cgs=0.3p cgd=0.09p pb=0.9 b=0.7",
        (5.0, 4.2, 3.3, 110, 95, 22, 45, 52),
        *((-2.3, 0.0), 7.0, (-0.9, 4.2), (-1.6, -0.3), -8),
    ),
    "parker_skellern": Fet(
        "j1 di gi si fet\ncds di si 55f\n"
        ".model fet njf level=2 vto=-1.1 beta=0.09 q=1.9 p=2.3 z=0.6 xi=0.4 mxi=0.05 vst=0.06 mvst=0.05\n"
        "+ lambda=0.01 lfgam=0.03 lfg1=0.008 lfg2=0.002 hfgam=0.07 hfg1=0.01 hfg2=0.003 hfeta=0.04\n"
        "+ delta=0.5 taud={slow} taug={slow} cgs=0.32p cgd=0.07p acgam=0.08 xc=0.2 pb=0.9",
        (1.2, 1.0, 0.6, 30, 26, 4, 16, 19),
        *((-1.5, 0.0), 5.0, (-0.55, 3.0), (-1.0, -0.15), -16),
    ),
    "hfet": Fet(
        "z1 di gi si fet l=0.3u w=150u\ncds di si 45f\n"
        ".model fet nhfet level=5 vt0=-0.9 rdi=0 rsi=0 m=2.6 lambda=0.06 vs=1.5e5 mu=0.4 eta=1.5\n"
        "+ sigma0=0.03 vsigma=0.1 vsigmat=0.3 js1s=0 js1d=0 nmax=2e16",
        (2.2, 2.8, 2.0, 48, 40, 9, 20, 30),
        *((-1.2, 0.1), 4.0, (-0.45, 2.4), (-0.8, -0.1), -18),
    ),
    "curtice": Fet(
        _behavioural(
            f"(0.012*{_CURTICE}+0.036*{_CURTICE}^2-0.008*{_CURTICE}^3)*tanh(1.8*VD)*(1+0.02*VD)/(1+0.2*PW)",
            "-1.1*sqrt(max(1-VG/1.1,0.1))",
            f"0.02*{_VGD}-0.16*sqrt(max(1-{_VGD}/1.1,0.1))",
            *(90, 3.0, 2.5),
        ),
        (4.0, 3.0, 2.5, 150, 130, 30, 70, 85),
        *((-2.2, 0.0), 7.0, (-0.9, 4.2), (-1.6, -0.3), -12),
    ),
    "tom": Fet(
        _behavioural(
            f"{_TOM}/(1+0.5*PW)",
            _step("VG", 0.12, 0.2, -1.05, 0.15),
            _step(_VGD, 0.025, 0.1, -0.8, 0.4),
            cds=50,
            tau=1.6,
        ),
        (0.7, 0.9, 0.45, 18, 15, 2.5, 12, 15),
        *((-1.5, 0.0), 5.0, (-0.55, 3.0), (-1.0, -0.15), -18),
    ),
    # Both charges depend on both voltages, so there are transcapacitances.
    "eehemt": Fet(
        _behavioural(
            f"{_EEHEMT}*tanh(3.2*VD)*(1+0.02*VD)/(1+0.35*PW)+0.0015*(VD-MD)*(1+tanh(3*(MG+0.7)))",
            _step("VG", 0.13, 0.0, 0, 1) + f"+0.17*{_soft('VG+0.8+0.03*VD', 0.1)}*(1+0.35*tanh(1.5*VD))",
            _step(_VGD, 0.03, 0.09, -0.7, 0.35) + f"-0.004*{_soft('VG+0.8', 0.2)}*tanh(VD)",
            *(60, 1.5, 0.8),
        ),
        (1.5, 1.7, 1.1, 38, 44, 8, 25, 30),
        *((-1.2, 0.1), 5.0, (-0.5, 3.0), (-0.8, -0.1), -20),
    ),
    "gan": Fet(
        _behavioural(
            f"0.42*tanh(0.36*{_GAN})*tanh(0.55*VD/(1+0.25*{_GAN}))*(1+0.001*VD)"
            "*(1+0.003*(VD-MD))/(1+0.06*PW)^0.8",
            _step("VG", 0.3, 0.38, -3.0, 0.25),
            _step(_VGD, 0.035, 0.16, -4.0, 2.5),
            *(120, 1.1, 2.2),
        ),
        (1.1, 2.1, 0.7, 85, 78, 10, 55, 75),
        *((-3.8, 0.0), 40.0, (-2.0, 28.0), (-2.7, -0.7), -8),
    ),
    "enhancement": Fet(
        _behavioural(
            f"0.075*(1+tanh({_ENHANCED}*(3.6+{_ENHANCED}*(6*{_ENHANCED}-1.5))))"
            "*tanh(4*VD)*(1+0.03*VD)*(1-0.25*PW)",
            _step("VG", 0.25, 0.45, 0.35, 0.07),
            _step(_VGD, 0.05, 0.2, 0.2, 0.3),
            *(110, 0.9, 0.6),
        )
        + "d1 gi si gate\nd2 gi di gate\n.model gate d is=2e-14 n=1.4",
        (0.9, 0.8, 0.5, 60, 50, 12, 40, 48),
        *((0.0, 0.84), 5.0, (0.52, 3.0), (0.35, 0.7), -24),
    ),
}
