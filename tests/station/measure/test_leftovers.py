"""A bench that is found with something on."""

import pytest

from sim_instruments.faults import Fault
from station.config.bench import Bench
from station.errors import BadInput, InstrumentFault
from station.measure.bench.open_bench import OpenBench
from station.measure.runner import Runner
from station.measure.safety.shutdown import NotSwitchedOff
from tests.station.measure.benches import GRID, PULSED, TONE_ROLES, leave_biased, plan_with, served

SEPARATE = {"drain": {"driver": "2400"}}


def run(folder, store, **tables):
    with OpenBench(Bench.load(folder / "bench.toml")) as bench:
        return Runner(bench, store, plan_with(**tables)).run()


def switch_on(bench, role):
    generator = bench.instruments.generator(role)
    generator.set_tone(2e9, 6)
    generator.rf_on()


@pytest.mark.parametrize(
    ("tables", "dead", "raised"),
    [
        ({"sweep": GRID}, "vna", InstrumentFault),
        ({"sweep": GRID, "vna": {"stop": "900 GHz"}}, None, BadInput),
        ({"pulsed": PULSED}, None, BadInput),
        ({"dc": GRID, "bias": {"pinch": -9}}, None, BadInput),
    ],
)
def test_a_refused_run_still_brings_a_crashed_runs_bias_down(tmp_path, store, tables, dead, raised):
    with served(tmp_path) as simulators:
        leave_biased(tmp_path)
        if dead:
            simulators.inject(Fault("dead", role=dead))
        with pytest.raises(raised, match="The drain and gate had been left on, and went off"):
            run(tmp_path, store, **tables)
    assert not simulators.outputs_on and not simulators.violations


def test_a_run_refused_for_a_silent_drain_pinches_the_gate_and_says_so(tmp_path, store):
    with served(tmp_path, **SEPARATE) as simulators:
        leave_biased(tmp_path)
        simulators.inject(Fault("dead", role="drain"))
        with pytest.raises(NotSwitchedOff, match=r"^THE DRAIN MAY STILL BE ON\. The gate stays on, pinched"):
            run(tmp_path, store, dc=GRID)
    assert simulators.bias.vgs == pytest.approx(-2) and not simulators.violations


def test_trying_again_never_takes_the_gate_from_under_a_silent_drain(tmp_path):
    with served(tmp_path, **SEPARATE) as simulators:
        leave_biased(tmp_path)
        simulators.inject(Fault("dead", role="drain"))
        with OpenBench(Bench.load(tmp_path / "bench.toml")) as bench:
            for _ in range(2):
                with pytest.raises(NotSwitchedOff) as raised:
                    bench.set_bias(plan_with(dc=GRID), -1, 1)
                assert str(raised.value).count("THE DRAIN") == 1
            assert simulators.outputs_on == {"gate", "drain"}
            simulators.revive()
    assert not simulators.outputs_on and not simulators.violations


def test_rf_that_the_plan_does_not_use_is_not_left_to_drive_the_device(open_bench, store):
    bench = open_bench(**TONE_ROLES)
    switch_on(bench, "generator2")
    (point,) = store.dataset(Runner(bench, store, plan_with(dc={"vgs": -1, "vds": 3})).run().run_id).points
    assert point.ids == pytest.approx(bench.simulators.truth(-1, 3)["ids"], rel=1e-4)
    assert not bench.simulators.vna_rf_on


def test_an_unused_instrument_without_power_is_warned_of_and_waited_for_once(open_bench, store):
    bench = open_bench(generator1={})
    bench.simulators.inject(Fault("dead", role="generator1"))
    asked = []
    for _ in range(2):
        (warning,) = Runner(bench, store, plan_with(dc=GRID)).run().warnings
        assert "generator1, which could not be confirmed off" in warning
        asked.append(sum("generator1" in command.roles for command in bench.simulators.commands))
    assert asked[0] == asked[1] > 0


def test_an_emergency_off_before_any_run_reaches_every_source(open_bench):
    bench = open_bench(**TONE_ROLES)
    switch_on(bench, "generator1")
    assert not bench.emergency_off().danger and not bench.simulators.outputs_on
