"""The circuit against the S-parameters: after the direct step, the GA and the joint fit."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from models.data import Complex, Real, TwoPort
from models.network import current_gain, maximum_gain, stability_factor, unilateral_gain
from models.small_signal.evaluate import model_s
from models.small_signal.model import SmallSignalModel
from models.small_signal.result import Estimate, SmallSignalResult
from models.small_signal.sweep import spread
from station.report.blocks import Block, Figure, Heading, Section, Table
from station.report.plots import DATA, FREQUENCY, MOST_MARKS, MOST_VERTICES, s_parameter_row, smooth
from station.report.subject import Subject
from station.report.svg.axis import Axis
from station.report.svg.chart import Chart, Series
from station.report.svg.colours import BLUE, GREEN, GREY, ORANGE, RED
from station.report.svg.markup import Pen, marks
from station.report.wording import band, counted, hertz, joined, only_if, percent, sentence

_PENS = {"direct": Pen(ORANGE, "dashed", width=1.3), "GA": Pen(GREEN, "dotted", width=2), "final": Pen(BLUE)}
_LOG_FREQUENCY = Axis("Frequency", "Hz", log=True)
_ERROR = Axis("Fit error", "%", log=True)
_MOST_NAMED = 6


def _steps(small: SmallSignalResult) -> dict[str, Estimate | SmallSignalModel]:
    return {"direct": small.direct, "GA": small.genetic, "final": small.model}


def _in_band(subject: Subject, index: int) -> TwoPort:
    sweep, (low, high) = subject.sweeps[index], subject.model.linear.band
    inside = np.flatnonzero((sweep.freq >= low) & (sweep.freq <= high))
    inside = inside[np.argsort(sweep.freq[inside])]
    return TwoPort(sweep.freq[inside], sweep.s[inside])


def _smith_charts(subject: Subject) -> Iterator[Block]:
    if not (small := subject.model.small_signal) or not subject.sweeps:
        return
    errors = small.model.error_percent
    worst = int(np.argmax(np.where(small.model.usable, np.nan_to_num(errors), -1)))
    for index in dict.fromkeys((subject.shown, worst)):
        lead = "At " if index == subject.shown else "The worst fitted bias, "
        data = _in_band(subject, index)
        if not data.freq.size:
            continue
        yield Heading(
            f"{lead}{subject.bias(index)}: {percent(errors[index])} off, {band(*data.freq[[0, -1]])}"
        )
        models = {
            name: (model_s(step, smooth(data.freq), index), _PENS[name])
            for name, step in _steps(small).items()
        }
        yield from s_parameter_row((subject.measured, data.s), models)


def _gains(s: Complex) -> dict[str, Real]:
    return {
        "|h21|": 20 * np.log10(current_gain(s)),
        "MAG or MSG": 10 * np.log10(maximum_gain(s)),
        "Mason's U": 10 * np.log10(unilateral_gain(s)),
    }


def _against_frequency(subject: Subject) -> Iterator[Block]:
    if not (small := subject.model.small_signal) or not subject.sweeps:
        return
    index = subject.shown
    data = _in_band(subject, index)
    if data.freq.size < 2:
        return
    yield Heading(f"Gain and stability at {subject.bias(index)}")
    dots = np.unique(np.geomspace(1, len(data.freq), MOST_MARKS).round().astype(int) - 1)
    freq = np.geomspace(data.freq[data.freq > 0][0], data.freq[-1], 60)
    s = model_s(small.model, freq, index)
    measured, series = _gains(data.s[dots]), []
    for (name, gain), colour in zip(_gains(s).items(), (BLUE, RED, GREEN), strict=True):
        series += [
            Series(freq, gain, Pen(colour), name),
            Series(data.freq[dots], measured[name], marks(colour), name),
        ]
    yield Figure("Gain", Chart(_LOG_FREQUENCY, Axis("Gain", "dB"), series, [(subject.measured, marks(GREY))]))

    dots, k = spread(len(data.freq), MOST_MARKS), stability_factor(s)
    top = float(np.clip(1.2 * np.fmax.reduce(k), 1.2, 5))
    series = [
        Series(freq[[0, -1]], 1.0, Pen(GREY, "dashed", width=1), "K = 1"),
        Series(data.freq[dots], np.maximum(stability_factor(data.s[dots]), -top), DATA, subject.measured),
        Series(freq, k, _PENS["final"], "final"),
    ]
    yield Figure("Rollett's stability factor", Chart(FREQUENCY, Axis("K", "ratio", high=top), series))

    shown = spread(len(data.freq), MOST_VERTICES)
    freq, s = data.freq[shown], data.s[shown]
    scale = np.sqrt(np.nanmean(np.abs(s) ** 2, axis=0))
    series = [
        Series(
            freq, 100 * (np.abs(model_s(step, freq, index) - s) / scale).mean(axis=(1, 2)), _PENS[name], name
        )
        for name, step in _steps(small).items()
    ]
    yield Figure("Error against frequency", Chart(FREQUENCY, _ERROR, series))


def _steps_compared(subject: Subject) -> Iterator[Block]:
    if not (small := subject.model.small_signal):
        return
    yield Heading("Direct extraction, genetic algorithm (GA) and final joint fit")
    errors = {name: np.sort(step.error_percent[small.model.usable]) for name, step in _steps(small).items()}
    rows = [
        (name, *(percent(x, 3) for x in np.nanpercentile(found, [50, 95, 100])))
        for name, found in errors.items()
        if np.isfinite(found).any()
    ]
    measure = "A bias's error is the rms miss over the rms of the data, averaged over the four Sij."
    header = ("Step", "Median", "95th percentile", "Worst") if len(errors["final"]) > 1 else ("Step", "Error")
    yield Table("Fit error", header, [row[: len(header)] for row in rows], measure, span=4)

    history = small.history
    generations = np.arange(1, len(history.best) + 1)
    shown = spread(len(generations), MOST_VERTICES)
    series = [
        Series(generations[shown], history.median[shown], Pen(GREY), "median"),
        Series(generations[shown], history.best[shown], Pen(GREEN), "best"),
    ]
    yield Figure(
        "GA convergence",
        Chart(Axis("Generation", "count", whole=True), _ERROR, series),
        f"{counted(len(history.genes), 'gene')} on {counted(len(history.points), 'bias', 'biases')}; "
        f"{history.evaluations} evaluations; stopped by {history.stopped_by.replace('_', ' ')}.",
    )
    if (count := len(errors["final"])) > 1:
        shown = spread(count, MOST_VERTICES)
        series = [
            Series(100 * (shown + 1) / count, found[shown], _PENS[name], name)
            for name, found in errors.items()
        ]
        yield Figure("Errors in rising order", Chart(Axis("Share of the biases", "%"), _ERROR, series))


def _left_out(subject: Subject) -> Iterator[Block]:
    if not (small := subject.model.small_signal):
        return
    by_reason = defaultdict(list)
    for item in small.left_out:
        # An outlier's reason ends in its own error.
        reason, _, detail = item.reason.partition(", with a fit error of ")
        where = "every bias" if item.point is None else subject.bias(item.point)
        what = where if item.freq is None else f"{hertz(item.freq)} at {where}"
        by_reason[reason].append(f"{what} ({detail} off)" if detail else what)
    rows = [
        (
            sentence(reason),
            str(len(found)),
            joined([*found[:_MOST_NAMED], only_if(len(found) > _MOST_NAMED, "…")], "; "),
        )
        for reason, found in by_reason.items()
    ]
    cut = any(len(found) > _MOST_NAMED for found in by_reason.values())
    yield Table(
        "Left out of the fit",
        ("Why", "Count", "What"),
        rows,
        only_if(cut, "model.json lists them all."),
        words=(0, 2),
    )


SECTION = Section("S-parameters", (_smith_charts, _against_frequency, _steps_compared, _left_out))
