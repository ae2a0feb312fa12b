import queue
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from db.records import RunStatus
from drivers.roles import DiePosition
from models.calibration.correct import apply_corrections
from models.data import Device
from sim_instruments.faults import Fault
from station.errors import BadInput, BenchBusy, Interrupted
from station.formats.touchstone import write_touchstone
from station.measure.events import PointStored, RunFinished, RunStarted, StateChanged
from station.measure.runner import Runner, measure_dummy
from station.measure.states import TRANSITIONS, State
from tests.station.measure.benches import GRID, after_point, plan_with

TWO_SIZES = [{}, {"geometry": {"width": 300e-6}}]


def stopped_run(bench, store, plan, points=2):
    runner = Runner(bench, store, plan, after_point(points, lambda: runner.stop()))
    with pytest.raises(Interrupted, match=f"{points} points are stored"):
        runner.run()
    return runner


def test_every_state_is_in_the_table_and_can_be_reached():
    reached = {State.READY} | {state for row in TRANSITIONS.values() for state in row.values()}
    assert set(TRANSITIONS) == set(State) == reached


def test_each_point_is_committed_before_it_is_announced(open_bench, store):
    events, stored = [], []

    def listener(event):
        events.append(event)
        if isinstance(event, PointStored):
            stored.append(event.key in store.keyed_points(1))

    Runner(open_bench(), store, plan_with(pinch_off={"step": 0.5}, sweep=GRID), listener).run()
    progress = [event.progress for event in events if isinstance(event, RunStarted | PointStored)]
    assert stored == [True] * 7 and [each.done for each in progress] == list(range(8))
    assert (progress[0].total, progress[-1].total, progress[-1].seconds_left) == (9, 7, 0)
    assert events[-1] == RunFinished(1, State.COMPLETE, 7)


def test_a_broken_listener_does_not_end_the_run(open_bench, store):
    assert Runner(open_bench(), store, plan_with(dc=GRID), after_point(1, lambda: 1 / 0)).run().points == 4


def test_a_pause_switches_off_and_resuming_loses_nothing(open_bench, store):
    bench, states = open_bench(), queue.Queue()
    plan = plan_with(sweep=GRID)

    def listener(event):
        after_point(2, runner.pause)(event)
        if isinstance(event, StateChanged):
            states.put(event.state)

    runner = Runner(bench, store, plan, listener)
    with ThreadPoolExecutor() as pool:
        running = pool.submit(runner.run)
        try:
            assert [states.get(timeout=60) for _ in range(3)] == [State.RUNNING, State.PAUSING, State.PAUSED]
            assert not bench.simulators.outputs_on and store.run().points == 2
            with pytest.raises(BenchBusy):
                bench.set_bias(plan, -1, 1)
            with pytest.raises(BenchBusy, match="Run 1 is in use"):
                Runner.continuing(open_bench(), store, 1).run()
        finally:
            runner.resume()
        assert running.result().points == 4


def test_an_abort_switches_off_during_a_long_sweep_and_drops_that_point(open_bench, store):
    bench = open_bench(simulation={"timing": "realistic"}, visa={"timeout": 0.5})
    runner = Runner(bench, store, plan_with(sweep=GRID, vna={"if_bandwidth": 10, "points": 1000}))
    with ThreadPoolExecutor() as pool:
        running = pool.submit(runner.run)
        while not ((bench.outputs.latest and bench.simulators.vna_rf_on) or running.done()):
            time.sleep(0.01)
        assert not runner.abort().danger and not bench.simulators.outputs_on
        with pytest.raises(Interrupted, match="emergency off"):
            running.result()
    assert runner.state is State.ABORTED
    assert (store.run().status, store.run().points) == (RunStatus.INTERRUPTED, 0)


def test_ctrl_c_in_a_script_switches_off(open_bench, store):
    def interrupt():
        raise KeyboardInterrupt

    bench = open_bench()
    with pytest.raises(Interrupted):
        Runner(bench, store, plan_with(dc=GRID), after_point(1, interrupt)).run()
    assert not bench.simulators.outputs_on


def test_a_stopped_run_continues_on_a_fresh_simulated_bench_without_duplicates(open_bench, store):
    assert stopped_run(open_bench(), store, plan_with(contact={}, sweep=GRID), 5).state is State.STOPPED
    events = []
    Runner.continuing(open_bench(), store, 1, events.append).run()
    assert [event.key for event in events if isinstance(event, PointStored)] == ["sweep/2", "sweep/3"]
    assert (store.run().status, store.run().points, store.run().error) == (RunStatus.COMPLETE, 7, None)
    with pytest.raises(BadInput, match="complete already"):
        Runner.continuing(open_bench(), store, 1).run()


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"vna": {"driver": "zna"}}, "vna was Keysight"),
        ({"simulation": {"vna_calibration": "interpolated"}}, "calibration was"),
        ({"drain": {"resistance": 1}}, "drain.resistance was 0.0 and is 1.0"),
    ],
)
def test_a_run_does_not_continue_on_a_changed_bench(open_bench, store, change, named):
    stopped_run(open_bench(), store, plan_with(sweep=GRID))
    with pytest.raises(BadInput, match=named):
        Runner.continuing(open_bench(**change), store, 1).run()
    assert (store.run().status, store.run().points) == (RunStatus.INTERRUPTED, 2)


