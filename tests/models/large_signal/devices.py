"""Simulated FETs whose equations the model does not contain, and the data that a station would take of them.

Each is a `Circuit` made of textbook laws. The solvers that give their data are checked against ngspice in
test_circuit.py and in the distortion tests.
"""

from dataclasses import dataclass

import numpy as np

from models.data import BiasPoint, Dataset, PulsedPoint, TwoPort
from models.large_signal.circuit import Circuit, States
from models.large_signal.diode import Diode
from models.large_signal.jet import gradient
from models.small_signal.model import SmallSignalModel

SHELL = {
    "Rg": 2.0,
    "Rd": 1.7,
    "Rs": 1.1,
    "Lg": 48e-12,
    "Ld": 40e-12,
    "Ls": 9e-12,
    "Cpg": 25e-15,
    "Cpd": 30e-15,
}
FREQ = np.linspace(0.5e9, 26.5e9, 53)


@dataclass(frozen=True)
class Device:
    circuit: Circuit
    vgs: tuple[float, float]
    vds: float
    bias: tuple[float, float]  # of an amplifier
    pin_dbm: float


def ramp(x, width):
    return width * np.logaddexp(x / width, 0.0)


def _circuit(ids, threshold, width=0.2, size=1.0, shell=SHELL, **more):
    def qgs(v, u):
        return size * (140e-15 * v + 280e-15 * ramp(v - threshold, width))

    def qgd(v, u):
        return size * (40e-15 * (v - u) + 110e-15 * ramp(v - u - threshold, 3 * width))

    return Circuit(shell, ids, qgs, qgd, lambda v, u: size * 70e-15 * u, **{"Ri": 2.0, "tau": 1e-12} | more)


def _tom(v, u, states):
    """TriQuint's power law; heating divides the current, and traps shift the threshold."""
    drive = ramp(v + 1.1 + 0.03 * u + 0.025 * (u - states.drain), 0.06)
    return 0.085 * drive**1.6 * 2.5 * u / np.sqrt(1 + (2.5 * u) ** 2) / (1 + 0.45 * states.power)


def _statz(v, u, states):
    """Statz's law with a sharp corner at pinch-off; a series RC adds output conductance."""
    drive, knee = ramp(v + 1.5, 0.02), 1 - np.maximum(1 - 2.2 * u / 3, 0.0) ** 3
    cold = 0.07 * drive**2 / (1 + 0.9 * drive) * knee * (1 + 0.04 * u)
    return cold * (1 - 0.3 * states.power) + 1.5e-3 * (u - states.drain)


def _curtice(v, u, states):
    """Curtice's cubic; gate traps answer a tenth of a slow signal, and drain traps scale the current."""
    x = ramp((0.9 * v + 0.1 * states.gate) * (1 + 0.02 * (3 - u)) + 1.3, 0.08)
    cold = x * (0.02 + x * (0.085 - 0.03 * x)) * np.tanh(2.0 * u)
    return cold * (1 + 0.03 * (u - states.drain)) * (1 + 0.25 * states.power) ** -1.5


def _eehemt(v, u, states):
    """Separate DC and AC curves, each with gm compression, as in Keysight's model."""

    def curve(v, u, gm, threshold, gamma, kappa):
        x = v + gamma * u - threshold
        return gm * (ramp(x, 0.09) - 0.55 * ramp(x - 0.75, 0.15)) * np.tanh(3 * u) * (1 + kappa * u)

    def ac(v, u):
        return curve(v, u, 0.15, -0.88, 0.045, 0.02)

    slow = curve(states.gate, states.drain, 0.16, -0.9, 0.02, 0.01)
    return (slow + ac(v, u) - ac(states.gate, states.drain)) / (1 + 0.3 * states.power)


def _feedback(v, u, states):
    """Parker and Skellern's feedback terms, with their dependence on the bias."""
    slow_gd = states.gate - states.drain
    gamma, eta = 0.05 - 0.01 * states.gate + 0.004 * slow_gd, 0.04 + 0.005 * slow_gd + 0.015 * states.gate
    x = ramp(v + 1.2 - 0.02 * slow_gd + gamma * (slow_gd - v + u) + eta * (states.gate - v), 0.07)
    saturation = 0.15 + x / (1 + x)
    return 0.09 * x**2.1 / (1 + 0.8 * x) * np.tanh(u / saturation) * (1 + 0.03 * u) / (1 + 0.4 * states.power)


def _gan(v, u, states):
    """50 V: the traps fill ever more slowly with Vds and push the knee out; heat moves the threshold."""
    trapped = np.tanh(states.drain / 40)
    x = ramp(v + 2.9 + 0.004 * u - 0.35 * trapped - 0.004 * states.power, 0.12)
    knee = np.tanh(u / (2.5 + 0.8 * x) / (1 + 0.25 * trapped))
    return 0.32 * x / (1 + (x / 3.5) ** 2) ** 0.5 * knee * np.exp(-0.012 * states.power)


def _enhancement(v, u, states):
    """An EKV-like MOSFET with no traps."""
    forward, reverse = (ramp(v - 0.55 + 0.03 * u - drop, 0.08) for drop in (0.0, 1.2 * u))
    return 0.12 * (forward**2 - reverse**2) / (1 + 0.9 * forward) * (1 + 0.05 * u) * (1 - 0.35 * states.power)


