"""Fit the charges by least squares, so that their derivatives are the extracted capacitances.

The gate's whole charge Qg has ∂Qg/∂v = Cgs + Cgd and ∂Qg/∂u = -Cgd. The drain's has ∂Qd/∂u = Cds + Cgd, and
∂Qd/∂v = -Cgd, less gm times whatever delay the model's constant tau and Ri leave out at that bias.
"""

from dataclasses import dataclass, replace

import numpy as np

from models.data import Mask, Real
from models.errors import NotEnoughData
from models.large_signal.charges import AngelovCharge, Charges
from models.large_signal.fitting.forms import FormChoice, choose_form, held_out
from models.large_signal.fitting.solver import Problem, against_misfit, differences, solve
from models.large_signal.fitting.surfaces import fit_rows
from models.large_signal.jet import Jet, Value, gradient
from models.large_signal.rf_iv import RfIv
from models.large_signal.samples import knee_voltage, spline_cells
from models.large_signal.settings import LargeSignalSettings
from models.large_signal.spline import Surface
from models.small_signal.model import SmallSignalModel

# The prior spread of Angelov's parameters, as `_ChargeFitter.angelov` scales them. Cp is held near the least
# measured capacitance, since that is what a swing beyond pinch-off sees.
_SPREAD = np.tile([0.15, 3.0, 3.0, 3.0, 2.0, 2.0, 2.0], 2)


@dataclass(frozen=True, eq=False)
class ChargeFit:
    charges: Charges
    Ri: float
    Rgd: float
    tau: float
    choice: FormChoice
    errors: dict[str, float]  # rms over the biases outside the knee, in percent of the capacitance's own rms


def fit_charges(small: SmallSignalModel, rf_iv: RfIv, settings: LargeSignalSettings) -> ChargeFit:
    fitter = _ChargeFitter(small, rf_iv, settings)
    hidden = held_out(len(fitter.v), settings)
    x = fitter.fit_angelov(np.zeros(len(_SPREAD)), ~hidden, 25)
    trials = {"angelov": fitter.angelov(x), "spline": fitter.with_surfaces(fitter.angelov(x), ~hidden)}
    errors = {form: fitter.mean_errors(charges, hidden) for form, charges in trials.items()}
    choice = choose_form(errors, settings.charge_form)
    everything = np.ones_like(hidden)
    charges = fitter.angelov(fitter.fit_angelov(x, everything, 5))
    if choice.chosen == "spline":
        charges = fitter.with_surfaces(charges, everything)
    return ChargeFit(charges, fitter.Ri, fitter.Rgd, fitter.tau, choice, fitter.rms_errors(charges))


def _weighted_median(values: Real, weights: Real) -> float:
    known = np.isfinite(values) & (weights > 0)
    if not known.any():
        return 0.0
    return float(np.quantile(values[known], 0.5, weights=weights[known], method="inverted_cdf"))