def test_a_lost_link_is_survived_by_setting_the_bench_up_again(open_bench, store):
    bench = open_bench(visa={"retries": 0})
    drop = after_point(2, lambda: bench.simulators.inject(Fault("drop", role="vna")))
    result = Runner(bench, store, plan_with(sweep=GRID), drop).run()
    assert result.points == 4 and "set up again" in result.warnings[0]


def test_one_open_bench_measures_many_devices(open_bench, store):
    bench, plan = open_bench(), plan_with(dc=GRID)
    parent = store.start_run(Device("wafer"), simulated=True)
    for x in (3, 4):
        Runner(bench, store, plan, device=Device("fet", die_x=x), parent_id=parent).run()
    assert [(run.device.die_x, run.points) for run in store.runs(parent_id=parent)] == [(3, 4), (4, 4)]


def test_an_uncorrected_vna_is_refused_unless_the_plan_allows_it(open_bench, store):
    bench = open_bench(simulation={"vna_calibration": "none"})
    with pytest.raises(BadInput, match="uncorrected"):
        Runner(bench, store, plan_with(sweep=GRID)).run()
    assert not store.runs() and not any("OUTP1 1" in command.text for command in bench.simulators.commands)
    assert (
        "uncorrected"
        in Runner(bench, store, plan_with(sweep=GRID, vna={"calibration": "none"})).run().warnings[0]
    )


@pytest.mark.parametrize(("driver", "name"), [("pna", "CalSet_1"), ("zna", "wafer")])
def test_a_named_cal_set_is_recalled_and_recorded(open_bench, store, driver, name):
    bench = open_bench(vna={"driver": driver})
    bench.instruments.vna.scpi.send("*RST")
    with pytest.raises(BadInput, match="uncorrected"):
        Runner(bench, store, plan_with(sweep=GRID)).run()
    with pytest.raises(BadInput, match=r"cannot be recalled.*vna\.calibration_name"):
        Runner(bench, store, plan_with(sweep=GRID, vna={"calibration_name": "mistyped"})).run()
    run = Runner(bench, store, plan_with(sweep=GRID, vna={"calibration_name": name})).run()
    rf = store.dataset(run.run_id).points[0].rf
    assert np.allclose(rf.s, bench.simulators.true_s(-0.8, 1, rf.freq), atol=1e-6)
    assert store.run().details["setup"]["calibration"]["name"].startswith(name)


def test_a_station_calibration_goes_with_the_run_and_must_fit_it(open_bench, store):
    bench = open_bench()
    vna = {"calibration": "station", "calibration_name": "trl"}
    terms = {"forward directivity": np.array([0.1j, 0.2])}

    def run_after(instrument, stop):
        store.add_calibration(
            "trl", method="trl", instrument=instrument, freq=np.array([1e9, stop]), error_terms=terms
        )
        return store.dataset(Runner(bench, store, plan_with(sweep=GRID, vna=vna)).run().run_id)

    with pytest.raises(BadInput, match="no calibration 'trl'"):
        Runner(bench, store, plan_with(sweep=GRID, vna=vna)).run()
    with pytest.raises(BadInput, match="was made on"):
        run_after("Other,VNA,1,1", 9e9)
    with pytest.raises(BadInput, match="covers 1 to 5 GHz"):
        run_after(str(bench.instruments.identity("vna")), 5e9)
    data = run_after(str(bench.instruments.identity("vna")), 9e9)
    assert np.array_equal(data.corrections.error_terms["forward directivity"], terms["forward directivity"])
    raw = data.points[0].rf
    assert not np.allclose(raw.s, bench.simulators.true_s(-0.8, 1, raw.freq), atol=0.05)


def test_dummies_and_cable_resistance_bring_the_data_to_the_devices_own_terminals(
    open_bench, store, tmp_path
):
    bench = open_bench(simulation={"pads": True}, drain={"resistance": 2})
    files = {name: tmp_path / f"{name}.s2p" for name in ("open", "short")}
    for name, path in files.items():
        bench.simulators.place(f"{name}_dummy")
        dummy = measure_dummy(bench, store, plan_with(sweep=GRID))
        write_touchstone(path, dummy.freq, dummy.s)
    bench.simulators.place("device")
    raw = store.dataset(Runner(bench, store, plan_with(sweep=GRID, deembed=files)).run().run_id)
    point = apply_corrections(raw)[0].points[-1]
    assert point.vds_meas == pytest.approx(3 - 2 * point.ids, abs=1e-3)
    truth = bench.simulators.true_s(*point.terminal_voltages, point.rf.freq)
    assert abs(point.rf.s - truth).max() < 0.1 * abs(raw.points[-1].rf.s - truth).max()


def test_resuming_on_another_device_is_warned_of(open_bench, store):
    bench = open_bench(prober={}, simulation={"wafer": {"sites": TWO_SIZES, "defects": []}})
    prober = bench.instruments.prober
    prober.contact()
    stopped_run(bench, store, plan_with(contact={}, dc=GRID), 4)
    prober.separate()
    prober.step_to(DiePosition(0, 0, 1))
    prober.contact()
    assert "Is this the same device" in Runner.continuing(bench, store, 1).run().warnings[0]
