"""The real command on a real terminal, ended in the ways that no one plans."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

import pytest

from db.records import RunStatus
from station.cli.app import invoke
from station.errors import ExitCode
from tests.station.measure.benches import served, write_plan

LONG_SWEEP = {"sweep": {"vgs": {"start": -1, "stop": 0, "points": 1000}, "vds": 3}, "bias": {"settle": 0.1}}
CHILD = """
import sys
from pathlib import Path
from db.store import Store
from station.config.bench import Bench
from station.config.plan import Plan
from station.tui import launch
from station.tui.run.pane import RunPane

RunPane.action_zoom = lambda self: 1 / 0
launch._PATIENCE = float(sys.argv[1])
launch.run_tui(Store("runs.db"), bench=Bench.load("bench.toml"), start=Plan.load("plan.toml"))
"""


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("ending", ["SIGTERM", "lost terminal", "crash"])
def test_the_bench_is_shut_down_in_order(ending, tmp_path, store):
    write_plan(tmp_path, **LONG_SWEEP)
    terminal, child_end = os.openpty()
    shown, hung_up = bytearray(), threading.Event()

    def display():
        with suppress(OSError):
            while not hung_up.is_set() and (chunk := os.read(terminal, 65536)):
                shown.extend(chunk)
        os.close(terminal)

    reader = threading.Thread(target=display)
    reader.start()
    with served(tmp_path) as simulators:
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), child_end)
        patience = "0.1" if ending == "lost terminal" else "120"  # only that screen never closes
        child = subprocess.Popen([sys.executable, "-P", "-c", CHILD, patience], cwd=tmp_path, **streams)
        os.close(child_end)
        try:
            wait_for(lambda: b"zoom" in shown and "drain" in simulators.outputs_on and store.run().points)
            if ending == "crash":
                os.write(terminal, b"z")
            elif ending == "SIGTERM":
                child.terminate()
            else:
                hung_up.set()
                reader.join()
                child.send_signal(signal.SIGHUP)
            code = child.wait(120)
        finally:
            child.kill()
            reader.join()
        assert not simulators.outputs_on
        assert not simulators.violations
    assert code != 0
    assert store.run().status is RunStatus.INTERRUPTED
    if ending != "lost terminal":
        assert (b"The TUI failed" if ending == "crash" else b"was told to end") in shown


def test_without_a_terminal_it_says_so(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert invoke(["tui"]) is ExitCode.BAD_INPUT
    assert "needs a terminal" in capsys.readouterr().err
