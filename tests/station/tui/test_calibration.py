import pytest

from station.calibration.probing import probing
from station.calibration.procedure import Procedure
from station.measure.bench.open_bench import OpenBench
from station.measure.calibration import sweep_settings
from station.tui.control.calibration import calibrate
from station.tui.control.operator import Operator
from tests.station.measure.benches import GRID, bench_with, plan_with


@pytest.mark.parametrize("method", ["trl", "lrrm"])
def test_a_failed_calibration_is_saved_by_repeating_the_bad_step(store, monkeypatch, method):
    answers = iter(["check", "Back", "thru", "Measure"])
    titles = []

    def answer(question):
        titles.append(question.title)
        question.answer.set_result(next(answers) if "Calibration failed" in titles else "Measure")

    with OpenBench(bench_with()) as bench, probing(bench) as session:
        place = bench.simulators.place
        slips = {"thru": "line" if method == "lrrm" else "open_dummy"}  # once
        monkeypatch.setattr(bench.simulators, "place", lambda name: place(slips.pop(name, name)))
        procedure = Procedure(session, method, None, sweep_settings(plan_with(sweep=GRID).vna))
        stored = calibrate(Operator(answer), procedure, store, "again")
    assert titles.count("Calibration failed") == 2
    assert stored.verification.passed