class _ChargeFitter:
    def __init__(self, small: SmallSignalModel, rf_iv: RfIv, settings: LargeSignalSettings) -> None:
        used = rf_iv.used
        self.v, self.u = rf_iv.v[used], rf_iv.u[used]
        table = {name: values[used] for name, values in small.intrinsic.items()}
        Cgs, Cgd, gm, gds = (table[name] for name in ("Cgs", "Cgd", "gm", "gds"))
        self.unit = float(np.median(Cgs + Cgd))
        if self.unit <= 0:
            raise NotEnoughData(
                "The extracted gate capacitance is zero at most biases, so no charge can be fitted."
            )

        # The constants are those of the biases at which the device amplifies.
        active = np.maximum(gm - gds, 0.0) + 1e-6 * np.abs(gm)
        self.Ri, self.Rgd, self.tau, self.Cds = (
            _weighted_median(table.get(name, 0 * gm), active) for name in ("Ri", "Rgd", "tau", "Cds")
        )
        self.Ri, self.Rgd, self.tau = max(self.Ri, 0.0), max(self.Rgd, 0.0), max(self.tau, 0.0)
        self.table = table | {"Cds": np.where(np.isfinite(table["Cds"]), table["Cds"], self.Cds)}
        self.transit = np.nan_to_num(gm * (table["tau"] - self.tau + (table["Ri"] - self.Ri) * Cgs))

        # A capacitance is hard to see beside a large conductance.
        omega, shunt = 2 * np.pi * small.band[1], np.abs(gds) / np.percentile(gm, 95)
        self.scale = {
            "Cgs": (Cgs + Cgd + 0.1 * self.unit) * (1 + 2 * shunt),
            "Cgd": (3 * Cgd + 0.05 * self.unit) * (1 + 2 * shunt),
            "Cds": (np.abs(self.Cds) + Cgd + 0.2 * self.unit) * (1 + 2 * shunt) + np.abs(gds) / omega,
        }
        self.past_knee = shunt <= max(0.3, shunt.min())
        self.transit_scale = self.scale["Cds"] + np.abs(gm) / omega
        cells = spline_cells(
            small.vgs[used], small.vds[used], (min(settings.vgs_cells, 12), min(settings.vds_cells, 7))
        )
        self.surface = Surface.covering(self.v, self.u, knee_voltage(self.u, gm, gds), cells)

    def angelov(self, x: Value) -> Charges:
        width, knee, Cgs, Cgd = np.ptp(self.v), self.surface.knee, self.table["Cgs"], self.table["Cgd"]
        middle = float(np.median(self.v))

        def charge(x: Value, values: Real, scale: float) -> AngelovCharge:
            low, high = np.maximum(np.percentile(values, [5, 95]), 1e-3 * self.unit)
            return AngelovCharge(
                Cp=low * np.exp(x[0]),
                C0=max(high - low, 0.1 * low) / 2 * np.exp(x[1]),
                P=np.exp(x[2]) / scale,
                Vc=middle + scale * x[3],
                Pu=0.1 * x[4] / self.u.max(),
                depth=np.tanh(0.5 * x[5]),
                rate=np.exp(x[6]) / knee,
            )

        return Charges(charge(x[:7], Cgs, width / 4), charge(x[7:], Cgd, knee + width / 2), self.Cds)

    def _gate_rows(self, charges: Charges, which: Mask) -> Real:
        v, u = Jet.around((self.v[which], self.u[which]), 1)
        _, by_v, by_u = np.moveaxis((charges.qgs(v, u) + charges.qgd(v, u)).terms, -1, 0)
        Cgs, Cgd = self.table["Cgs"][which], self.table["Cgd"][which]
        misses = (by_v - Cgs - Cgd) / self.scale["Cgs"][which], (by_u + Cgd) / self.scale["Cgd"][which]
        return np.concatenate(misses, axis=-1)

    def fit_angelov(self, x: Real, which: Mask, iterations: int) -> Real:
        def rows(x: Real) -> Real:
            return self._gate_rows(self.angelov(x), which)

        groups = np.zeros(2 * which.sum(), int)
        spread = _SPREAD * against_misfit(len(groups))
        return solve(Problem(rows, lambda x: differences(rows, x), groups, 0 * x, spread), x, iterations)

    def _drain_misses(self, charges: Charges) -> tuple[Real, Real]:
        gs, gd, ds = (gradient(q, self.v, self.u)[1:] for q in (charges.qgs, charges.qgd, charges.qds))
        # What u puts on the gate through Ri comes back through gm.
        through_Ri = self.table["gm"] * self.Ri * np.array([gs[0] - self.table["Cgs"], gs[1]])
        by_v, by_u = ds - gd - through_Ri
        return by_v + self.table["Cgd"] + self.transit, by_u - self.table["Cgd"] - self.table["Cds"]

    def _misses(self, charges: Charges) -> dict[str, Real]:
        _, by_v, by_u = gradient(lambda v, u: charges.qgs(v, u) + charges.qgd(v, u), self.v, self.u)
        return {
            "Cgs": by_v + by_u - self.table["Cgs"],
            "Cgd": -by_u - self.table["Cgd"],
            "Cds": self._drain_misses(charges)[1],
        }

    def mean_errors(self, charges: Charges, which: Mask) -> dict[str, float]:
        misses = self._misses(charges).items()
        return {name: 100 * float(np.abs(miss / self.scale[name])[which].mean()) for name, miss in misses}

    def rms_errors(self, charges: Charges) -> dict[str, float]:
        def size(values: Real) -> float:
            return float(np.linalg.norm(values[self.past_knee]))

        misses = self._misses(charges).items()
        return {name: 100 * size(miss) / max(size(self.table[name]), 1e-18) for name, miss in misses}

    def with_surfaces(self, charges: Charges, which: Mask) -> Charges:
        design = self.surface.design(*Jet.around((self.v[which], self.u[which]), 1))[1:]
        unit = self.unit * np.ptp(self.v)

        def surface(misses: Real, scales: list[Real]) -> Surface:
            rows = np.concatenate(design / np.array(scales)[:, which, None])
            return fit_rows(self.surface, rows, -misses, unit)

        gate = surface(self._gate_rows(charges, which), [self.scale["Cgs"], self.scale["Cgd"]])
        charges, scales = replace(charges, gate_surface=gate), [self.transit_scale, self.scale["Cds"]]
        misses = np.concatenate((np.array(self._drain_misses(charges)) / scales)[:, which])
        return replace(charges, drain_surface=surface(misses, scales))
