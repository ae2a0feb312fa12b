"""The currents of the last few minutes, in which a device can be seen to settle or drift."""

from collections.abc import Sequence

import numpy as np

from station.measure.safety.outputs import Reading
from station.tui.plots.chart import Chart, Series
from station.tui.plots.xy import IDS, Axis, XyChart
from station.tui.text import BLUE, ORANGE


def history_charts(history: Sequence[tuple[float, Reading]]) -> list[Chart]:
    rows = [(time, reading.drain.current, reading.gate.current) for time, reading in history]
    times, drain, gate = np.array(rows, float).reshape(-1, 3).T
    before = Axis("Time to the latest reading (s)")
    return [
        XyChart(
            title,
            before,
            axis,
            [Series(times - times[-1:], values, colour, mark="dots")],
            empty="No bias yet",
        )
        for title, axis, values, colour in (
            ("Drain current", IDS, drain, BLUE),
            ("Gate current", Axis("Ig", "A"), gate, ORANGE),
        )
    ]
