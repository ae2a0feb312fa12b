"""Someone at the TUI, who presses keys and reads the screen."""

import asyncio
import itertools
import threading
import time


class User:
    def __init__(self, pilot):
        self.pilot, self.app, self.desk = pilot, pilot.app, pilot.app.desk
        self.simulators, self.holds = None, []

    @property
    def screen(self):
        """The text of the screen in front. Textual's public way, an SVG, costs ten times as much."""
        return "\n".join(strip.text for strip in self.app.screen._compositor.render_strips())

    async def press(self, *keys):
        """Pilot's own waits for the CPU to look idle: long beside a run, too short on a busy machine."""
        for key in keys:
            self.app.simulate_key(key)
            await self.settle()

    async def settle(self):
        """Until no widget has a message to handle."""
        await self._drain()
        await self.pilot.pause(0)  # handlers that are at work end, and the screen is laid out
        await self._drain()

    async def _drain(self):
        while self.app.is_running and any(
            node.message_queue_size for node in (self.app, *self.app.screen.walk_children(with_self=True))
        ):
            await asyncio.sleep(0)

    async def type(self, text):
        """Replaces what is in the field."""
        self.app.focused.value = text
        await self.settle()

    async def until(self, condition, pause=0.02):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline and self.app.is_running, self.screen
            await asyncio.sleep(pause)
            pause = min(pause * 1.3, 1.0)

    async def sees(self, *texts):
        await self.until(lambda: all(map(self.screen.__contains__, texts)), pause=0.1)

    async def click(self, text):
        await self.sees(text)
        row, line = next(each for each in enumerate(self.screen.split("\n")) if text in each[1])
        await self.pilot.click(offset=(line.index(text) + 1, row))

    async def start_run(self, verb="Start"):
        await self.press("f3", "ctrl+r")
        await self.sees(f"{verb} a run?")
        await self.press("enter")

    async def apply_bias(self, vgs, vds):
        await self.press("escape", "b")
        await self.type(vgs)
        await self.press("tab")
        await self.type(vds)
        await self.press("enter")

    def hold_run(self, after):
        """The next run waits, with its bias on, once it has stored so many points. Set the event to go on."""
        store, go_on, count = self.desk.store, threading.Event(), itertools.count(1)
        add_point = store.add_point

        def add_and_wait(*arguments):
            add_point(*arguments)
            if next(count) == after:
                self.held = True
                go_on.wait(120)

        store.add_point, self.held = add_and_wait, False
        self.holds.append(go_on)
        return go_on
