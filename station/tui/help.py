"""The help screen, made from the bindings themselves."""

from rich.console import Group, RenderableType
from rich.text import Text
from textual.binding import Binding

from station.tui.key_bar import key_name
from station.tui.pane import Pane
from station.tui.text import BLUE, RED, table

_EVERYWHERE = (
    (Text("F12", f"bold {RED}"), "Emergency off, anywhere: drain, then gate, at once (also ^o)"),
    ("F2 … F5", "Bench, Plan, Run, Results"),
    ("tab", "The next field or button"),
    ("^p", "Command palette"),
    ("^q", "Quit, after switching the bench off in order"),
    ("mouse", "Click tabs, keys and rows; point at a chart to read it"),
)


def help_text(front: Pane) -> RenderableType:
    """The pane in front comes first."""
    parts: list[RenderableType] = [table(_EVERYWHERE)]
    others = [pane for pane in front.app.query(Pane) if pane is not front and pane not in front.query(Pane)]
    for pane in (front, *front.query(Pane), *others):
        keys = [
            (key_name(front.app, binding), binding.tooltip or binding.description)
            for binding in pane.BINDINGS
            if isinstance(binding, Binding) and binding.description
        ]
        if keys:
            title, _, about = (pane.__doc__ or "").partition(": ")
            parts += [
                Text.assemble("\n", (title, f"bold {BLUE}"), ": ", " ".join(about.split())),
                table(keys),
            ]
    return Group(*parts)
