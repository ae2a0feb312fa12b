"""What a drain current is fitted to: DC, RF and pulsed data as rows of one table."""

from dataclasses import dataclass, fields, replace

import numpy as np

from models.data import Mask, Real
from models.large_signal.channel import Channel, TwoCurves
from models.large_signal.circuit import States
from models.large_signal.jet import Jet

GROUPS = ("ids", "gm", "gds", "pulsed")


@dataclass(frozen=True, eq=False)
class Observations:
    v: Real
    u: Real
    measured: Real  # (n, 3): Ids, and gm and gds with the states frozen; NaN is not measured
    drives: Real  # (n, 3): what drives the States here
    rest: Real  # (n, 3): the States between pulses, or the drives again
    width: Real  # infinite at DC
    period: Real

    @classmethod
    def settled(cls, v: Real, u: Real, bias_current: Real, measured: list[Real | float]) -> "Observations":
        drives, always = np.stack([v, u, bias_current * u], axis=-1), np.full(len(v), np.inf)
        table = np.stack(np.broadcast_arrays(*measured), axis=-1)
        return cls(v, u, table, drives, drives, always, always)

    def __len__(self) -> int:
        return len(self.v)

    def __getitem__(self, which: Mask) -> "Observations":
        return Observations(*(getattr(self, field.name)[which] for field in fields(self)))

    def __add__(self, other: "Observations") -> "Observations":
        pairs = ((getattr(self, field.name), getattr(other, field.name)) for field in fields(self))
        return Observations(*map(np.concatenate, pairs))

    @property
    def pulsed(self) -> Mask:
        return np.isfinite(self.width)

    def without_dc_currents(self) -> "Observations":
        measured = self.measured.copy()
        measured[~self.pulsed, 0] = np.nan
        return replace(self, measured=measured)[np.isfinite(measured).sum(axis=1) > 0]

    def states(self, times: States) -> States:
        """At the end of a pulse in a steady train, or at DC."""
        time = np.array(times)
        moved = np.expm1(-self.width[:, None] / time) / np.expm1(-self.period[:, None] / time)
        return States(*(self.rest + moved * (self.drives - self.rest)).T)


class Misfit:
    """Turns a current's first-order jet into relative residuals: those of Ids, then of gm, then of gds."""

    def __init__(self, data: Observations, current_scale: float, gm_scale: float, aspect: float) -> None:
        """`aspect` is the range of v over that of u: the further u swings, the more gds matters."""
        self.data = data
        self.v, self.u = Jet.around((data.v, data.u), 1)
        self.known = np.isfinite(data.measured.T)
        ids, gm, gds = np.abs(np.nan_to_num(data.measured.T))
        # Distortion near pinch-off needs small currents to count, and the knee is never well resolved.
        slope, knee = gm + 0.15 * gm_scale, 2 * gds
        scales = ids + 0.15 * current_scale, slope + knee, min(4 * aspect, 1.0) * slope + knee
        self.scale = np.stack(scales)[self.known]
        self.groups = np.stack(np.broadcast_arrays(3 * data.pulsed, 1, 2))[self.known]
        self.wanted = data.measured.T[self.known] / self.scale

    def rows(self, current: Jet) -> Real:
        """Any leading axes of the jet stay in front."""
        return np.swapaxes(current.terms, -1, -2)[..., self.known] / self.scale

    def __call__(self, current: Jet) -> Real:
        return self.rows(current) - self.wanted

    def errors_of(self, current: Channel | TwoCurves, times: States) -> dict[str, float]:
        """The mean size of each group's residuals, in percent."""
        size = 100 * np.abs(self(current(self.v, self.u, self.data.states(times))))
        return {GROUPS[k]: float(size[self.groups == k].mean()) for k in np.unique(self.groups)}

    def steady_miss_of_pulses(self, current: Channel | TwoCurves, times: States) -> float:
        """In percent, rms: the part that one pulse shares with the next, which noise is not."""
        miss = self(current(self.v, self.u, self.data.states(times)))[self.groups == GROUPS.index("pulsed")]
        return 100 * float(np.sqrt(max(miss[1:] @ miss[:-1], 0.0) / max(len(miss), 1)))


def tied_noise(scatter: Real, ammeter: float) -> Real:
    """The noise that each of GROUPS is given. Left to itself, a flexible fit would follow one group exactly
    and call the others noise, so they are tied together.

    Currents never count for more than the RF slopes, which distortion depends on; nor the DC current for much
    less, unless its own scatter, `ammeter`, justifies that.
    """
    if len(scatter) < 3:
        return scatter
    levels, slopes = scatter.copy(), scatter[1:3].max()
    levels[1:3] = np.maximum(scatter[1:3], slopes / 2)
    levels[0] = min(scatter[0], max(2 * slopes, ammeter))
    levels[0::3] = np.maximum(levels[0::3], slopes)
    return levels
