"""The fitted nonlinear model, as it is stored."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from models.data import Real
from models.errors import ModelError
from models.large_signal.channel import Channel, TwoCurves
from models.large_signal.charges import Charges
from models.large_signal.circuit import Circuit, States
from models.large_signal.diode import Diode

Current = Literal["dc", "rf", "dispersive"]


@dataclass(frozen=True, eq=False)
class ValidRange:
    """What the fitted biases span, in intrinsic voltages (v, u), with the terminal ones for users."""

    v: tuple[float, float]
    u: tuple[float, float]
    vgs: tuple[float, float]
    vds: tuple[float, float]
    power: float  # the highest measured dissipation, watts
    freq: tuple[float, float]
    biases: Real  # (n, 2): Vgs and Vds of each fitted point, as set

    def warnings(self, v: ArrayLike, u: ArrayLike, power: ArrayLike = 0.0) -> tuple[str, ...]:
        """For intrinsic voltages, such as a bias or a whole waveform, and the mean dissipation."""
        found = []
        for name, values, (low, high) in (("Vgs", v, self.v), ("Vds", u, self.u)):
            slack = 0.02 * (high - low)
            worst = max(np.min(values), np.max(values), key=lambda x: max(low - x, x - high))
            if not low - slack <= worst <= high + slack:
                found.append(
                    f"The intrinsic {name} reaches {worst:.3g} V, outside the measured "
                    f"{low:.3g} to {high:.3g} V: the model is extrapolated there."
                )
        if np.max(power) > 1.05 * self.power:
            found.append(
                f"The device dissipates {np.max(power):.3g} W, more than the measured {self.power:.3g} W: "
                "the model is extrapolated there."
            )
        return tuple(found)


@dataclass(frozen=True, eq=False)
class LargeSignalModel:
    """The numbers of a `Circuit`, whose docstring gives the topology. Ri, Rgd and tau are constants."""

    shell: dict[str, float]  # as SmallSignalModel.extrinsic
    Ri: float
    Rgd: float
    tau: float
    currents: dict[str, Channel | TwoCurves]  # by Current
    charges: Charges
    gate_source_diode: Diode
    gate_drain_diode: Diode
    gate_lag_time: float
    drain_lag_time: float
    thermal_time: float
    valid: ValidRange

    def circuit(self, current: Current = "dispersive") -> Circuit:
        if current not in self.currents:
            raise ModelError(f"This model has no '{current}' current; it has: {', '.join(self.currents)}.")
        return Circuit(
            self.shell,
            self.currents[current],
            self.charges.qgs,
            self.charges.qgd,
            self.charges.qds,
            self.gate_source_diode,
            self.gate_drain_diode,
            self.Ri,
            self.Rgd,
            self.tau,
            States(self.gate_lag_time, self.drain_lag_time, self.thermal_time),
        )
