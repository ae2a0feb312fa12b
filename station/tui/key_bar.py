"""The bottom line: the keys that work here and now. Each can be clicked."""

from textual.binding import Binding
from textual.content import Content
from textual.screen import Screen
from textual.widgets import Static


class KeyBar(Static):
    """One line of text, since Textual's footer lays the screen out again whenever the focus moves."""

    ALLOW_SELECT = False

    def on_mount(self) -> None:
        self.screen.bindings_updated_signal.subscribe(self, self._list_keys)

    def on_resize(self) -> None:
        self._list_keys(self.screen)

    def _list_keys(self, screen: Screen[object]) -> None:
        active = [
            each for each in reversed(screen.active_bindings.values()) if each.enabled and each.binding.show
        ]
        local, general = (
            {
                each.binding.action: self._key(each.binding)
                for each in active
                if (each.node is self.app) == wanted
            }
            for wanted in (False, True)
        )
        left, right = Content("").join(reversed(local.values())), list(general.values())
        while len(left) + sum(map(len, right)) > self.size.width and len(right) > 1:
            right.pop(0)  # help stays, and tells of the others
        gap = self.size.width - len(left) - sum(map(len, right))
        self.update(Content.assemble(left, " " * gap, *reversed(right)), layout=False)

    def _key(self, binding: Binding) -> Content:
        key = self.app.get_key_display(binding).replace("f1", "F1")
        click = f"@click=app.simulate_key('{binding.key}')"
        return Content.assemble(" ", (key, "bold $accent"), " ", (binding.description.lower(), click), " ")
