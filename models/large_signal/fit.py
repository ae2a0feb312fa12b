"""Fit the nonlinear model to an extracted circuit and to DC and pulsed currents, and say how well it fits."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from models.data import Dataset, Mask, Real
from models.large_signal.assessment import Lags, has_negative_capacitance, ids_error, lags, s_errors
from models.large_signal.fitting.charge import fit_charges
from models.large_signal.fitting.currents import Currents, fit_currents
from models.large_signal.fitting.diodes import fit_diodes
from models.large_signal.fitting.forms import FormChoice
from models.large_signal.fitting.surfaces import fit_values
from models.large_signal.model import Current, LargeSignalModel, ValidRange
from models.large_signal.rf_iv import RfIv, integrate_rf_iv
from models.large_signal.samples import (
    Readings,
    dc_readings,
    levels,
    pulse_readings,
    saturated_biases,
    spline_cells,
    swept_currents,
    within,
)
from models.large_signal.settings import LargeSignalSettings
from models.large_signal.spline import Surface
from models.small_signal.model import SmallSignalModel

_IDS_BAR, _PULSED_BAR, _S_BAR = 3.0, 2.0, 8.0  # percent; a worse fit is warned of
_UNEXPLAINED = 0.3  # percent; under it, IM3 was right on every simulated device tried
_PULSES_UNEXPLAINED = 0.5  # percent; likewise


@dataclass(frozen=True, eq=False)
class LargeSignalResult:
    model: LargeSignalModel
    current_form: FormChoice
    charge_form: FormChoice
    # By current, solved from the terminal voltages: the rms error in percent of the highest Ids.
    ids_error_percent: dict[str, float]
    current_error_percent: dict[str, float]  # the dispersive current's mean error in ids, gm, gds, pulsed
    capacitance_error_percent: dict[str, float]  # rms, of Cgs, Cgd and Cds outside the knee
    # By current: the linearisation against the measured S-parameters, the median over the saturated biases.
    s_error_percent: dict[str, float]
    s_error_by_bias: Real  # of the dispersive current, at each bias of the small-signal model; NaN is unused
    saturated: Mask
    lags: Lags | None  # None without DC currents, or for a poor fit without pulses
    fitted_times: tuple[str, ...]  # the states (gate, drain, power) whose time constants pulses corrected
    warnings: tuple[str, ...] = ()


def fit_large_signal(
    small: SmallSignalModel, dataset: Dataset, rf_iv: RfIv, settings: LargeSignalSettings
) -> LargeSignalResult:
    """`dataset` is the corrected data that `small` was extracted from."""
    dc, pulses = dc_readings(dataset), pulse_readings(dataset)
    source_diode, drain_diode = fit_diodes(dc, small.extrinsic)
    dc = swept_currents(dc)
    if len(dc) and np.isnan(small.ids[rf_iv.used]).any():
        small = _with_currents(small, dc)
        rf_iv = integrate_rf_iv(small)
    currents = fit_currents(small, rf_iv, dc, pulses, drain_diode, settings)
    charge = fit_charges(small, rf_iv, settings)
    model = LargeSignalModel(
        dict(small.extrinsic),
        charge.Ri,
        charge.Rgd,
        charge.tau,
        currents.channels,
        charge.charges,
        source_diode,
        drain_diode,
        *currents.times,
        valid=_valid_range(small, rf_iv),
    )

    saturated = saturated_biases(small) & rf_iv.used
    circuits = {name: model.circuit(name) for name in get_args(Current) if name in model.currents}
    by_bias = {name: s_errors(circuit, small, dataset, rf_iv.used) for name, circuit in circuits.items()}
    result = LargeSignalResult(
        model,
        current_form=currents.choice,
        charge_form=charge.choice,
        ids_error_percent={name: ids_error(circuit, dc) for name, circuit in circuits.items() if len(dc)},
        current_error_percent=currents.errors,
        capacitance_error_percent=charge.errors,
        s_error_percent={
            name: float(np.median(x[saturated])) for name, x in by_bias.items() if saturated.any()
        },
        s_error_by_bias=by_bias["dispersive"],
        saturated=saturated,
        lags=lags(circuits["dispersive"], rf_iv.v[rf_iv.used], rf_iv.u[rf_iv.used]) if len(dc) else None,
        fitted_times=currents.timed,
    )
    if not len(pulses) and _unexplained(result) > _UNEXPLAINED:
        # They would rest on terms that are in doubt, carried far from where they were fitted.
        result = replace(result, lags=None)
    return replace(result, warnings=tuple(_warnings(result, len(pulses), currents)))


def _with_currents(small: SmallSignalModel, dc: Readings) -> SmallSignalModel:
    """Biases that lack a current take it from the DC I-V, where that surrounds them."""
    blank = Surface.covering(dc.vgs, dc.vds, dc.vds.max() / 8, spline_cells(dc.vgs, dc.vds, (20, 12)))
    size, vgs, vds = np.abs(dc.ids), small.vgs_terminal, small.vds_terminal
    surface = fit_values(blank, dc.vgs, dc.vds, dc.ids, size + 0.2 * size.max())
    lacking = np.isnan(small.ids) & within(vgs, dc.vgs, 0.02) & within(vds, dc.vds, 0.02)
    return replace(small, ids=np.where(lacking, surface(vgs, vds), small.ids))


def _unexplained(result: LargeSignalResult) -> float:
    return max(result.current_error_percent["gm"], result.current_error_percent["gds"])


def _warnings(result: LargeSignalResult, pulses: int, currents: Currents) -> Iterator[str]:
    model, errors = result.model, result.current_error_percent
    if "dc" not in model.currents:
        yield (
            "There are too few DC currents to separate heating and trapping: the dispersive current is the "
            "RF current, so its distortion, DC current and efficiency are only estimates."
            + " The pulses were not used."
            * bool(pulses)
        )
    elif (worst := _unexplained(result)) > _UNEXPLAINED:
        advice = "compare the dispersive and the RF current" + ("" if pulses else ", or add pulsed I-V data")
        yield (
            f"Heating and trapping explain gm and gds only to {worst:.2g} %, so IM3 "
            f"may be several dB off: {advice}."
        )
    elif currents.assumed:
        yield (
            "Trapping depends on the bias in a way that only pulsed I-V data can pin down: without them, "
            "IM3 may be a few dB off."
        )
    elif currents.pulses_missed > _PULSES_UNEXPLAINED:
        yield (
            f"Heating and trapping explain the pulses only to {currents.pulses_missed:.2g} %, beyond their "
            "noise, so IM3 and the harmonics may be a dB or two off."
        )
    if (miss := errors.get("pulsed", 0.0)) > _PULSED_BAR:
        yield f"The model misses the pulsed currents by {miss:.1f} % (mean): check their calibration."
    if (miss := result.ids_error_percent.get("dispersive", 0.0)) > _IDS_BAR:
        yield f"The nonlinear model misses Ids by {miss:.1f} % of its maximum (rms)."
    if (miss := result.s_error_percent.get("dispersive", 0.0)) > _S_BAR:
        yield f"The nonlinear model misses the S-parameters by {miss:.1f} % (median)."
    if not result.saturated.any():
        yield "No bias is in saturation, so the model says little about an amplifier."
    steps = len(levels(model.valid.biases[:, 0]))
    if steps < 10:
        yield f"With only {steps} values of Vgs, the third derivative of the current, and so IM3, is rough."
    if has_negative_capacitance(model.circuit(), model.valid):
        yield "The fitted capacitance is negative at some biases: a transient analysis may diverge there."


def _valid_range(small: SmallSignalModel, rf_iv: RfIv) -> ValidRange:
    used = rf_iv.used
    v, u, vgs, vds = (
        (round(float(x[used].min()), 3) + 0.0, round(float(x[used].max()), 3) + 0.0)
        for x in (rf_iv.v, rf_iv.u, small.vgs_terminal, small.vds_terminal)
    )
    power = np.where(np.isnan(small.ids), rf_iv.ids, small.ids) * rf_iv.u
    biases = np.column_stack([small.vgs, small.vds])[used]
    # The model has the gm and gds from above any dispersion in the band.
    band = float(np.clip(3 * (small.dispersion_corner or 0.0), *small.band)), small.band[1]
    return ValidRange(v, u, vgs, vds, float(power[used].max()), band, biases)
