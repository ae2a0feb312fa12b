"""A plan's biases against its limits."""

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
        limits = Limits(**planned.limits)
        vds = [limits.vds_min, limits.vds_max, limits.vds_max, limits.vds_min, limits.vds_min]
        vgs = [limits.vgs_min, limits.vgs_min, limits.vgs_max, limits.vgs_max, limits.vgs_min]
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
