"""Time and peak memory of the whole job, files to report, as the sweep grows. Needs Linux."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, show
from models.data import BiasPoint, TwoPort
from sim_instruments.bench import SimulatedBench
from sim_instruments.spec import BenchSpec
from station.formats.touchstone import write_sweep

USUAL = (25, 21, 53)  # values of Vgs, of Vds, and frequencies
LARGER = {"10x the biases": (75, 70, 53), "10x the frequencies": (25, 21, 530)}


def write_files(folder: Path, gates: int, drains: int, frequencies: int) -> None:
    freq, random, points = np.linspace(0.5e9, 26.5e9, frequencies), np.random.default_rng(0), []
    with SimulatedBench(BenchSpec()) as bench:
        for vgs in np.linspace(-1.4, 0, gates):
            for vds in np.linspace(0, 5, drains):
                noise = random.normal(0, 1e-3, (frequencies, 2, 2, 2)).view(complex)[..., 0]
                ids = bench.truth(vgs, vds)["ids"] * random.normal(1, 1e-4)
                points.append(
                    BiasPoint(vgs, vds, ids, rf=TwoPort(freq, bench.true_s(vgs, vds, freq) + noise))
                )
    write_sweep(folder, points)


def cost(size: tuple[int, int, int]) -> tuple[float, float]:
    """Seconds and megabytes."""
    with tempfile.TemporaryDirectory() as folder:
        write_files(Path(folder, "sweep"), *size)
        command = [sys.executable, "-m", "station", "model", "sweep", "--out", "out", "--db", "a.db"]
        start = time.perf_counter()
        job = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(job.pid, 0)
        job.returncode = os.waitstatus_to_exitcode(status)
        assert job.returncode == 0
        return time.perf_counter() - start, usage.ru_maxrss / 1024


def rows() -> list[Row]:
    usual, _ = cost(USUAL)
    costs = {what: cost(size) for what, size in LARGER.items()}
    return [
        Row(
            f"files to report, {what}",
            f"{seconds:.0f} s, {megabytes:.0f} MB",
            f"525 biases by 53 frequencies: {usual:.1f} s",
            f"{seconds / usual:.1f}x the time",
            "at most 12x, under 1 GB",
            seconds <= 12 * usual and megabytes < 1000,
        )
        for what, (seconds, megabytes) in costs.items()
    ]


if __name__ == "__main__":
    show(rows())
