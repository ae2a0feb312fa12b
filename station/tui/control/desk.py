"""All that goes on behind the screens, and the order in which it ends."""

import threading
from collections import deque

from db.store import Store
from station.tui.control.bench import BenchControl
from station.tui.control.modelling import Modeller
from station.tui.control.operator import Operator
from station.tui.control.runs import RunQueue


class Desk:
    """The screens fetch `events`; nothing calls them, so a stalled terminal holds up no measurement."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.events: deque[object] = deque()
        self.operator = Operator(self.events.append)
        self.bench = BenchControl(self.events.append)
        self.modeller = Modeller(store, self.events.append)
        self.runs = RunQueue(store, self.bench, self.modeller, self.operator, self.events.append)
        self._closing = threading.Lock()

    def stop_run(self) -> None:
        self.runs.stop()
        self.operator.withdraw()

    def emergency_off(self) -> None:
        """Returns at once. The run is stopped too, in case it has not yet claimed the bench."""
        self.runs.stop()
        self.bench.emergency_off()
        self.operator.withdraw()

    def close(self) -> None:
        """Finish the point in hand, ramp down and give the bench back. It may be called again."""
        with self._closing:
            self.runs.stop()
            self.operator.withdraw(for_good=True)
            self.bench.close()
            self.runs.join()
            self.modeller.close()
