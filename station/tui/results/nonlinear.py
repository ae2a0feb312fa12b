"""Charts of the three I-V families and of distortion."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from models.data import Real
from models.distortion.results import DistortionResult, Share, Sweep
from station.quantities import format_quantity
from station.tui.plots.canvas import Canvas
from station.tui.plots.chart import Chart, Series, write_legend
from station.tui.plots.xy import IDS, PIN, VDS, VGS, Axis, XyChart, curves, family
from station.tui.results.loaded import Loaded
from station.tui.run.charts import output_curves, pulsed_curves
from station.tui.text import BLUE, FAINT, GREEN, GREY, ORANGE, PINK, WHITE

_CURRENTS = {"dc": ("DC", ORANGE), "rf": ("RF", GREEN), "dispersive": ("dispersive", BLUE)}
_DBM = 80  # of a level's axis, so that one deep null does not take it all


def iv_families(loaded: Loaded, _: int) -> list[Chart]:
    model, vgs, vds = loaded.model, loaded.vgs, loaded.vds
    charts: list[Chart] = [output_curves("DC I-V", loaded.data.points)]
    if model and model.rf_iv:
        charts.append(family("RF I-V", VDS, IDS, "Vgs", curves(vds, model.rf_iv.ids, vgs, 8)))
    if loaded.data.pulsed:
        charts.append(pulsed_curves(loaded.data.pulsed))
    if model and (both := model.iv_comparison):

        def side_by_side(title: str, x: Axis, y: Axis, families: Sequence[tuple[str, str, Real]]) -> XyChart:
            along, by = (vds, vgs) if x is VDS else (vgs, vds)
            levels = list(curves(along, families[1][2], by, 4 if x is VDS else 1))
            series = [
                Series(*line, colour, label)
                for label, colour, values in families
                for level, line in curves(along, values, by, len(by)).items()
                if level in levels
            ]
            at = f"{'Vgs' if x is VDS else 'Vds'} {', '.join(f'{level:g}' for level in levels)} V"
            return XyChart(title, x, y, series, [[(at, GREY)]])

        currents = [("DC", ORANGE, both.dc_ids), ("RF", GREEN, both.rf_ids)]
        currents += [(f"pulsed from {p.vgsq:g} V, {p.vdsq:g} V", PINK, p.ids) for p in both.pulsed[-1:]]
        charts.insert(0, side_by_side("DC, RF and pulsed", VDS, IDS, currents))
        for name, x, dc, rf, percent in (
            ("gm", VGS, both.dc_gm, both.rf_gm, both.gm_dispersion_percent),
            ("gds", VGS, both.dc_gds, both.rf_gds, both.gds_dispersion_percent),
        ):
            title = f"{name}: dispersion {format_quantity(percent, '%', 2)}"
            charts.append(side_by_side(title, x, Axis(name, "S"), [("DC", ORANGE, dc), ("RF", GREEN, rf)]))
    return charts


def distortion(loaded: Loaded, _: int) -> list[Chart]:
    if (result := loaded.modelled.distortion) is None:
        raise loaded.lacks("distortion analysis", "distortion")
    example, oip3 = result.example, result.oip3_map
    one_tone = {current: each.sweep for current, each in result.compression.items()}
    bias = f"{example.vgs:g} V, {example.vds:g} V"
    drive = f"{format_quantity(example.freq, 'Hz')}, {example.pin_dbm:g} dBm"
    return [
        _levels(
            f"IM3 at {example.vds:g} V, {drive}", result, result.im3_vs_vgs, "vgs", {"im3_low_dbm": "IM3"}
        ),
        Shares(f"Sources of IM3 at {bias}", example.im3_shares),
        family("OIP3", VGS, Axis("OIP3", "dBm", 40), "Vds", curves(oip3.vgs, oip3.oip3_dbm, oip3.vds, 5)),
        _levels(
            f"Two tones at {bias}",
            result,
            result.im3_vs_pin,
            "pin_dbm",
            {"fund_dbm": "f0", "im3_low_dbm": "IM3"},
        ),
        _levels(
            "One tone", result, one_tone, "pin_dbm", {"fund_dbm": "f0", "h2_dbm": "2f0", "h3_dbm": "3f0"}
        ),
        XyChart("Efficiency", PIN, Axis("PAE", "%", 100), _by_current(one_tone, "pin_dbm", "pae_percent")),
    ]


def _by_current(sweeps: Mapping[str, Sweep], x: str, y: str) -> list[Series]:
    """Where the swing leaves the measured biases, the curve is grey."""
    doubtful, sound = [], []
    for current, (label, colour) in _CURRENTS.items():
        if sweep := sweeps.get(current):
            along, values = getattr(sweep, x), getattr(sweep, y)
            sound.append(Series(along, np.where(sweep.extrapolated, np.nan, values), colour, label))
            if (sweep.extrapolated & np.isfinite(values)).any():
                doubtful.append(Series(along, values, GREY, "extrapolated"))
    return doubtful + sound


def _levels(
    title: str, result: DistortionResult, sweeps: Mapping[str, Sweep], x: str, levels: Mapping[str, str]
) -> XyChart:
    """With any measurement that was made under the same conditions."""
    series = [line for level in levels for line in _by_current(sweeps, x, level)]
    sweep = next(iter(sweeps.values()))
    for level, name in levels.items() if len(levels) > 1 else ():
        middle = slice(len(sweep.vgs) // 3, len(sweep.vgs) // 3 + 1)
        series.append(Series(getattr(sweep, x)[middle], getattr(sweep, level)[middle], WHITE, mark=name))
    held = {name: getattr(sweep, name)[0] for name in ("vgs", "vds", "pin_dbm") if name != x} | {
        "freq": sweep.freq
    }
    measured = [
        (getattr(each, x), each.measured)
        for each in result.comparisons
        if each.quantity in levels
        and each.spacing == sweep.spacing
        and all(np.isclose(getattr(each, name), value, atol=1e-3) for name, value in held.items())
    ]
    if measured:
        series.append(
            Series([at for at, _ in measured], [level for _, level in measured], WHITE, "measured", "○")
        )
    return XyChart(
        title, VGS if x == "vgs" else PIN, Axis("Pout" if len(levels) > 1 else "IM3", "dBm", _DBM), series
    )


@dataclass(eq=False)
class Shares(Chart):
    """Each source's part along the total phasor of the lower IM3 product; the parts sum to 100 %."""

    title: str
    shares: Sequence[Share]

    def draw(self, canvas: Canvas) -> str:
        top = write_legend(canvas, [[("■ cancels", GREEN)], [("■ adds", ORANGE)]])
        ranked = sorted(self.shares, key=lambda share: -abs(share.low.real))
        parts = {share.name: share.low.real for share in ranked if np.isfinite(share.low.real)}
        shown = min(sum(abs(part) > 0.005 for part in parts.values()), canvas.height - top - 1)
        if rest := list(parts)[max(shown, 0) :]:
            parts["the rest"] = sum([parts.pop(name) for name in rest])
        left = max(map(len, parts), default=0) + 7
        low, high = min([0.0, *parts.values()]), max([0.0, *parts.values()])
        scale = (canvas.width - left - 2) / (high - low or 1)
        zero = left + round(-low * scale)
        for row, (name, part) in enumerate(parts.items(), top):
            length = round(abs(part) * scale)
            canvas.write(0, row, name, GREY)
            canvas.write(left - 7, row, f"{100 * part:+6.{int(abs(part) < 0.1)}f}")
            canvas.write(zero, row, "│", FAINT)
            canvas.write(
                zero + 1 if part > 0 else zero - length, row, "■" * length, ORANGE if part > 0 else GREEN
            )
        return "share of the lower IM3 (%)"
