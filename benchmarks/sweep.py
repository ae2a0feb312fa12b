"""What the station adds to a sweep, on simulated instruments with realistic timing."""

import tempfile
import time
from pathlib import Path
from unittest.mock import patch

from benchmarks.harness import Row, show
from db.store import Store
from station.config.bench import Bench
from station.config.plan import Plan
from station.measure.bench.open_bench import OpenBench
from station.measure.runner import Runner

BAR = 1.03


def rows() -> list[Row]:
    """The whole run counts, on a connected bench: setting up, every commit and the shutdown."""
    example = Plan.example().to_tables()
    plan = Plan.from_tables(
        {
            "device": example["device"],
            "limits": example["limits"],
            "vna": {"start": "100 MHz", "stop": "20.1 GHz"},
            "sweep": {"vgs": {"start": -1, "stop": 0, "step": 0.2}, "vds": [0, 1, 2, 3, 4, 5]},
        }
    )
    config = Bench.from_tables(Bench.example().to_tables() | {"simulation": {"timing": "realistic"}})
    with (
        tempfile.TemporaryDirectory() as folder,
        Store(Path(folder) / "runs.db") as store,
        OpenBench(config) as bench,
        patch.object(bench.outputs, "wait", wraps=bench.outputs.wait) as wait,
        patch.object(bench.outputs, "read_after", wraps=bench.outputs.read_after) as settle,
    ):
        assert bench.simulators
        bench.status()
        start, busy_before = time.perf_counter(), bench.simulators.busy_time
        points = Runner(bench, store, plan).run().points
        taken = time.perf_counter() - start
    busy = bench.simulators.busy_time - busy_before
    settling = sum(call.args[0] for call in (*wait.call_args_list, *settle.call_args_list))
    ratio = taken / (busy + settling)
    return [
        Row(
            f"a sweep of {points} biases by 201 frequencies, with realistic instrument timing",
            f"{taken:.2f} s",
            f"the instruments' busy time, {busy:.2f} s, and the plan's settling, {settling:.2f} s",
            f"{ratio:.3f}x",
            f"at most {BAR}x",
            ratio <= BAR,
        )
    ]


if __name__ == "__main__":
    raise SystemExit(not show(rows()))