_SCHOTTKY = Diode(Is=2e-12, nVt=0.034)
_BIG_SHELL = SHELL | {"Rg": 1.0, "Rd": 0.9, "Rs": 0.4}
DEVICES = {
    "tom": Device(_circuit(_tom, -1.0, igs=_SCHOTTKY, igd=_SCHOTTKY), (-1.5, 0.0), 5.0, (-0.6, 3.0), -16),
    "statz": Device(_circuit(_statz, -1.4), (-1.8, 0.0), 5.0, (-0.75, 3.0), -12),
    "curtice": Device(_circuit(_curtice, -1.2), (-1.6, 0.0), 5.0, (-0.7, 3.0), -16),
    "eehemt": Device(_circuit(_eehemt, -0.9, 0.15), (-1.3, 0.1), 5.0, (-0.6, 3.0), -18),
    "feedback": Device(_circuit(_feedback, -1.2), (-1.6, 0.0), 5.0, (-0.7, 3.0), -14),
    "gan": Device(_circuit(_gan, -2.7, 0.3, 3.0, _BIG_SHELL, tau=2e-12), (-3.6, 0.0), 50.0, (-2.0, 28.0), -4),
    "enhancement": Device(_circuit(_enhancement, 0.5), (0.2, 1.5), 3.0, (0.9, 1.8), -18),
}


def grid(device, gates=25, drains=21):
    return np.reshape(
        np.meshgrid(np.linspace(*device.vgs, gates), np.linspace(0, device.vds, drains), indexing="ij"),
        (2, -1),
    )


def pulses(device, vgs, vds, rng, starts=None, width=None, period=None):
    """By default from the unbiased device and from its bias. `vgs` and `vds` are taken as intrinsic."""
    circuit, shell, points = device.circuit, device.circuit.shell, []
    times = np.array(circuit.times)
    moved = (1 - np.exp(-width / times)) / (1 - np.exp(-period / times)) if width else np.zeros(3)
    for quiescent in starts or ((0.0, 0.0), device.bias):
        rest, ids = circuit.operating_point(*quiescent).states, 0 * vgs
        for _ in range(20 if width else 1):
            drives = zip(rest, moved, (vgs, vds, ids * vds), strict=True)
            ids = circuit.ids(vgs, vds, States(*(x + share * (drive - x) for x, share, drive in drives)))
        read = ids * (1 + 1e-4 * rng.normal(size=len(ids)))
        rows = np.transpose([vgs + shell["Rs"] * ids, vds + (shell["Rs"] + shell["Rd"]) * ids, read])
        points += [PulsedPoint(*quiescent, *row, width=width, period=period) for row in rows.tolist()]
    return tuple(points)


def with_noise(vgs, vds, ids, igs, s, freq, rng):
    """That of the reference data: 1e-3 on S, 1e-4 of Ids."""
    s = s + 1e-3 * (rng.normal(size=s.shape) + 1j * rng.normal(size=s.shape))
    rows = np.transpose([vgs, vds, ids * (1 + 1e-4 * rng.normal(size=len(vgs))), igs]).tolist()
    return tuple(BiasPoint(*row, rf=TwoPort(freq, one)) for row, one in zip(rows, s, strict=True))


def measure(device, vgs, vds, rng, freq=FREQ):
    point = device.circuit.operating_point(vgs, vds)
    return with_noise(vgs, vds, point.ids, point.igs, device.circuit.s_parameters(point, freq), freq, rng)


def characterise(device, vgs, vds, seed=0, pulsed=()):
    """The data, and in place of an extraction the true elements with the scatter that one would leave."""
    rng, circuit = np.random.default_rng(seed), device.circuit
    points, point = measure(device, vgs, vds, rng, FREQ[::6]), circuit.operating_point(vgs, vds)
    slopes, one = circuit.ids_taylor(point, 1), np.ones(len(vgs))
    true = {"gm": slopes[1, 0], "gds": slopes[0, 1], "Ri": circuit.Ri * one, "tau": circuit.tau * one}
    gate = gradient(lambda v, u: circuit.qgs(v, u) + circuit.qgd(v, u), point.v, point.u)
    true |= {"Cgs": gate[1] + gate[2], "Cgd": -gate[2], "Cds": gradient(circuit.qds, point.v, point.u)[2]}
    scatter = {name: 2e-4 * np.abs(x) + 2e-5 * np.abs(x).max() for name, x in true.items()}
    intrinsic = {name: x + scatter[name] * rng.normal(size=len(x)) for name, x in true.items()}
    ids, band = np.array([p.ids for p in points]), (FREQ[0], FREQ[-1])
    small = SmallSignalModel(
        "15",
        circuit.shell,
        {},
        vgs,
        vds,
        vgs,
        vds,
        ids,
        point.igs,
        intrinsic,
        scatter,
        0 * one,
        one > 0,
        band,
    )
    return small, Dataset(points=points, pulsed=pulsed)


def amplifier_gates(device):
    """From near pinch-off to an open channel."""
    return np.interp(np.linspace(3, 11, 9), (0, 12), device.vgs)
