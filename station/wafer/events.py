"""What a wafer run tells whoever is watching. Events arrive in the thread that runs it.

Between them come the events of each device's own run, except its StateChanged: those are the wafer's.
"""

from collections.abc import Callable
from dataclasses import dataclass

from models.data import Device
from station.measure.events import Progress, RunEvent
from station.measure.states import State
from station.wafer.results import DieResult


@dataclass(frozen=True)
class WaferStarted:
    """The first. Progress counts device sites."""

    run_id: int
    device: Device
    progress: Progress
    resumed: bool


@dataclass(frozen=True)
class Stepping:
    """The bias is off, and the probes go to this device or dummy."""

    x: int
    y: int
    site: str
    attempt: int


@dataclass(frozen=True)
class DieMeasured:
    """After its last attempt: its bin is `measured`, or says what was wrong."""

    die: DieResult
    progress: Progress


@dataclass(frozen=True)
class DieModelled:
    """Its bin is still `measured` if the worker died on it."""

    die: DieResult


@dataclass(frozen=True)
class WaferFinished:
    """Always the last, and sent after the shutdown. `run_id` is None if the wafer was never stored."""

    run_id: int | None
    state: State
    error: str | None = None


WaferEvent = WaferStarted | Stepping | DieMeasured | DieModelled | WaferFinished
WaferListener = Callable[[WaferEvent | RunEvent], None]
