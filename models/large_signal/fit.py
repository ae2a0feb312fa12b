"""Fit the nonlinear model to an extracted circuit and to DC and pulsed currents, and say how well it fits."""

from dataclasses import dataclass

import numpy as np

from models.data import Dataset, Mask, Real
from models.large_signal.circuit import Circuit
from models.large_signal.fitting.charge import fit_charges
from models.large_signal.fitting.currents import fit_currents
from models.large_signal.fitting.diodes import fit_diodes
from models.large_signal.fitting.forms import FormChoice
from models.large_signal.model import LargeSignalModel, ValidRange
from models.large_signal.rf_iv import RfIv
from models.large_signal.samples import (
    Readings,
    dc_readings,
    pulse_readings,
    saturated_biases,
    swept_currents,
)
from models.large_signal.settings import LargeSignalSettings
from models.network import fit_error
from models.small_signal.model import SmallSignalModel

_IDS_BAR, _S_BAR = 3.0, 8.0  # percent; a worse fit is warned of


@dataclass(frozen=True, eq=False)
class LargeSignalResult:
    model: LargeSignalModel
    current_form: FormChoice
    charge_form: FormChoice
    # By current, solved from the terminal voltages: the rms error in percent of the highest Ids.
    ids_error_percent: dict[str, float]
    current_error_percent: dict[str, float]  # the dispersive current's mean error in ids, gm, gds, pulsed
    capacitance_error_percent: dict[str, float]  # rms, of Cgs, Cgd and Cds
    # By current: the linearisation against the measured S-parameters, the median over the saturated biases.
    s_error_percent: dict[str, float]
    s_error_by_bias: Real  # of the dispersive current, at each bias of the small-signal model; NaN is unused
    saturated: Mask
    fitted_times: tuple[str, ...]  # the states (gate, drain, power) whose time constants pulses corrected
    warnings: tuple[str, ...] = ()


def fit_large_signal(
    small: SmallSignalModel, dataset: Dataset, rf_iv: RfIv, settings: LargeSignalSettings
) -> LargeSignalResult:
    """`dataset` is the corrected data that `small` was extracted from."""
    dc, pulses = dc_readings(dataset), pulse_readings(dataset)
    source_diode, drain_diode = fit_diodes(dc, small.extrinsic)
    dc = swept_currents(dc)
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
    circuits = {name: model.circuit(name) for name in model.currents}
    s_errors = {name: _s_errors(circuit, small, dataset, rf_iv.used) for name, circuit in circuits.items()}
    ids_error = {name: _ids_error(circuit, dc) for name, circuit in circuits.items() if len(dc)}
    s_error = {
        name: float(np.median(errors[saturated])) for name, errors in s_errors.items() if saturated.any()
    }

    warnings = []
    if not len(dc):
        warnings.append(
            "There are too few DC currents to separate heating and trapping: the dispersive current is the RF "
            "current, and the model's DC current and efficiency are only estimates."
        )
    if ids_error.get("dispersive", 0.0) > _IDS_BAR:
        warnings.append(
            f"The nonlinear model misses Ids by {ids_error['dispersive']:.1f} % of its maximum (rms)."
        )
    if s_error.get("dispersive", 0.0) > _S_BAR:
        warnings.append(
            f"The nonlinear model misses the S-parameters by {s_error['dispersive']:.1f} % (median)."
        )
    return LargeSignalResult(
        model,
        currents.choice,
        charge.choice,
        ids_error,
        currents.errors,
        charge.errors,
        s_error,
        s_errors["dispersive"],
        saturated,
        currents.timed,
        tuple(warnings),
    )


def _valid_range(small: SmallSignalModel, rf_iv: RfIv) -> ValidRange:
    used = rf_iv.used
    v, u, vgs, vds = (
        (float(x[used].min()), float(x[used].max()))
        for x in (rf_iv.v, rf_iv.u, small.vgs_terminal, small.vds_terminal)
    )
    power = np.where(np.isnan(small.ids), rf_iv.ids, small.ids) * rf_iv.u
    biases = np.column_stack([small.vgs, small.vds])[used]
    return ValidRange(v, u, vgs, vds, float(power[used].max()), small.band, biases)


def _ids_error(circuit: Circuit, dc: Readings) -> float:
    point, _ = circuit.try_operating_point(dc.vgs, dc.vds)
    return 100 * float(np.sqrt(np.mean((np.nan_to_num(point.ids) - dc.ids) ** 2)) / np.abs(dc.ids).max())


def _s_errors(circuit: Circuit, small: SmallSignalModel, dataset: Dataset, used: Mask) -> Real:
    measured = [point.rf for point in dataset.points if point.rf is not None]
    by_frequencies: dict[bytes, list[int]] = {}
    for k in np.flatnonzero(used):
        by_frequencies.setdefault(measured[k].freq.tobytes(), []).append(int(k))
    errors = np.full(len(used), np.nan)
    for members in by_frequencies.values():
        freq = measured[members[0]].freq
        inside = np.flatnonzero((freq >= small.band[0]) & (freq <= small.band[1]))
        inside = inside[:: max(len(inside) // 24, 1)]  # the error is smooth in frequency
        point, solved = circuit.try_operating_point(small.vgs_terminal[members], small.vds_terminal[members])
        with np.errstate(all="ignore"):
            s = circuit.s_parameters(point, freq[inside])
        errors[members] = np.where(
            solved, fit_error(s, np.array([measured[k].s[inside] for k in members])), 100.0
        )
    return errors
