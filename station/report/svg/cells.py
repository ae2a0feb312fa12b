"""Maps of coloured cells: a quantity over the biases, or over a wafer's dies."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from models.data import Real
from station.report.svg.axis import Axis, Scale
from station.report.svg.chart import Series, legend_of
from station.report.svg.colours import BLANK, ramp
from station.report.svg.frame import Frame, label_width
from station.report.svg.markup import Key, Pen, element, text, trace

_SHADES = [ramp(fraction) for fraction in np.linspace(0, 1, 48)]
_MOST_LEVELS = 64  # finer than this, cells are merged
_BAR = 10  # pixels wide


def swatch(colour: str) -> Pen:
    return Pen(colour, None, "square", 5)


@dataclass(frozen=True, eq=False)
class CellMap:
    """The points need form no grid. Where several share a cell, it shows their median."""

    x: Axis
    y: Axis
    at: tuple[Real, Real]
    colour: Axis  # a limit that the values pass is shown by a point on the colour bar
    values: Real
    blank: str = "no value"  # what NaN means
    overlay: Sequence[Series] = ()
    square: bool = False

    def legend(self) -> list[Key]:
        blanks = not np.isfinite(self.values).all()
        return legend_of(self.overlay) + [(self.blank, swatch(BLANK))] * blanks

    def svg(self) -> str:
        if not np.isfinite(self.values).any():
            return ""
        scale = self.colour.fitted(self.values, 0.0)
        fractions = scale.fraction(self.values)
        if scale.axis.log:
            fractions = np.where(self.values <= 0, -1.0, fractions)
        grid = Grid(self.x, self.y, *self.at, right=label_width(scale) + 44, square=self.square)
        members = defaultdict(list)
        for cell, fraction in zip(grid.cells, fractions.tolist(), strict=True):
            members[cell].append(fraction)
        inside = grid.filled({cell: _shade(found) for cell, found in members.items()})
        inside += "".join(trace(*grid.frame.place(*one.points), one.pen) for one in self.overlay)
        return grid.frame.around(inside, _colour_bar(grid.frame, scale, fractions), grid=False)


@dataclass(frozen=True, eq=False)
class CategoryMap:
    """Square cells, each in the colour of its name."""

    x: Axis
    y: Axis
    at: tuple[Real, Real]
    names: Sequence[str]
    colours: dict[str, str]
    overlay: Sequence[Series] = ()

    def legend(self) -> list[Key]:
        used = [(name, swatch(colour)) for name, colour in self.colours.items() if name in self.names]
        return used + legend_of(self.overlay)

    def svg(self) -> str:
        grid = Grid(self.x, self.y, *self.at, right=12, square=True)
        inside = grid.filled(
            {cell: self.colours[name] for cell, name in zip(grid.cells, self.names, strict=True)}
        )
        inside += "".join(trace(*grid.frame.place(*one.points), one.pen) for one in self.overlay)
        return grid.frame.around(inside, grid=False)


class Grid:
    """A frame, and in it a cell round each point."""

    def __init__(self, x_axis: Axis, y_axis: Axis, x: Real, y: Real, right: float, square: bool) -> None:
        (columns, x_edges), (rows, y_edges) = _bands(x, square), _bands(y, square)
        frame = Frame(x_axis.fitted(x_edges, 0.0), y_axis.fitted(y_edges, 0.0), right)
        if square:
            width, height = frame.box[2:]
            side = min(width / np.ptp(x_edges), height / np.ptp(y_edges))
            frame = replace(frame, x=frame.x.spanning(width / side), y=frame.y.spanning(height / side))
        self.frame, self.gap = frame, 0.7 * square
        self.cells = list(zip(columns.tolist(), rows.tolist(), strict=True))
        self._columns, self._rows = (pixels.tolist() for pixels in frame.place(x_edges, y_edges))

    def filled(self, colours: dict[tuple[int, int], str]) -> str:
        outlines, gap = defaultdict(list), self.gap
        for (column, row), colour in colours.items():
            (left, right), (top, bottom) = self._columns[column], sorted(self._rows[row])
            outlines[colour].append(
                f"M{left + gap:.1f} {top + gap:.1f}H{right - gap:.1f}V{bottom - gap:.1f}H{left + gap:.1f}z"
            )
        # The stroke closes the seams that a PDF viewer leaves between cells.
        paths = (
            element("path", d="".join(cells), fill=colour, stroke=colour)
            for colour, cells in outlines.items()
        )
        return element("g", "".join(paths), stroke_width=0.5, shape_rendering="crispEdges")


def _bands(values: Real, unit_steps: bool) -> tuple[np.ndarray, Real]:
    """Each value's band, and the bands' `(n, 2)` edges. A wide gap in the sweep stays empty."""
    if unit_steps:
        centres, band = np.unique(values, return_inverse=True)
        return band, centres[:, None] + [-0.5, 0.5]
    centres = _steps(values)
    band = np.searchsorted((centres[1:] + centres[:-1]) / 2, values)
    gaps = np.diff(centres) if len(centres) > 1 else np.ones(1)
    reach = np.minimum(gaps / 2, 2.5 * np.median(gaps))
    below, above = np.r_[reach[0], reach][: len(centres)], np.r_[reach, reach[-1]][: len(centres)]
    return band, np.column_stack([centres - below, centres + above])


def _steps(values: Real) -> Real:
    """The steps of a sweep. A cut through a grid makes none of its own, which would stripe the map."""
    place = (values - values.min()) / (np.ptp(values) or 1.0)
    _, step, counts = np.unique(np.round(place * 1000), return_inverse=True, return_counts=True)
    full = np.flatnonzero(counts >= np.median(counts[step]) / 4)
    kept = np.isin(step, full) | (step < full[0]) | (step > full[-1])
    if len(full) > _MOST_LEVELS:
        step = np.round(place * (_MOST_LEVELS - 1))
    _, step = np.unique(step[kept], return_inverse=True)
    return np.bincount(step, values[kept]) / np.bincount(step)


def _shade(fractions: list[float]) -> str:
    known = sorted(fraction for fraction in fractions if fraction == fraction)
    if not known:
        return BLANK
    return _SHADES[round(min(max(known[len(known) // 2], 0.0), 1.0) * (len(_SHADES) - 1))]


def _colour_bar(frame: Frame, scale: Scale, fractions: Real) -> str:
    left, top, width, height = frame.box
    x, top, height = left + width + 8, top + 7, height - 14
    step = height / len(_SHADES)
    bands = "".join(
        element("path", d=f"M{x:g} {top + height - k * step:.1f}h{_BAR}V{top:g}H{x:g}z", fill=shade)
        for k, shade in enumerate(_SHADES)
    )
    for passed, y, rise, shade in (
        (fractions > 1.001, top, -7, _SHADES[-1]),
        (fractions < -0.001, top + height, 7, _SHADES[0]),
    ):
        if passed.any():
            bands += element("path", d=f"M{x:g} {y:g}h{_BAR}l{-_BAR / 2} {rise}z", fill=shade)
    labels = "".join(
        text(x + _BAR + 3, top + height * (1 - at), label, "start") for at, label in scale.ticks()
    )
    return bands + labels + text(frame.width - 9, top + height / 2, scale.title, upright=True, class_="axis")
