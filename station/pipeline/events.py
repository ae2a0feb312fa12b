"""What modelling tells whoever is watching."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

STAGE_TITLES = {
    "correction": "Correction and de-embedding",
    "small_signal": "Equivalent circuit",
    "rf_iv": "RF I-V",
    "iv_comparison": "I-V comparison",
    "large_signal": "Large-signal model",
    "distortion": "Distortion",
    "scalable": "Scalable 4-port model",
    "report": "Report",
}
_STEPS = {"direct": "direct extraction", "genetic": "genetic algorithm", "joint": "joint fit"}


@dataclass(frozen=True)
class StageStarted:
    stage: str


@dataclass(frozen=True)
class StageProgress:
    """A step within a stage. The GA sends one a generation, with its best fit error so far."""

    stage: str
    step: str
    generation: int | None = None
    error_percent: float | None = None


@dataclass(frozen=True)
class StageFinished:
    stage: str
    status: Literal["done", "skipped", "failed"]
    reason: str = ""
    seconds: float = 0.0
    traceback: str = ""  # of a failure that no one foresaw


ModelEvent = StageStarted | StageProgress | StageFinished
Listener = Callable[[ModelEvent], None]


def ignore(event: object) -> None:
    """The listener where no one is watching."""


def describe(event: ModelEvent) -> str:
    title = STAGE_TITLES[event.stage]
    if isinstance(event, StageFinished):
        ending = (
            f"done in {event.seconds:.1f} s" if event.status == "done" else f"{event.status}: {event.reason}"
        )
        return f"{title}: {ending}"
    if isinstance(event, StageProgress):
        title += f": {_STEPS.get(event.step, event.step)}"
        if event.generation is not None:
            title += f", generation {event.generation}, error {event.error_percent:.2f} %"
    return title
