"""Distortion of a fitted model at one point, or over bias and drive, with every reason for doubt."""

import math
from dataclasses import fields
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from models.distortion.amplifier import Control
from models.distortion.levels import Driven, drive
from models.distortion.results import Prediction, Sweep
from models.distortion.settings import Engine, Terminations, check_bias, check_drive, check_tones
from models.distortion.shares import coefficients, im3_shares
from models.distortion.spectrum import FUNDAMENTAL
from models.errors import ModelError, NotConverged
from models.large_signal.model import Current, LargeSignalModel

FIFTY_OHM = Terminations()
_OVERDRIVEN = {
    "volterra": "The drive is too large for the Volterra series{}: lower it, or use harmonic balance.",
    "hb": "The waveforms are sharper than harmonic balance resolves{}: the levels are approximate.",
}


def predict(
    model: LargeSignalModel,
    *,
    vgs: float,
    vds: float,
    freq: float,
    pin_dbm: float,
    spacing: float | None = None,
    engine: Engine = "volterra",
    current: Current = "dispersive",
    terminations: Terminations = FIFTY_OHM,
) -> Prediction:
    """One tone at `freq`, or two at `freq` -/+ `spacing`/2, each of available power `pin_dbm`."""
    driven = drive_model(model, vgs, vds, pin_dbm, freq, spacing, engine, current, terminations)
    if not driven.converged[0]:
        model.circuit(current).operating_point(vgs, vds)  # raises its own error if the bias is at fault
        if engine == "volterra":
            raise NotConverged(_OVERDRIVEN[engine].format(""))
        raise NotConverged(
            f"Harmonic balance did not converge at Vgs {vgs:g} V, Vds {vds:g} V, {pin_dbm:g} dBm. "
            "Lower the drive; with these terminations the amplifier may also be unstable."
        )
    levels = {name: float(values[0]) for name, values in driven.levels.items()}
    fund_dbm = levels["fund_dbm"]
    levels["hd2_dbc"], levels["hd3_dbc"] = levels["h2_dbm"] - fund_dbm, levels["h3_dbm"] - fund_dbm
    levels["im3_dbc"] = max(levels["im3_low_dbm"], levels["im3_high_dbm"]) - fund_dbm
    optional = {field.name for field in fields(Prediction) if field.type == float | None}
    numbers: dict = {name: None if name in optional and math.isnan(x) else x for name, x in levels.items()}
    series = driven.series
    return Prediction(
        engine=engine,
        current=current,
        freq=freq,
        spacing=spacing,
        terminations=terminations,
        coefficients=coefficients(series.amplifier.circuit, series.quiescent[:, 0]),
        im3_shares=im3_shares(driven) if spacing and engine == "volterra" else (),
        warnings=summarise(model, driven, engine, current).warnings,
        **numbers,
    )


def sweep(
    model: LargeSignalModel,
    *,
    vgs: ArrayLike,
    vds: ArrayLike,
    freq: float,
    pin_dbm: ArrayLike,
    spacing: float | None = None,
    engine: Engine = "volterra",
    current: Current = "dispersive",
    terminations: Terminations = FIFTY_OHM,
) -> Sweep:
    """As `predict`, where any of `vgs`, `vds` and `pin_dbm` may be a list."""
    driven = drive_model(model, vgs, vds, pin_dbm, freq, spacing, engine, current, terminations)
    return summarise(model, driven, engine, current)


def drive_model(
    model: LargeSignalModel,
    vgs: ArrayLike,
    vds: ArrayLike,
    pin_dbm: ArrayLike,
    freq: float,
    spacing: float | None,
    engine: Engine,
    current: Current,
    terminations: Terminations,
) -> Driven:
    if engine not in get_args(Engine):
        raise ModelError(f"there is no engine {engine!r}: choose {' or '.join(get_args(Engine))}")
    check_tones(freq, spacing)
    lengths = {np.size(x) for x in (vgs, vds, pin_dbm)} - {1}
    if len(lengths) > 1 or 0 in lengths or max(np.ndim(x) for x in (vgs, vds, pin_dbm)) > 1:
        raise ModelError("Vgs, Vds and the input power must be numbers, or lists of one length")
    for gate, drain, level in np.broadcast(vgs, vds, pin_dbm):
        check_bias(gate, drain)
        check_drive(level)
    circuit = model.circuit(current)
    return drive(
        circuit, vgs, vds, pin_dbm, freq=freq, spacing=spacing, engine=engine, terminations=terminations
    )


