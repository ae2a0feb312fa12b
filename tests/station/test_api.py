import signal

import pytest

import station
from station.measure.events import PointStored
from tests.station.small_runs import write_files
from tests.support import ROOT


def test_ctrl_c_interrupts_a_scripts_run_and_it_resumes(tmp_path):
    def interrupt(event):
        if isinstance(event, PointStored) and event.progress.done == 3:
            signal.raise_signal(signal.SIGINT)

    db = tmp_path / "a.db"
    with pytest.raises(station.Interrupted):
        station.run_plan(write_files(tmp_path), tmp_path / "bench.toml", db=db, on_event=interrupt)
    assert station.list_runs(db=db)[0].status == "interrupted"
    assert station.resume_run(db=db) == 1
    (run,) = station.list_runs(db=db)
    assert (run.status, run.points) == ("complete", 7 * 7 + 2)


def test_p1db_is_where_the_gain_has_fallen_by_one_decibel():
    model = station.read_model(ROOT / "tests" / "releases" / "0.1.0")
    bias = {"vgs": -0.6, "vds": 3, "freq": 2.4e9}
    swept = station.power_sweep(model, pin_dbm=[-30, -10, -5, 0, 5], **bias)
    at_p1db = station.predict(model, pin_dbm=swept.p1db_in_dbm, engine="hb", **bias)
    assert swept.sweep.gain_db[0] - at_p1db.gain_db == pytest.approx(1, abs=0.02)
