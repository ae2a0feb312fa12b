"""Bounds, priors and starting values: from the user's settings, and from the size of the device."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from models.data import Z0, Real
from models.network import s_to_y
from models.small_signal.circuit import Circuit, unit
from models.small_signal.fit.problem import Fit, Unknowns
from models.small_signal.settings import SmallSignalSettings
from models.small_signal.sweep import Sweep

# Physical at zero, so that noise alone takes their best value below it at many biases.
MAY_CROSS_ZERO = ("Cds", "Ri", "gm", "tau", "gds")
_RATIO_LATITUDE = 0.25


@dataclass(frozen=True)
class Setup:
    settings: SmallSignalSettings
    omega: float  # the top of the band
    capacitance: float  # a typical one at the gate
    pad_priors: Mapping[str, float] = field(default_factory=dict)  # for the 17-element shell

    @classmethod
    def of(cls, sweep: Sweep, settings: SmallSignalSettings) -> "Setup":
        lower = [(trace.freq[k], trace.s[k]) for trace in sweep.traces for k in [len(trace.freq) // 10]]
        capacitance = np.median([np.abs(s_to_y(s)[0, 0]) / (2 * np.pi * f) for f, s in lower])
        natural = 1 / (Z0 * sweep.top_omega)
        return cls(
            settings,
            sweep.top_omega,
            float(np.clip(np.nan_to_num(capacitance), natural / 1e3, natural * 1e3)),
        )

    def natural(self, name: str) -> float:
        """The size at which an element matters as much as the gate capacitance, at the top of the band."""
        ohms = 1 / (self.omega * self.capacitance)
        sizes = {"Ω": ohms, "H": ohms / self.omega, "F": self.capacitance, "S": 1 / ohms, "s": 1 / self.omega}
        return sizes[unit(name)]

    def generous(self, name: str) -> float:
        """About the most that an extrinsic element is expected to be, before any extraction."""
        ohms = min(self.natural("R"), Z0)
        return {"Ω": 0.5 * ohms, "H": (ohms + 0.3 * Z0) / self.omega}.get(
            unit(name), 0.3 * self.natural(name)
        )

    def limits(self, name: str, signed: bool = False) -> tuple[float, float]:
        if name in self.settings.fixed:
            return self.settings.fixed[name], self.settings.fixed[name]
        return self.settings.bounds.get(name, (-np.inf if signed else 0.0, np.inf))

    def pose(
        self, circuit: Circuit, sweep: Sweep, shell: Mapping[str, float], fmax: float | None = None
    ) -> Fit:
        """A fit that starts from this shell, which may be another circuit's, and the closed form inside it."""
        intrinsic = self.intrinsic(circuit, sweep)
        sigma = np.ones((len(sweep), 2, 2))
        return Fit(circuit, sweep, self._shell(circuit, shell), intrinsic, sigma).in_closed_form(fmax)

    def _shell(self, circuit: Circuit, given: Mapping[str, float]) -> Unknowns:
        values = dict(given)
        for outer, inner in (("Cpg", "Cpgi"), ("Cpd", "Cpdi")):
            if inner not in circuit.extrinsic:
                values[outer] += values.pop(inner, 0.0)
            elif inner not in values:
                values[outer] = values[inner] = values[outer] / 2
        values.setdefault("Cjd", 0.1 * self.capacitance)
        values.setdefault("Rbk", 3 / (self.omega * 0.1 * self.capacitance))
        low, high = np.array([self.limits(name) for name in circuit.extrinsic]).T
        value = np.clip([values.get(name, 0.0) for name in circuit.extrinsic], low, high)
        expected = value.copy()
        latitude = np.maximum(3 * value, [self.generous(name) for name in circuit.extrinsic])
        if circuit.base == "17":
            for name, pad in self.pad_priors.items():
                k = circuit.extrinsic.index(name)
                expected[k], latitude[k] = pad, _RATIO_LATITUDE * max(pad, 0.01 * self.capacitance)
        return Unknowns(value, low, high, expected, latitude)

    def intrinsic(self, circuit: Circuit, sweep: Sweep, signed: tuple[str, ...] = ()) -> Unknowns:
        """The elements named in `signed` are free of their bound at zero."""
        ends = np.array([self.limits(name, name in signed) for name in circuit.intrinsic]).T
        low, high = (np.tile(end, (len(sweep), 1)) for end in ends)
        # With drain and source exchanged, or perhaps so, gm is negative.
        reverse = [not trace.point.vds >= 0 for trace in sweep.traces]
        low[reverse, circuit.intrinsic.index("gm")] = self.limits("gm", signed=True)[0]
        widths = {"Ω": 3.0, "s": 1.0, "F": 100.0, "S": 1e4}
        latitude = np.array([widths[unit(name)] * self.natural(name) for name in circuit.intrinsic])
        zero: Real = np.zeros_like(low)
        return Unknowns(zero.clip(low, high), low, high, zero, zero + latitude)

    def with_signs(self, fit: Fit, signed: tuple[str, ...]) -> Fit:
        """The same fit, with only the `signed` elements free to be negative."""
        low = self.intrinsic(fit.circuit, fit.sweep, signed).low
        return replace(fit, intrinsic=replace(fit.intrinsic, low=low).at(fit.intrinsic.value))