def summarise(model: LargeSignalModel, driven: Driven, engine: Engine, current: Current) -> Sweep:
    amplifier, converged = driven.series.amplifier, driven.converged
    v, u, power = driven.waveforms[Control.V], driven.waveforms[Control.U], driven.dissipation
    extrapolated = np.array(
        [bool(ok and model.valid.warnings(*x)) for ok, *x in zip(converged, v, u, power, strict=True)]
    )

    warnings = []
    if (failed := ~converged & ~driven.overdriven).any():
        warnings.append(f"No steady state was found{_where(driven, failed)}: those points have no values.")
    if driven.overdriven.any():
        warnings.append(_OVERDRIVEN[engine].format(_where(driven, driven.overdriven)))
    # A series that has diverged says nothing true about the swing.
    real = extrapolated & ~driven.overdriven if engine == "volterra" else extrapolated
    if real.any():
        warnings += model.valid.warnings(v[real], u[real], power[real])
    else:
        bias = driven.series.quiescent[:, converged]
        warnings += (
            model.valid.warnings(*bias[[Control.V, Control.U, Control.POWER_STATE]]) if bias.size else ()
        )
    return Sweep(
        engine=engine,
        current=current,
        freq=amplifier.freq,
        spacing=amplifier.spacing,
        converged=converged,
        overdriven=driven.overdriven,
        extrapolated=extrapolated,
        warnings=(*warnings, *_frequency_warnings(model, driven), *_stability_warnings(driven)),
        **driven.levels,
    )


def _where(driven: Driven, points: np.ndarray) -> str:
    if len(points) == 1:
        return ""
    spans = []
    for name, label, unit in (("pin_dbm", "Pin", "dBm"), ("vgs", "Vgs", "V"), ("vds", "Vds", "V")):
        if np.ptp(driven.levels[name]):
            low, high = driven.levels[name][points].min(), driven.levels[name][points].max()
            spans.append(f"{label} {low:.3g}{f' to {high:.3g}' if high > low else ''} {unit}")
    return f" at {points.sum()} of {len(points)} points" + (f" ({', '.join(spans)})" if spans else "")


def _frequency_warnings(model: LargeSignalModel, driven: Driven) -> list[str]:
    amplifier, (low, high) = driven.series.amplifier, model.valid.freq
    band = f"the fitted band of {low / 1e9:.4g} to {high / 1e9:.4g} GHz"
    warnings = []
    if not 0.999 * low <= amplifier.freq <= 1.001 * high:
        warnings.append(f"{amplifier.freq / 1e9:.4g} GHz is outside {band}: the model is extrapolated there.")
    elif 3 * amplifier.freq > 1.001 * high:
        warnings.append(f"The third harmonic lies above {band}: the harmonics are extrapolated.")
    if amplifier.spacing and 2 * np.pi * amplifier.spacing * min(amplifier.circuit.times) < 3:
        warnings.append(
            "Heating and traps follow tones this close, so the intermodulation depends on their time "
            "constants, which DC and S-parameter sweeps do not measure."
        )
    return warnings


def _stability_warnings(driven: Driven) -> list[str]:
    series = driven.series
    negative = series.terminal_currents(1)[0][:, series.amplifier.spectrum.index(FUNDAMENTAL)].real < 0
    if not negative.any():
        return []
    return [
        f"The gate's negative resistance outweighs the source's{_where(driven, negative)}: "
        "with these terminations the amplifier may oscillate."
    ]
