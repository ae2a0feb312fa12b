"""Lines and marks on rectangular axes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from models.data import Mask
from station.report.svg.axis import Axis
from station.report.svg.frame import Frame
from station.report.svg.markup import Key, Pen, marks, trace

_FAINT = 0.3


@dataclass(frozen=True, eq=False)
class Series:
    x: ArrayLike
    y: ArrayLike
    pen: Pen
    label: str = ""
    doubtful: Mask | None = None  # drawn faint

    def __post_init__(self) -> None:
        if not self.pen.mark and np.isfinite(self.points).all(axis=0).sum() == 1:
            # A line through one point would not show.
            object.__setattr__(self, "pen", marks(self.pen.colour, "square"))

    @property
    def points(self) -> np.ndarray:
        """`(2, n)`."""
        return np.array(np.broadcast_arrays(self.x, self.y), float).reshape(2, -1)


def legend_of(series: Sequence[Series]) -> list[Key]:
    """Leaves out what has nothing to show."""
    keys: dict[str, Pen] = {}
    for one in series:
        if one.label and np.isfinite(one.points).all(axis=0).any():
            keys.setdefault(one.label, one.pen)
    return list(keys.items())


@dataclass(frozen=True, eq=False)
class Chart:
    x: Axis
    y: Axis
    series: Sequence[Series]
    keys: Sequence[Key] = ()  # in the legend, after the labelled series

    def legend(self) -> list[Key]:
        return [*legend_of(self.series), *self.keys]

    def svg(self) -> str:
        points = np.hstack([np.empty((2, 0)), *(one.points for one in self.series)])
        x, y = points[:, np.isfinite(points).all(axis=0)]
        if not x.size:
            return ""
        frame = Frame(self.x.fitted(x, 0.025), self.y.fitted(y))
        return frame.around("".join(_drawn(one, frame) for one in self.series))


def _drawn(series: Series, frame: Frame) -> str:
    x, y = frame.place(*series.points)
    if series.doubtful is None or not series.doubtful.any():
        return trace(x, y, series.pen)
    return trace(x, y, series.pen, _FAINT) + trace(x, np.where(series.doubtful, np.nan, y), series.pen)
