"""A calibration as a conversation with the operator."""

from db.store import Store
from station.calibration.dummies import DummyProcedure
from station.calibration.probing import Step
from station.calibration.procedure import CalibrationFailed, Procedure, Stored
from station.errors import Interrupted
from station.tui.control.operator import Operator

_CANCEL, _KEEP = "Cancel", "Store anyway"


def measure_steps(operator: Operator, procedure: Procedure | DummyProcedure, *steps: Step) -> None:
    for step in steps or procedure.steps:
        title = f"Step {procedure.steps.index(step) + 1} of {len(procedure.steps)}"
        if operator.ask(title, step.prompt, "Measure", _CANCEL) == _CANCEL:
            raise Interrupted("The calibration was cancelled.")
        procedure.measure(step)


def calibrate(operator: Operator, procedure: Procedure, store: Store, name: str) -> Stored:
    """After a failed verification any step can be repeated."""
    measure_steps(operator, procedure)
    steps = {"check" if step.verifies else step.structure: step for step in procedure.steps}
    answer = ""
    while True:
        try:
            return procedure.store(store, name, procedure.result(), even_if_failed=answer == _KEEP)
        except CalibrationFailed as failure:
            answer = operator.ask(failure.title, f"{failure}\n\nRepeat a step?", *steps, _KEEP, _CANCEL)
        if answer == _CANCEL:
            raise Interrupted("The calibration was cancelled, and nothing was stored.")
        if answer in steps:
            measure_steps(operator, procedure, steps[answer])
