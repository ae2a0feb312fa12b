"""One run, in several views."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import ClassVar

from rich.console import RenderableType
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import HorizontalGroup, VerticalScroll
from textual.content import Content
from textual.widgets import Static, Tab, Tabs

from station.errors import BadInput
from station.tui.control.desk import Desk
from station.tui.control.events import Failed
from station.tui.pane import Pane
from station.tui.plots.chart import Chart
from station.tui.plots.widgets import CHART_KEYS, Plot, Plots
from station.tui.plots.xy import VDS, VGS, XyChart
from station.tui.results import linear, nonlinear, sheets
from station.tui.results.loaded import Loaded
from station.tui.text import GREY, YELLOW, literal

View = Callable[[Loaded, int], RenderableType | list[Chart]]
_VIEWS = ("Summary", "Elements", "Fit", "Bias", "I-V", "IM3", "Compare", "Overlay", "Drift")
_AT_A_BIAS = ("Elements", "Fit", "Bias", "Overlay")
_ARROWS = {"up": (1, 0), "down": (-1, 0), "left": (0, -1), "right": (0, 1)}


class RunDetail(Pane):
    """A run: 1 to 9 choose a view. The arrows choose a bias: ↑ ↓ Vgs, ← → Vds. Bias leaves out values
    that the data do not determine."""

    BINDINGS: ClassVar[list[BindingType]] = [
        *(Binding(str(index + 1), f"view({index})", show=False) for index in range(len(_VIEWS))),
        Binding("tab", "next_view(1)", "Next view", tooltip="The next view", show=False),
        Binding("shift+tab", "next_view(-1)", show=False),
        *(Binding(key, f"step{steps}", show=False) for key, steps in _ARROWS.items()),
        Binding("pagedown", "turn_page", show=False),
        Binding("pageup", "scroll_by(-15)", show=False),
        *CHART_KEYS,
    ]

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self.loaded: Loaded | None = None
        self.other: Loaded | None = None
        self.bias = 0
        self._views: dict[str, View] = {
            "Summary": sheets.summary,
            "Elements": sheets.elements,
            "Fit": linear.fit,
            "Bias": linear.against_bias,
            "I-V": nonlinear.iv_families,
            "IM3": nonlinear.distortion,
            "Compare": lambda loaded, _: sheets.comparison(loaded, self._compared()),
            "Overlay": lambda loaded, bias: linear.overlay(loaded, bias, self._compared()),
            "Drift": linear.drift,
        }
        self._tabs = Tabs(*(Tab("⁰¹²³⁴⁵⁶⁷⁸⁹"[n] + name, id=f"view{n}") for n, name in enumerate(_VIEWS, 1)))
        self._tabs.can_focus, self._view = False, 0
        self._heading, self._bias_line = Static(id="run-name"), Static(id="bias-choice")
        self._sheet, self.plots = Static(id="sheet"), Plots()
        self._warnings = Static(id="view-warnings")
        self._scroller = VerticalScroll(self._sheet, can_focus=False)

    def compose(self) -> ComposeResult:
        yield HorizontalGroup(self._heading, self._bias_line)
        yield from (self._tabs, self._warnings, self._scroller, self.plots)

    def show(self, loaded: Loaded) -> None:
        if not (self.loaded and self.loaded.run.id == loaded.run.id and self.bias < len(loaded.networks)):
            self.bias = loaded.reference_bias
        self.loaded, run = loaded, loaded.run
        heading = (f"Run {run.id}  ", GREY), literal(run.device.label, "bold"), (f"  {run.source}", GREY)
        self._heading.update(Text.assemble(*heading))
        self._refresh(rewind=True)

    def compare_with(self, other: Loaded) -> None:
        self.other = other
        self._refresh()

    def _compared(self) -> Loaded:
        if self.other is None or (self.loaded and self.other.run.id == self.loaded.run.id):
            raise BadInput("Press c on one run to mark it, then open another to compare the two.")
        return self.other

    def _refresh(self, *, rewind: bool = False) -> None:
        if self.loaded:
            self.attempt(partial(self._fill, self.loaded, _VIEWS[self._view], rewind), group="view")

    async def _fill(self, loaded: Loaded, view: str, rewind: bool) -> None:
        try:
            content = await asyncio.to_thread(self._views[view], loaded, self.bias)
        except Exception as error:
            content = literal(f"\n{Failed.of(error).message}", GREY)
        self.plots.display, self._scroller.display = isinstance(content, list), not isinstance(content, list)
        if isinstance(content, list):
            self.plots.show(content, rewind=rewind)
        else:
            self._sheet.update(content)
            if rewind:
                self._scroller.scroll_home(animate=False)
        warnings = _warnings_of(loaded, view)
        self._warnings.display = bool(warnings)
        self._warnings.update(literal(" ".join(warnings), YELLOW))
        self._bias_line.display = self._chooses_bias
        if self._chooses_bias:
            arrows = "".join(
                f"[@click=app.simulate_key('{key}')] {sign}[/]"
                for key, sign in zip(_ARROWS, "▲▼◀▶", strict=True)
            )
            self._bias_line.update(Content.from_markup(f"$bias{arrows}", bias=loaded.describe(self.bias)))
        self.refresh_bindings()

    @property
    def _chooses_bias(self) -> bool:
        return bool(self.loaded and self.loaded.networks and _VIEWS[self._view] in _AT_A_BIAS)

    def on_tabs_tab_activated(self, event: Tabs.TabActivated) -> None:
        self._view = int((event.tab.id or "").removeprefix("view")) - 1
        self._refresh(rewind=True)

    def on_plot_clicked(self, event: Plot.Clicked) -> None:
        chart = event.chart
        is_map = isinstance(chart, XyChart) and (chart.x, chart.y) == (VDS, VGS)
        if (
            self.loaded
            and isinstance(chart, XyChart)
            and is_map
            and (at := chart.point_at(event.column, event.row))
        ):
            self.bias = self.loaded.nearest(vgs=at[1], vds=at[0])
            self._refresh()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "zoom" or self.plots.display

    def action_view(self, index: int) -> None:
        self._tabs.active = f"view{index + 1}"

    def action_next_view(self, step: int) -> None:
        self.action_view((self._view + step) % len(_VIEWS))

    def action_step(self, gate: int, drain: int) -> None:
        if self.loaded and self._chooses_bias:
            self.bias = self.loaded.step(self.bias, gate, drain)
            self._refresh()
        else:
            self.action_scroll_by(-gate)

    def action_scroll_by(self, rows: int) -> None:
        self._scroller.scroll_relative(y=rows, animate=False)

    def action_turn_page(self) -> None:
        if self.plots.display:
            self.plots.turn_page()
        elif self._scroller.is_vertical_scroll_end:
            self._scroller.scroll_home(animate=False)
        else:
            self._scroller.scroll_page_down(animate=False)

    def action_zoom(self) -> None:
        self.plots.zoom()


def _warnings_of(loaded: Loaded, view: str) -> list[str]:
    """Those that bear on these charts. Summary has them all."""
    model = loaded.model
    parts = {"I-V": (model.rf_iv, model.iv_comparison), "IM3": (model.distortion,)} if model else {}
    concerned = (loaded.drift,) if view == "Drift" and len(loaded.drift.runs) > 1 else parts.get(view, ())
    return [warning for part in concerned if part for warning in part.warnings]
