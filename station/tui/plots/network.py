"""Charts of one two-port, measured and perhaps modelled."""

import numpy as np

from models.data import Complex, Real, TwoPort
from models.network import current_gain, maximum_gain
from station.quantities import format_quantity
from station.tui.plots.chart import Series
from station.tui.plots.smith import PolarChart, SmithChart
from station.tui.plots.xy import FREQUENCY, Axis, XyChart
from station.tui.text import BLUE, GREEN, ORANGE, PINK, WHITE

_ENTRIES = {"S11": (0, 0, BLUE), "S22": (1, 1, ORANGE), "S21": (1, 0, GREEN), "S12": (0, 1, PINK)}
_MARKS = 8


def smith(title: str, measured: TwoPort, model: Complex | None = None) -> SmithChart:
    return SmithChart(title, _loci(("S11", "S22"), measured, model), _band(measured))


def polar(name: str, measured: TwoPort, model: Complex | None = None) -> PolarChart:
    return PolarChart(name, _loci((name,), measured, model), _band(measured))


def gain(title: str, measured: TwoPort, model: Complex | None = None) -> XyChart:
    def gains(s: Complex) -> dict[str, Real]:
        with np.errstate(all="ignore"):
            return {
                "S21": 20 * np.log10(abs(s[:, 1, 0])),
                "MAG/MSG": 10 * np.log10(maximum_gain(s)),
                "h21": 20 * np.log10(current_gain(s)),
            }

    fitted = {} if model is None else gains(model)
    traces = [
        (name, colour, (measured.freq, values), (measured.freq, fitted[name]) if fitted else None)
        for (name, values), colour in zip(gains(measured.s).items(), (GREEN, PINK, BLUE), strict=True)
    ]
    return XyChart(title, FREQUENCY, Axis("Gain", "dB", depth=80), _series(traces))


Trace = tuple[str, str, tuple[Real, Real], tuple[Real, Real] | None]


def _loci(names: tuple[str, ...], measured: TwoPort, model: Complex | None) -> list[Series]:
    def locus(s: Complex, name: str) -> tuple[Real, Real]:
        values = s[:, _ENTRIES[name][0], _ENTRIES[name][1]]
        return values.real, values.imag

    return _series(
        [
            (name, _ENTRIES[name][2], locus(measured.s, name), None if model is None else locus(model, name))
            for name in names
        ]
    )


def _series(traces: list[Trace]) -> list[Series]:
    """The measurement is a line. A model is a few marks, since a good one would hide it as a line."""
    series = [
        Series(*measured, colour, name, "line" if len(measured[0]) > 1 else "•")
        for name, colour, measured, _ in traces
    ]
    for index, (*_, model) in enumerate(traces):
        if model:
            few = _evenly_along(*model)
            last = index == len(traces) - 1
            series.append(Series(model[0][few], model[1][few], WHITE, "model" * last, "×"))
    return series


def _evenly_along(x: Real, y: Real) -> np.ndarray:
    steps = (np.nan_to_num(np.diff(values), posinf=0, neginf=0) for values in (x, y))
    distance = np.cumsum(np.append(0, np.hypot(*steps)))
    return np.unique(np.searchsorted(distance, np.linspace(0, distance[-1], _MARKS)))


def _band(network: TwoPort) -> str:
    return " to ".join(dict.fromkeys(format_quantity(freq, "Hz", 3) for freq in network.freq[[0, -1]]))
