"""The product as its users get it, against the reference and measured data sets."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import station
from tests.support import SHARED, program, shared_data


@pytest.mark.parametrize(
    ("what", "data", "options"),
    [
        ("fit", "reference/phemt", ["--error", "1"]),
        ("fit", "reference/mesfet", ["--error", "1"]),
        ("fit", "measured/chalmers-grid208", []),
        ("distortion", "reference/phemt", []),
        ("distortion", "reference/mesfet", []),
    ],
)
def test_the_scoring_tool_passes(what, data, options):
    command = [sys.executable, SHARED / "tools" / "score.py", what, shared_data(data), *options]
    path = os.pathsep.join([str(Path(program("fetstation")).parent), os.environ["PATH"]])
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PATH": path})
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.parametrize(
    "data",
    [
        "chalmers-grid208",
        "hftools-hemt-citi",
        "hftools-ldmos-mdif/MDIFTest.mdif",
        "pinn-hemt-mdm/s_at_f_vs_VgVd.mdm",
    ],
)
def test_measured_devices_run_through_every_stage(data, tmp_path):
    db, events = tmp_path / "a.db", []
    run = station.import_files(shared_data("measured") / data, db=db)
    model = station.model_run(run, db=db, out=tmp_path, on_event=events.append)
    assert [event for event in events if getattr(event, "status", "done") != "done"] == []
    assert model.distortion.example.im3_low_dbm < model.distortion.example.fund_dbm
    assert (tmp_path / "report.html").exists()
