"""The equivalent circuit with its values. The shell is laid out from its own list of branches."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from models.small_signal.circuit import DRAIN, GATE, SOURCE_LEG, Branch, Circuit
from station.report.svg.markup import Key, element, text

# Each symbol runs from (0, 0) to (_LENGTH, 0).
_LENGTH = 64
_RESISTOR = "M0 0h14l3-7 6 14 6-14 6 14 6-14 6 14 3-7h14"
_SYMBOLS = {
    "R": _RESISTOR,
    "G": _RESISTOR,
    "g": _RESISTOR,
    "C": "M0 0h28m0-12v24m8 0v-24m0 12h28",
    "L": "M0 0h10" + "a5.5 7 0 0 1 11 0" * 4 + "h10",
    "source": "M0 0h14l18-15 18 15-18 15-18-15m36 0h14M23 0h18m-6-4l6 4-6 4",
}
_TOP, _BOTTOM = 0.0, 170.0  # the rail of the gate and the drain, and that of the intrinsic source
_COLUMN, _RUN, _LOOP = 108, 80, 62  # beside a shunt element; along a series one; up to one across it


@dataclass(frozen=True, eq=False)
class Schematic:
    circuit: Circuit
    values: Mapping[str, str]
    doubtful: Collection[str] = ()

    def legend(self) -> list[Key]:
        return []

    def svg(self) -> str:
        sheet = _Sheet(self.values, self.doubtful)
        ends = _intrinsic(sheet, self.circuit)
        _shell(sheet, self.circuit, *ends)
        return sheet.svg()


class _Sheet:
    def __init__(self, values: Mapping[str, str], doubtful: Collection[str]) -> None:
        self.values, self.doubtful = values, doubtful
        self.parts: list[str] = []
        self._xs: list[float] = []
        self._ys: list[float] = []

    def wire(self, x: float, y: float, route: str) -> None:
        self._xs.append(x)
        self._ys.append(y)
        self.parts.append(element("path", d=f"M{x:g} {y:g}{route}", class_="wire"))

    def joint(self, x: float, y: float, class_: str = "joint", radius: float = 3.0) -> None:
        self.parts.append(element("circle", cx=x, cy=y, r=radius, class_=class_))

    def ground(self, x: float, y: float) -> None:
        self.wire(x, y, "v8m-12 0h24m-20 5h16m-12 5h8")

    def label(self, name: str, x: float, y: float, anchor: str) -> None:
        """Two lines, centred on `y`."""
        doubt = name in self.doubtful
        self.parts.append(text(x, y - 8, name.replace("tau", "τ"), anchor, class_="name"))
        value = self.values.get(name, "–") + " ?" * doubt
        self.parts.append(text(x, y + 8, value, anchor, class_="doubt" if doubt else None))

    def _symbol(self, kind: str, x: float, y: float, degrees: int) -> None:
        place = f"translate({x:g} {y:g}) rotate({degrees})"
        self.parts.append(element("path", d=_SYMBOLS[kind], transform=place, class_="wire"))

    def across(self, name: str, x1: float, x2: float, y: float) -> None:
        start = (x1 + x2 - _LENGTH) / 2
        self.wire(min(x1, x2), y, f"H{start:g}m{_LENGTH} 0H{max(x1, x2):g}")
        self._symbol(name[0], start, y, 0)
        self.label(name, (x1 + x2) / 2, y - 30, "middle")

    def down(self, name: str, x: float, y1: float, y2: float, side: int = 1, kind: str = "") -> None:
        """The label is on the right, or with a `side` of -1 on the left."""
        start = (y1 + y2 - _LENGTH) / 2
        self.wire(x, y1, f"V{start:g}m0 {_LENGTH}V{y2:g}")
        self._symbol(kind or name[0], x, start, 90)
        self.label(name, x + side * (20 if kind else 16), (y1 + y2) / 2, "start" if side > 0 else "end")

    def svg(self) -> str:
        left, top = min(self._xs) - 44, min(self._ys) - 62
        box = f"{left:g} {top:g} {max(self._xs) + 44 - left:g} {max(self._ys) + 28 - top:g}"
        return element("svg", "".join(self.parts), viewBox=box, class_="schematic")


def _intrinsic(sheet: _Sheet, circuit: Circuit) -> tuple[float, float, float]:
    """Gives the x of the gate's end, of the source leg, and of the drain's end."""
    leaky, charged = "Ggs" in circuit.intrinsic, "Rgd" in circuit.intrinsic
    gate, middle = 0.0, (_TOP + _BOTTOM) / 2 + 8
    sheet.down("Cgs", gate, _TOP + 20, middle)
    sheet.wire(gate, _TOP, "v20")
    sheet.down("Ri", gate, middle, _BOTTOM)
    sheet.parts.append(text(gate - 16, middle - 36, "V", "end", class_="control"))
    sheet.parts += [
        text(gate - 10, middle - 36 + dy, sign, class_="minor") for dy, sign in ((-16, "+"), (14, "−"))
    ]
    left = gate - 48 * leaky
    if leaky:
        sheet.down("Ggs", left, _TOP + 20, middle, -1)
        sheet.wire(left, _TOP + 20, f"H{gate:g}M{left:g} {middle:g}H{gate:g}")
        sheet.joint(gate, _TOP + 20)
        sheet.joint(gate, middle)

    x = drain = gate + 150 + 60 * charged
    start = gate + _RUN if charged else gate + 30
    if charged:
        sheet.across("Rgd", gate + 10, start + 10, _TOP)
        start += 10
    sheet.wire(gate, _TOP, f"h{10 if charged else 30}M{drain - 20:g} {_TOP:g}h20")
    sheet.across("Cgd", start, drain - 20, _TOP)
    if leaky:
        sheet.across("Ggd", start, drain - 20, _TOP - _LOOP)
        for end in (start, drain - 20):
            sheet.wire(end, _TOP - _LOOP, f"V{_TOP:g}")
            sheet.joint(end, _TOP)

    sheet.down("gm", x, _TOP, _BOTTOM, kind="source")
    sheet.label("tau", x + 20, (_TOP + _BOTTOM) / 2 + 40, "start")
    columns = [x]
    for name in ("gds", "Cds"):
        columns.append(x := x + _COLUMN)
        sheet.down(name, x, _TOP, _BOTTOM)
    if "tau_slow" in circuit.intrinsic:
        # Both slow shares lie beside gm and gds, each over 1 + jω·τ_slow.
        for name, kind in (("gm_slow", "source"), ("gds_slow", "")):
            columns.append(x := x + _COLUMN + 12 * (not kind))
            sheet.down(name, x, _TOP, _BOTTOM, kind=kind)
        sheet.label("tau_slow", x + 16, (_TOP + _BOTTOM) / 2 + 40, "start")
    sheet.joint(gate, _TOP)
    for column in columns:
        sheet.joint(column, _TOP)
        if column != x:
            sheet.joint(column, _BOTTOM)
    sheet.wire(drain, _TOP, f"H{x:g}M{gate:g} {_BOTTOM:g}H{x:g}")

    edges = left - (88 if leaky else 40), x + 94
    top = _TOP - 56 - _LOOP * leaky
    box = {"x": edges[0], "y": top, "width": edges[1] - edges[0], "height": _BOTTOM + 14 - top}
    sheet.parts.insert(0, element("rect", rx=8, class_="intrinsic", **box))
    sheet.parts.append(
        text(edges[1] - 10, top + 14, "intrinsic FET: I = gm·V·exp(−jωτ)", "end", class_="minor")
    )
    sheet.wire(edges[0], _TOP, f"H{gate:g}M{x:g} {_TOP:g}H{edges[1]:g}")
    if "Cjd" in circuit.extrinsic:
        return edges[0], drain, _substrate(sheet, x, edges[1])
    return edges[0], drain, edges[1]


def _substrate(sheet: _Sheet, last: float, edge: float) -> float:
    x, middle = edge + 20, (_TOP + _BOTTOM) / 2
    sheet.wire(edge, _TOP, f"H{x + 80:g}M{last:g} {_BOTTOM:g}H{x + 96:g}M{x:g} {middle:g}h96")
    sheet.down("Cjd", x, _TOP, middle)
    sheet.down("Rbk", x, middle, _BOTTOM)
    sheet.down("Cbk", x + 96, middle, _BOTTOM)
    for at in ((x, _TOP), (x, middle), (x, _BOTTOM), (last, _BOTTOM)):
        sheet.joint(*at)
    sheet.wire(x + 80, _TOP, "h20")
    return x + 100


def _shell(sheet: _Sheet, circuit: Circuit, gate: float, leg: float, drain: float) -> None:
    ends, source = {GATE: gate, DRAIN: drain}, _BOTTOM + 14
    sheet.wire(leg, _BOTTOM, f"V{source:g}")
    branches = [branch for branch in circuit.shell if "Cjd" not in branch.elements]
    last_leg = max(k for k, branch in enumerate(branches) if branch.place == SOURCE_LEG)
    for k, branch in enumerate(branches):
        if branch.place == SOURCE_LEG:
            for name in branch.elements:
                sheet.down(name, leg, source, source := source + _LENGTH)
            continue
        x, outward = ends[branch.place], -1 if branch.place == GATE else 1
        if branch.series:
            ends[branch.place] = _in_series(sheet, branch, x, outward)
            continue
        sheet.joint(x, _TOP)
        sheet.down(branch.elements[0], x, _TOP, _TOP + 110, outward)
        if k > last_leg:
            sheet.ground(x, _TOP + 110)
        else:
            sheet.wire(x, _TOP + 110, f"V{source:g}H{leg:g}")
            sheet.joint(leg, source)
    sheet.ground(leg, source)
    sheet.parts.append(text(leg - 20, source + 12, "Source", "end", class_="port"))
    for place, name, outward in ((GATE, "Gate", -1), (DRAIN, "Drain", 1)):
        x = ends[place] + outward * (16 if branches[-1].series else 48)
        sheet.wire(x, _TOP, f"H{ends[place]:g}")
        sheet.joint(x, _TOP, "terminal", 4.5)
        sheet.parts.append(text(x + 8 * outward, _TOP - 18, name, class_="port"))


def _in_series(sheet: _Sheet, branch: Branch, x: float, outward: int) -> float:
    """A second element lies across the first. Gives the far end."""
    name, *across = branch.elements
    end = x + outward * (_RUN + (32 if across else 16))
    sheet.across(name, x, end, _TOP)
    for other in across:
        near, far = x + outward * 10, end - outward * 10
        sheet.across(other, near, far, _TOP - _LOOP)
        for at in (near, far):
            sheet.wire(at, _TOP - _LOOP, f"V{_TOP:g}")
            sheet.joint(at, _TOP)
    return end
