"""What the four screens share."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any

from textual.containers import Container
from textual.message import Message

from station.tui.control.desk import Desk
from station.tui.control.events import Failed
from station.tui.control.runs import Request


@dataclass
class RunRequested(Message):
    request: Request


@dataclass
class ResultsRequested(Message):
    run_id: int


class Pane(Container, can_focus=True):
    """Every action that has a description in its bindings is also in the command palette and the help."""

    def __init__(self, desk: Desk, *, id: str | None = None) -> None:
        super().__init__(id=id)
        self.desk = desk

    def attempt(self, work: Callable[[], Awaitable[Any]], group: str = "") -> None:
        """A failure becomes a message, and never ends the TUI. Work replaces earlier work of its `group`."""

        async def guarded() -> Any:
            try:
                await work()
            except Exception as error:
                self.desk.events.append(Failed.of(error))

        self.run_worker(guarded, group=group or "default", exclusive=bool(group))

    def enter(self) -> None:
        """It has been brought to the front."""
        self.focus()

    def hear(self, event: object) -> None:
        """Every event of the desk, whether or not this pane is in front."""

    def tick(self) -> None:
        """Several times a second while it is in front."""
