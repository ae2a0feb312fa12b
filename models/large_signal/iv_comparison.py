"""DC, pulsed and RF I-V side by side, and the dispersion and lag that their differences show.

No model of the device enters here: the data are only smoothed, so that all three can be read at the same
intrinsic voltages, those of the swept biases.
"""

from dataclasses import dataclass

import numpy as np

from models.data import Dataset, Mask, Real
from models.large_signal.fitting.surfaces import fit_values
from models.large_signal.jet import gradient
from models.large_signal.rf_iv import RfIv
from models.large_signal.samples import (
    Pulses,
    Readings,
    dc_readings,
    knee_voltage,
    levels,
    pulse_readings,
    saturated_biases,
    spline_cells,
    swept_currents,
)
from models.large_signal.spline import Surface
from models.small_signal.model import SmallSignalModel


@dataclass(frozen=True, eq=False)
class PulsedIv:
    vgsq: float
    vdsq: float
    ids: Real  # at each bias; NaN beyond the pulses
    collapse_percent: float | None  # lost against pulses from (0 V, 0 V), or else from another Vgs at Vds = 0


@dataclass(frozen=True, eq=False)
class IvComparison:
    """Each array has an entry for every bias of the small-signal model, as in `RfIv`; NaN is unknown."""

    dc_ids: Real
    rf_ids: Real
    pulsed: tuple[PulsedIv, ...]
    dc_gm: Real  # intrinsic slopes of the DC I-V
    dc_gds: Real
    rf_gm: Real  # as extracted
    rf_gds: Real
    # 100·(RF - DC)/RF, the median over the saturated biases. For gds, over 100 means a negative DC gds.
    gm_dispersion_percent: float | None
    gds_dispersion_percent: float | None
    # Need pulses from (0 V, 0 V), from pinch-off at 0 V, and from pinch-off at a high Vds.
    gate_lag_percent: float | None
    drain_lag_percent: float | None
    warnings: tuple[str, ...] = ()


def compare_iv(small: SmallSignalModel, dataset: Dataset, rf_iv: RfIv) -> IvComparison:
    shell, used = small.extrinsic, rf_iv.used
    gm, gds = (np.where(used, small.intrinsic[name], np.nan) for name in ("gm", "gds"))
    dc, pulses = swept_currents(dc_readings(dataset)), pulse_readings(dataset)
    v, u = rf_iv.v[used], rf_iv.u[used]
    cells = spline_cells(small.vgs[used], small.vds[used], (12, 8))
    blank = Surface.covering(v, u, knee_voltage(u, gm[used], gds[used]), cells)
    most, warnings = float(np.nanmax(np.abs(rf_iv.ids))), []

    def within(vgs: Real, vds: Real, of_vgs: Real, of_vds: Real) -> Mask:
        inside = np.ones(len(vgs), bool)
        for values, span in ((vgs, of_vgs), (vds, of_vds)):
            inside &= np.abs(values - (span.min() + span.max()) / 2) <= 0.53 * np.ptp(span)
        return inside

    def smooth(readings: Readings, over: Surface) -> Surface:
        """A pulsed grid is often coarse, so only its difference from the DC I-V is interpolated."""
        readings = readings[within(readings.vgs, readings.vds, small.vgs[used], small.vds[used])]
        at = readings.intrinsic(shell)
        rest = fit_values(blank, *at, readings.ids - over(*at), np.abs(readings.ids) + 0.2 * most)
        return blank.with_coefficients(over.spline.coefficients + rest.spline.coefficients)

    def tabulate(surface: Surface, readings: Readings) -> Real:
        covered = used & within(small.vgs_terminal, small.vds_terminal, readings.vgs, readings.vds)
        return np.where(covered, gradient(surface, rf_iv.v, rf_iv.u), np.nan)

    def enough(readings: Readings) -> bool:
        inside = readings[within(readings.vgs, readings.vds, small.vgs[used], small.vds[used])]
        return len(inside) >= 6 and len(levels(inside.vds)) >= 3 and np.ptp(inside.vgs) > 0.1 * np.ptp(v)

    static = smooth(dc, blank) if enough(dc) else blank
    dc_ids, dc_gm, dc_gds = tabulate(static, dc) if enough(dc) else np.full((3, len(used)), np.nan)
    if not enough(dc):
        warnings.append("There are too few DC currents to compare with the RF I-V.")

    curves = {}
    for (vgsq, vdsq), some in _by_quiescent_point(pulses).items():
        if enough(some):
            curves[vgsq, vdsq] = tabulate(smooth(some, static), some)[0]
        else:
            warnings.append(
                f"The pulses from ({vgsq:g} V, {vdsq:g} V) cover too little of the sweep to be compared."
            )

    def pinched_off(vgsq: float, vdsq: float) -> bool:
        nearest = np.nanargmin(
            np.hypot((rf_iv.vgs - vgsq) / np.ptp(v), rf_iv.vds / u.max() - max(vdsq / u.max(), 0.5))
        )
        return bool(np.fmin(small.ids, rf_iv.ids)[nearest] < 0.05 * most)

    cold = [q for q in curves if abs(q[1]) < 0.02 * u.max()]
    unbiased = next((q for q in cold if abs(q[0]) < 0.05 * np.ptp(v)), None)
    gate = min((q for q in cold if q != unbiased and pinched_off(*q)), default=None)
    drain = max((q for q in curves if q not in cold and pinched_off(*q)), key=lambda q: q[1], default=None)
    # An enhancement device is pinched off when unbiased.
    before_drain = gate or (unbiased if unbiased and pinched_off(*unbiased) else None)

    def loss(before: tuple[float, float] | None, after: tuple[float, float] | None) -> float | None:
        return lost_percent(curves[before], curves[after]) if before and after else None

    saturated = saturated_biases(small)
    return IvComparison(
        np.where(used & np.isfinite(small.ids), small.ids, dc_ids),
        rf_iv.ids,
        tuple(PulsedIv(*q, ids, loss(unbiased or max(cold, default=None), q)) for q, ids in curves.items()),
        dc_gm,
        dc_gds,
        gm,
        gds,
        _dispersion(gm[saturated], dc_gm[saturated]),
        _dispersion(gds[saturated], dc_gds[saturated]),
        loss(unbiased, gate),
        loss(before_drain, drain),
        tuple(warnings),
    )


def lost_percent(before: Real, after: Real) -> float | None:
    """The share of the current that is lost, over the biases where it was above half its maximum."""
    both = np.isfinite(before + after)
    high = both & (before > 0.5 * before[both].max(initial=0.0))
    return float(100 * (1 - after[high].sum() / before[high].sum())) if high.any() else None


def _by_quiescent_point(pulses: Pulses) -> dict[tuple[float, float], Pulses]:
    keys = np.round([pulses.vgsq, pulses.vdsq], 2).T + 0.0
    return {(g, d): pulses[(keys == (g, d)).all(axis=1)] for g, d in np.unique(keys, axis=0).tolist()}


def _dispersion(rf: Real, dc: Real) -> float | None:
    known = np.isfinite(dc) & (rf > 0)
    return float(100 * np.median(1 - dc[known] / rf[known])) if known.any() else None
