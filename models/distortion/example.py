"""The bias, frequency and drive that the automatic analysis works through, chosen for any device."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from models.data import TonePoint
from models.distortion.predict import sweep
from models.distortion.settings import MAX_PIN_DBM, DistortionSettings
from models.errors import NotEnoughData
from models.large_signal.model import LargeSignalModel

T = TypeVar("T")

# Li's example is 2.4 GHz with tones 4 MHz apart, at 3 V of a 5 V sweep.
_FREQ, _FREQ_OVER_SPACING, _RELATIVE_VDS = 2.4e9, 600, 0.6
_GATE_SWING, _DRAIN_SWING = 0.05, 0.1  # of each tone, as parts of the measured Vgs span and of Vds
_VGS_MARGIN = 0.25  # of the span, kept at each end for the swing
_PROBE_DBM = -100.0


class Example(NamedTuple):
    vgs: float
    vds: float
    freq: float
    spacing: float
    pin_dbm: float


def choose_example(
    model: LargeSignalModel, tones: Sequence[TonePoint], settings: DistortionSettings
) -> Example:
    """What the settings say; else what was measured most, so that curves meet points; else by rule."""
    freq = settings.freq or _commonest([tone.freq for tone in tones]) or _frequency(*model.valid.freq)
    tones = [tone for tone in tones if tone.freq == freq]
    pairs = [tone for tone in tones if tone.spacing and tone.spacing < freq / 5]
    spacing = settings.spacing or _commonest([tone.spacing for tone in pairs]) or freq / _FREQ_OVER_SPACING

    biases = [
        (t.vgs, t.vds) for t in tones if settings.vgs in (None, t.vgs) and settings.vds in (None, t.vds)
    ]
    vgs, vds = _most_measured(model, biases) if biases else (settings.vgs, settings.vds)
    if vds is None:
        levels = model.valid.biases[:, 1]
        vds = round(float(levels[np.argmin(abs(levels - _RELATIVE_VDS * levels.max()))]), 2)
    if vgs is None:
        vgs = _near_peak_gm(model, vds)

    pin_dbm = settings.pin_dbm
    if pin_dbm is None:
        pin_dbm = _commonest([tone.pin_dbm for tone in sorted(pairs, key=lambda tone: tone.pin_dbm)])
    example = Example(vgs, vds, freq, spacing, _PROBE_DBM)
    return example._replace(pin_dbm=_mild_drive(model, example, settings) if pin_dbm is None else pin_dbm)


def gate_span(model: LargeSignalModel, vds: float) -> tuple[float, float]:
    """The Vgs measured near this Vds, which leaves out cold-FET points and corners cut by a power limit."""
    gate, drain = model.valid.biases.T
    away = abs(drain - vds)
    near = gate[away <= away.min() + 0.1 * np.ptp(drain)]
    near = near if np.ptp(near) else gate
    return float(near.min()), float(near.max())


def _commonest(values: Sequence[T]) -> T | None:
    return Counter(values).most_common(1)[0][0] if values else None


def _most_measured(model: LargeSignalModel, biases: list[tuple[float, float]]) -> tuple[float, float]:
    """Of several that were measured equally often, the one with the highest gm."""
    counts = Counter(biases)
    tied = [bias for bias, count in counts.items() if count == max(counts.values())]
    if len(tied) == 1:
        return tied[0]
    circuit = model.circuit()
    point, _ = circuit.try_operating_point(*np.transpose(tied))
    return tied[int(np.argmax(np.nan_to_num(circuit.ids_taylor(point, 1)[1, 0], nan=-np.inf)))]


def _frequency(low: float, high: float) -> float:
    """Inside the band, with its third harmonic too if that can be."""
    top = high / 3
    digit = 10 ** (np.floor(np.log10(top)) - 1)
    return float(max(min(_FREQ, top // digit * digit), low))


def _near_peak_gm(model: LargeSignalModel, vds: float) -> float:
    low, high = gate_span(model, vds)
    candidates = np.round(low + (high - low) * np.linspace(_VGS_MARGIN, 1 - _VGS_MARGIN, 13), 2)
    circuit = model.circuit()
    point, solved = circuit.try_operating_point(candidates, vds)
    if not solved.any():
        raise NotEnoughData(
            f"The model has no DC solution at Vds {vds:g} V: set the example's bias yourself."
        )
    return float(candidates[np.nanargmax(circuit.ids_taylor(point, 1)[1, 0])])


def _mild_drive(model: LargeSignalModel, example: Example, settings: DistortionSettings) -> float:
    """The highest whole dBm that keeps both swings small and the series true."""
    terminations = settings.terminations
    low, high = gate_span(model, example.vds)
    probe = sweep(model, **example._asdict(), terminations=terminations)
    by_gate = (_GATE_SWING * (high - low)) ** 2 / (8 * terminations.source.real)
    by_drain = (_DRAIN_SWING * example.vds) ** 2 * (1 / terminations.load).real / 2
    watts = np.nanmin([by_gate, by_drain / 10 ** (probe.gain_db[0] / 10)])
    top = np.clip(np.round(10 * np.log10(max(watts, 1e-12) / 1e-3)), _PROBE_DBM, MAX_PIN_DBM)
    tried = sweep(
        model, **example._asdict() | {"pin_dbm": top - np.arange(0, 30, 2)}, terminations=terminations
    )
    return float(tried.pin_dbm[np.argmin(tried.overdriven)])
