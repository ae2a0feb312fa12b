"""The fit error, the intrinsic elements and the figures of merit at every bias."""

from collections.abc import Iterator

import numpy as np

from models.data import Real
from models.small_signal.circuit import unit
from models.small_signal.result import SmallSignalResult
from station.pipeline.figures import format_figure
from station.quantities import format_quantity
from station.report.blocks import Block, Figure, Note, Section, Table
from station.report.plots import mapped, over_bias
from station.report.subject import Subject
from station.report.svg.axis import Axis
from station.report.svg.chart import Series
from station.report.svg.markup import marks
from station.report.wording import fixed, hertz, joined, percent

_MOST_IN_A_TABLE = 8
_SPANS_DECADES = ("gds", "Ggs", "Ggd")


def _determined(small: SmallSignalResult, name: str) -> Real:
    """NaN where the standard error rivals both the value and the element's usual size."""
    model = small.model
    values = np.where(model.usable, model.intrinsic[name], np.nan)
    usual = np.nanmedian(np.abs(values)) if np.isfinite(values).any() else 0.0
    return np.where(model.intrinsic_stderr[name] <= np.maximum(np.abs(values), usual) / 2, values, np.nan)


def _maps(subject: Subject) -> Iterator[Block]:
    small = subject.model.small_signal
    if not small or len(small.model.vgs) <= _MOST_IN_A_TABLE:
        return
    model, merit = small.model, small.figures
    at = model.vgs, model.vds
    left_out = Series(
        model.vgs[~model.usable], model.vds[~model.usable], marks("#e0301e", "cross"), "left out"
    )
    yield Figure("Fit error", over_bias(*at, Axis("Fit error", "%"), model.error_percent, overlay=[left_out]))
    unmapped = []
    for name in model.intrinsic:
        values = _determined(small, name)
        if not np.nan_to_num(values[mapped(*at)]).any():
            unmapped.append(name)
            continue
        axis = Axis(name, unit(name), log=name in _SPANS_DECADES)
        yield Figure(name, over_bias(*at, axis, values, "undetermined or left out"))

    def fitted(values: Real) -> Real:
        return np.where(model.usable, values, np.nan)

    for name, values, beyond in (
        ("fT", merit.ft, merit.ft_extrapolated),
        ("fmax", merit.fmax, merit.fmax_extrapolated),
    ):
        remark = f"Above {hertz(model.band[1])} it is extrapolated at 20 dB a decade." * bool(beyond.any())
        yield Figure(name, over_bias(*at, Axis(name, "Hz"), fitted(values), "none, or left out"), remark)
    spot = hertz(merit.frequency)
    yield Figure(
        f"K at {spot}",
        over_bias(
            *at,
            Axis("K", "ratio", high=2.0),
            fitted(merit.k),
            "left out",
        ),
    )
    gain = over_bias(*at, Axis("Maximum gain", "dB", low=0.0), fitted(merit.max_gain_db), "left out")
    yield Figure(f"MAG or MSG at {spot}", gain, "MAG where K > 1, else MSG.")
    if unmapped:
        yield Note(f"Zero or undetermined over the whole sweep: {joined(unmapped)}.", "absent")


def _table(subject: Subject) -> Iterator[Block]:
    """Of every bias, where they are too few for a map."""
    small = subject.model.small_signal
    if not small or len(small.model.vgs) > _MOST_IN_A_TABLE:
        return
    model, merit = small.model, small.figures
    rows = [(name, *(format_figure(name, x) for x in values)) for name, values in model.intrinsic.items()]
    for name, values, beyond in (
        ("fT", merit.ft, merit.ft_extrapolated),
        ("fmax", merit.fmax, merit.fmax_extrapolated),
    ):
        rows.append(
            (
                name,
                *(
                    format_quantity(x, "Hz", 3) + " *" * bool(far)
                    for x, far in zip(values, beyond, strict=True)
                ),
            )
        )
    spot = hertz(merit.frequency)
    rows += [
        (f"K at {spot}", *(fixed(k, "", 2) for k in merit.k)),
        (f"MAG or MSG at {spot}", *(fixed(gain, "dB") for gain in merit.max_gain_db)),
        ("Fit error", *map(percent, model.error_percent)),
    ]
    header = [subject.bias(k) + " (left out)" * (not usable) for k, usable in enumerate(model.usable)]
    remark = "* Extrapolated at 20 dB a decade." * bool(
        (merit.ft_extrapolated | merit.fmax_extrapolated).any()
    )
    yield Table(
        "Intrinsic elements and figures of merit", ("", *header), rows, remark, 6 if len(header) < 3 else 12
    )


SECTION = Section("Over bias", (_maps, _table))
