"""Manual bias, with the live readings."""

import asyncio
from collections.abc import Callable
from functools import partial

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import HorizontalGroup
from textual.widgets import Button, Input, Label, Static

from station.config.plan import Plan
from station.errors import BadInput
from station.measure.safety.outputs import Reading
from station.quantities import format_quantity, parse_quantity
from station.tui.control.desk import Desk
from station.tui.control.events import Failed
from station.tui.pane import Pane
from station.tui.safety_bar import Line
from station.tui.text import GREY, RED, YELLOW, literal


class ManualBias(Pane, can_focus=False):
    def __init__(self, desk: Desk, plan: Callable[[], Plan]) -> None:
        super().__init__(desk)
        self._plan, self.border_title = plan, "Manual bias"
        self._vgs, self._vds = (Input(placeholder="V", compact=True, id=name) for name in ("vgs", "vds"))
        self._live, self._note = Line(id="live"), Static(id="manual-note")

    def compose(self) -> ComposeResult:
        with HorizontalGroup():
            yield from (Label("Vgs"), self._vgs, Label("Vds"), self._vds)
            yield from (Button("Apply", id="apply", compact=True), Button("Off", id="off", compact=True))
        yield from (self._live, self._note)

    def enter(self) -> None:
        self._vgs.focus()

    def tick(self) -> None:
        self._live.show(_readings(self.desk.bench.reading))

    def show_limits(self) -> None:
        try:
            plan = self._plan()
        except BadInput as error:
            self._note.update(literal(f"The limits come from the plan. {error}", YELLOW))
            return
        limits = plan.limits
        most = (
            ("Id", limits.id_max, "A"),
            ("Ig", limits.ig_max, "A"),
            ("P", limits.power_max, "W"),
            ("Vdg", limits.vdg_max, "V"),
        )
        ranges = (
            f"Vgs {limits.vgs_min:g} to {limits.vgs_max:g} V, Vds {limits.vds_min:g} to {limits.vds_max:g} V"
        )
        ceilings = ", ".join(f"{name} {format_quantity(value, unit)}" for name, value, unit in most if value)
        self._note.update(literal(f"Limits of {plan.device.name}:\n{ranges}\n{ceilings}", GREY))

    def on_input_submitted(self, event: Input.Submitted) -> None:
        if event.input is self._vgs and not self._vds.value:
            self._vds.focus()
        else:
            event.input.select_all()  # or a 2 typed after a 1 would ask for 12 V
            self.attempt(partial(self._apply, self.desk.bench.emergencies))

    def on_button_pressed(self, event: Button.Pressed) -> None:
        if event.button.id == "apply":
            self.attempt(partial(self._apply, self.desk.bench.emergencies))

    async def _apply(self, emergencies: int) -> None:
        try:
            vgs, vds = _volts("Vgs", self._vgs.value), _volts("Vds", self._vds.value)
            await asyncio.to_thread(lambda: self.desk.bench.set_bias(self._plan(), vgs, vds, emergencies))
        except BadInput as error:
            self._note.update(literal(Failed.of(error).message, RED))
        else:
            self.show_limits()


def _volts(name: str, typed: str) -> float:
    try:
        return parse_quantity(typed, "V")
    except ValueError as error:
        raise BadInput(f"{name}: {error}" if typed.strip() else f"Give {name}.") from error


def _readings(reading: Reading | None) -> Text:
    lines = []
    for name, terminal in (("gate", reading and reading.gate), ("drain", reading and reading.drain)):
        volts = format_quantity(terminal.voltage if terminal else None, "V")
        amps = format_quantity(terminal.current if terminal else None, "A")
        clamped = "  at its limit" if terminal and terminal.in_compliance else ""
        lines.append(Text.assemble((f"{name:6}", GREY), (f"{volts:>11}{amps:>11}", "bold"), (clamped, RED)))
    return Text("\n").join(lines)
