"""The Bench screen."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container, HorizontalGroup, VerticalGroup, VerticalScroll
from textual.widgets import Button, Input, Static

from station.config.bench import Bench
from station.config.plan import Plan
from station.errors import BadInput, BenchBusy
from station.tui.bench.calibration import guide_calibration
from station.tui.bench.history import history_charts
from station.tui.bench.manual import ManualBias
from station.tui.bench.tables import calibration_table, instrument_table
from station.tui.control.desk import Desk
from station.tui.dialogs import OpenFile
from station.tui.pane import Pane
from station.tui.plots.widgets import Plots
from station.tui.text import literal

_WELCOME = """[b]No bench is open.[/b]

The simulated bench has a pHEMT under its probes and every instrument that a plan can use, so everything \
can be tried without hardware. For a real one, [b]fetstation init[/b] writes a bench file to fill in.

Stored runs need no bench: F5."""


class BenchPane(Pane):
    """Bench: the instruments, and manual bias within the limits of the plan that is open."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("b", "bias", "Bias", tooltip="Type a manual bias; enter applies it"),
        Binding("x", "off", "Ramp off", tooltip="Ramp every source down and switch it off"),
        Binding("c", "calibrate", "Calibrate", tooltip="Calibrate the VNA, or measure the dummies"),
        Binding("r", "survey", "Refresh", tooltip="Ask the instruments again"),
        Binding("o", "choose", "Open", tooltip="Open a bench file"),
        Binding("l", "release", "Release", tooltip="Switch off, and leave the bench to other programs"),
        Binding("escape", "leave_field", "Leave field", tooltip="Leave a field, so that these keys work"),
    ]

    def __init__(self, desk: Desk, plan: Callable[[], Plan], *, id: str) -> None:
        super().__init__(desk, id=id)
        self._plan = plan
        self._manual = ManualBias(desk, plan)
        self._instruments, self._calibrations = Static(id="instruments"), Static(id="calibrations")
        self._shown: object = None
        self._danger = ""
        self._history, self._readings = Plots(), desk.bench.history
        self._history.show(history_charts(()))

    def compose(self) -> ComposeResult:
        with VerticalGroup(id="welcome", classes="panel"):
            yield Static(_WELCOME)
            with HorizontalGroup(id="buttons"):
                yield Button("Use the simulated bench", id="simulated", compact=True)
                yield Button("Open a bench file", id="file", compact=True)
        with Container(id="bench-body"):
            yield VerticalScroll(self._instruments, can_focus=False, classes="panel", id="instrument-panel")
            with Container(id="bench-lower"):
                yield self._manual
                with VerticalScroll(self._calibrations, can_focus=False, classes="panel") as panel:
                    panel.border_title = "Station calibrations"
            yield self._history

    def enter(self) -> None:
        self._shown = None
        self.tick()
        self._focus()
        self._manual.show_limits()
        self.attempt(self._list_calibrations)
        if self.desk.bench.opened:
            self.attempt(self._survey_if_free)

    def _focus(self) -> None:
        if self.display:
            (self if self.desk.bench.opened else self.query_one("#simulated")).focus()

    def tick(self) -> None:
        bench = self.desk.bench
        opened = bench.opened
        if (state := (opened, bench.statuses)) != self._shown:
            self._shown = state
            self.set_class(opened is not None, "open")
            self.refresh_bindings()
            if opened:
                self.query_one("#instrument-panel").border_title = literal(opened.config.name)
                self._show_instruments()
        if bench.danger != self._danger:  # a link has been lost, or is back
            self._danger = bench.danger
            self.attempt(self._survey_if_free)
        if bench.history is not self._readings and self._history.display:
            self._readings = bench.history
            self._history.show(history_charts(self._readings))
        self._manual.tick()

    def on_resize(self) -> None:
        self._show_instruments()

    def _show_instruments(self) -> None:
        if opened := self.desk.bench.opened:
            wide = self.app.size.width >= 120
            self._instruments.update(instrument_table(opened.config, self.desk.bench.statuses, wide))

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "leave_field":
            return isinstance(self.screen.focused, Input)
        return action == "choose" or self.desk.bench.opened is not None

    async def open(self, config: Bench | None) -> None:
        await asyncio.to_thread(self.desk.bench.open, config)
        self.tick()
        self._focus()
        if config:
            self._manual.show_limits()
            await self._survey_if_free()

    async def _survey_if_free(self) -> None:
        with suppress(BenchBusy, BadInput):
            await asyncio.to_thread(self.desk.bench.survey)

    async def _list_calibrations(self) -> None:
        self._calibrations.update(calibration_table(await asyncio.to_thread(self.desk.store.calibrations)))

    def on_button_pressed(self, event: Button.Pressed) -> None:
        if event.button.id == "simulated":
            self.attempt(partial(self.open, Bench.example()))
        elif event.button.id == "file":
            self.action_choose()
        elif event.button.id == "off":
            self.action_off()

    def action_choose(self) -> None:
        async def choose() -> None:
            if config := await self.app.push_screen_wait(OpenFile(self.desk, "Open a bench", Bench.load)):
                await self.open(config)

        self.attempt(choose)

    def action_release(self) -> None:
        self.attempt(partial(self.open, None))

    def action_survey(self) -> None:
        self.attempt(partial(asyncio.to_thread, self.desk.bench.survey))

    def action_bias(self) -> None:
        self._manual.enter()

    def action_leave_field(self) -> None:
        self.focus()

    def action_off(self) -> None:
        self.attempt(partial(asyncio.to_thread, self.desk.bench.switch_off))

    def action_calibrate(self) -> None:
        async def calibrate() -> None:
            await guide_calibration(self.app, self.desk, self._plan)
            await self._list_calibrations()

        self.attempt(calibrate)
