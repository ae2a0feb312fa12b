"""How far to trust an extraction, in plain sentences."""

from collections.abc import Iterable, Sequence

import numpy as np

from models.small_signal.circuit import unit
from models.small_signal.direct.cold import is_cold, is_reciprocal, low_band_y
from models.small_signal.fit.joint import LEAKAGE
from models.small_signal.fit.scatter import FEWEST_FOR_NOISE, Scatter
from models.small_signal.fit.setup import Setup
from models.small_signal.model import SmallSignalModel
from models.small_signal.result import LeftOut
from models.small_signal.sweep import Trace, spread

POOR_FIT = 5.0  # percent
_PREFIXES = dict(zip(range(-15, 12, 3), ["f", "p", "n", "µ", "m", "", "k", "M", "G"], strict=True))


def _written(value: float, symbol: str) -> str:
    power = int(np.clip(np.log10(abs(value)) // 3 * 3, -15, 9)) if value and np.isfinite(value) else 0
    return f"{value / 10.0**power:.3g} {_PREFIXES[power]}{symbol}"


def _listed(names: Iterable[str]) -> str:
    *first, last = names
    return f"{', '.join(first)} and {last}" if first else last


def about_the_device(traces: Sequence[Trace]) -> list[str]:
    """Whether this is a common-source FET with its gate on port 1."""
    hot = [trace for trace in traces if not is_cold(trace) or not np.isfinite(trace.point.vds)]
    hot = [hot[k] for k in spread(len(hot), 64)]
    active = [trace for trace in hot if not is_reciprocal(trace)]
    if not active:
        return [
            "No bias shows any gain: the device is passive, switched off or not contacted, "
            "so this is no model of a working FET."
        ]
    y = np.array([low_band_y(trace) for trace in active])
    if np.mean(np.abs(y[:, 0, 1]) > np.abs(y[:, 1, 0])) > 0.5:
        return ["The gain is from port 2 to port 1, so the ports seem swapped: the gate must be port 1."]
    points = [trace.point for trace in active]
    draws = [p.vgs > 0.5 and p.igs > max(3e-4 * p.ids, 1e-7) for p in points if p.igs is not None and p.ids]
    if np.mean(y[:, 0, 0].real > np.abs(y[:, 0, 0].imag)) > 0.7 or (draws and np.mean(draws) > 0.7):
        return [
            "The input conducts at most active biases, as a bipolar transistor's does: "
            "this may not be a FET, and the elements may have no physical meaning."
        ]
    return []


def about_the_fit(model: SmallSignalModel, scatter: Scatter, settled: bool) -> list[str]:
    warnings = []
    error = float(np.median(model.error_percent[model.usable]))
    if not error <= POOR_FIT:
        cause = (
            "The data are very noisy."
            if scatter.at_noise
            else "Check the calibration and de-embedding, try a lower fmax, and see that it is a FET."
        )
        warnings.append(f"The fit is poor, with a median error of {error:.3g} %: do not rely on it. {cause}")
    elif (poor := int((model.error_percent[model.usable] > POOR_FIT).sum())) > model.usable.sum() / 20:
        warnings.append(
            f"The fit error is above {POOR_FIT:g} % at {poor} of {model.usable.sum()} biases: "
            "do not rely on their elements."
        )
    if not settled:
        warnings.append(
            "The joint fit was still creeping when it stopped, so the shell is poorly determined."
        )
    return warnings


def about_the_data(traces: Sequence[Trace], scatter: Scatter, discordant: bool) -> list[str]:
    if (count := int(np.median([len(trace.freq) for trace in traces]))) < FEWEST_FOR_NOISE:
        return [
            f"With {'one frequency' if count == 1 else f'only {count} frequencies'} at a bias, the shell is "
            "poorly determined and a small fit error proves little. Fix the extrinsic elements if they are "
            "known, or measure a broad band."
        ]
    if len(traces) == 1:
        return [
            "One bias barely separates the shell from the intrinsic FET: measure more, cold ones above all."
        ]
    if discordant:
        return [
            "The fit is close, but different regions of bias ask for different shells: the device has an "
            "effect that the circuit lacks. The standard errors are widened for that, but are only a guide."
        ]
    if not scatter.at_noise:
        return [
            "The circuit misses the data by more than their noise. The standard errors are widened for that, "
            "but are only a guide."
        ]
    return []


def undetermined(model: SmallSignalModel, setup: Setup) -> tuple[tuple[str, ...], list[str]]:
    """Elements within three standard errors of zero, unless that error is itself too small to matter."""

    def vague(name: str, value: np.ndarray | float, error: np.ndarray | float) -> np.ndarray:
        return np.logical_not(error <= np.maximum(np.abs(value) / 3, 0.01 * setup.natural(name)))

    shell = {
        name: f"{name} ({_written(value, unit(name))} ± {_written(model.extrinsic_stderr[name], unit(name))})"
        for name, value in model.extrinsic.items()
        if vague(name, value, model.extrinsic_stderr[name])
    }
    inside = [
        name
        for name, values in model.intrinsic.items()
        if vague(name, values, model.intrinsic_stderr[name])[model.usable].mean() > 0.5
    ]
    warnings = []
    if shell:
        warnings.append(f"Undetermined by these data: {_listed(shell.values())}. Fix any that you know.")
    if inside:
        where = " at most biases" if model.usable.sum() > 1 else ""
        warnings.append(f"Undetermined{where}, of the intrinsic elements: {_listed(inside)}.")
    return (*shell, *inside), warnings


def on_bounds(model: SmallSignalModel, setup: Setup) -> tuple[tuple[str, ...], list[str]]:
    """Zero is the true gm, gds or tau of a few biases of most sweeps, so a few there are no news."""
    found = {}
    for name, value in model.extrinsic.items():
        if len(ends := set(setup.limits(name))) == 2 and value in ends:
            found[name] = f"{name} at {_written(value, unit(name))}"
    total = int(model.usable.sum())
    for name, values in model.intrinsic.items():
        counted = model.usable & ~((name == "gm") & (model.vds == 0))
        count = int(np.isin(values[counted], setup.limits(name)).sum())
        expected = 0 if name in setup.settings.bounds else total if name in LEAKAGE else total // 10
        if name not in setup.settings.fixed and count > expected:
            found[name] = f"{name} at {count} of {total} biases" if total > 1 else name
    if not found:
        return (), []
    return tuple(found), [f"On a bound, so set by it and not by the data: {_listed(found.values())}."]


def about_negative(names: Sequence[str]) -> list[str]:
    if not names:
        return []
    return [
        f"{_listed(names)} went below zero at some biases: the data are fitted to their noise that way and "
        "no other, as with a transcapacitance. Set bounds to forbid it."
    ]


def about_left_out(left_out: Sequence[LeftOut]) -> list[str]:
    biases = {item.point for item in left_out if item.freq is None}
    everywhere = [_written(item.freq, "Hz") for item in left_out if item.point is None and item.freq]
    single = sum(item.point is not None and item.freq is not None for item in left_out)
    parts = []
    if biases:
        parts.append(f"{len(biases)} {'bias' if len(biases) == 1 else 'biases'}")
    if everywhere:
        named = ", ".join(everywhere) if len(everywhere) <= 4 else f"{len(everywhere)} frequencies"
        parts.append(f"{named} at every bias")
    if single:
        parts.append(f"{single} single {'reading' if single == 1 else 'readings'}")
    return [f"Left out of the fit as flagged, missing or far off: {_listed(parts)}."] if parts else []
