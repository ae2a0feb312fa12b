"""A plan's biases against its limits."""

import math

from station.config.plan import Limits
from station.measure.preview import Preview
from station.measure.wording import TITLES
from station.tui.plots.chart import Series
from station.tui.plots.xy import VDS, VGS, XyChart
from station.tui.text import BLUE, GREY, RED, YELLOW


def bias_chart(planned: Preview | None, chosen: str) -> XyChart:
    """The sequence `chosen` stands out, if there is one of that name."""
    series = []
    if planned:
        vds, vgs = zip(*outline(Limits(**planned.limits)), strict=True)
        series.append(Series(vds, vgs, YELLOW, "limits"))
        in_front = [sequence for sequence in planned.sequences if sequence.name == chosen]
        biases = [bias for sequence in planned.sequences for bias in sequence.biases]
        groups = [(biases, GREY if in_front else BLUE, "")]
        groups += [(list(sequence.biases), BLUE, TITLES[chosen]) for sequence in in_front]
        for group, colour, label in groups:
            series.append(Series([b.vds for b in group], [b.vgs for b in group], colour, label, "dots"))
        if past := [bias for bias in biases if not bias.within_limits]:
            series.append(Series([b.vds for b in past], [b.vgs for b in past], RED, "past", "×"))
    return XyChart("Biases and limits", VDS, VGS, series, empty="Correct the plan first")


def outline(limits: Limits) -> list[tuple[float, float]]:
    """Vds and Vgs of the corners, all the way round. `vdg_max` cuts off the one of low Vgs and high Vds."""
    reach = limits.vdg_max or math.inf
    low, high = max(limits.vgs_min, limits.vds_min - reach), limits.vgs_max
    left, right = limits.vds_min, min(limits.vds_max, high + reach)
    cut = [(min(right, low + reach), low), (right, max(low, right - reach))]
    return [(left, low), *cut, (right, high), (left, high), (left, low)]
