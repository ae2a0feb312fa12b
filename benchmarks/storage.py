"""Storing a 201-point sweep durably and losslessly, beside QCoDeS flushed at every point."""

import contextlib
import io
import sqlite3
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, show
from db.store import Store
from models.data import BiasPoint, Device, TwoPort
from sim_instruments.bench import SimulatedBench
from sim_instruments.spec import BenchSpec

BIASES = 200
FREQ = np.linspace(0.5e9, 26.5e9, 201)
NAMES = {"s11": (0, 0), "s12": (0, 1), "s21": (1, 0), "s22": (1, 1)}


def sweeps() -> list[np.ndarray]:
    """The simulated device, with noise of 1e-3 in full double precision."""
    noise = np.random.default_rng(0).normal(0, 1e-3, (BIASES, len(FREQ), 2, 2, 2)).view(complex)[..., 0]
    with SimulatedBench(BenchSpec()) as bench:
        return [bench.true_s(-0.6, index / 40, FREQ) + noise[index] for index in range(BIASES)]


def size(path: Path) -> int:
    with contextlib.closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    return path.stat().st_size


def ours(path: Path) -> float:
    data = sweeps()
    with Store(path) as store:
        run = store.start_run(Device(), simulated=True)
        start = time.perf_counter()
        for index, s in enumerate(data):
            store.add_point(run, str(index), BiasPoint(-0.6, index / 40, 0.05, 1e-9, rf=TwoPort(FREQ, s)))
        return time.perf_counter() - start


def qcodes(path: Path, as_arrays: bool) -> float:
    from qcodes.dataset import Measurement, initialise_or_create_database_at, load_or_create_experiment

    initialise_or_create_database_at(path)
    measurement = Measurement(load_or_create_experiment("sweep", "fet"))
    for name in ("vgs", "vds"):
        measurement.register_custom_parameter(name)
    for name in ("ids", "igs"):
        measurement.register_custom_parameter(name, setpoints=("vgs", "vds"))
    measurement.register_custom_parameter("freq", paramtype="array" if as_arrays else "numeric")
    for name in NAMES:
        kind = "array" if as_arrays else "complex"
        measurement.register_custom_parameter(name, setpoints=("vgs", "vds", "freq"), paramtype=kind)
    data = sweeps()
    with contextlib.redirect_stdout(io.StringIO()), measurement.run() as saver:
        start = time.perf_counter()
        for index, s in enumerate(data):
            bias = [("vgs", -0.6), ("vds", index / 40)]
            saver.add_result(*bias, ("ids", 0.05), ("igs", 1e-9))
            saver.add_result(*bias, ("freq", FREQ), *((name, s[:, i, j]) for name, (i, j) in NAMES.items()))
            saver.flush_data_to_database(block=True)
        return time.perf_counter() - start


def rows() -> list[Row]:
    found = []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for layout, as_arrays in (("a row a frequency", False), ("as arrays", True)):
            mine, theirs = (Path(folder, f"{who}-{as_arrays}.db") for who in ("ours", "qcodes"))
            seconds = ours(mine), qcodes(theirs, as_arrays)
            sizes = size(mine), size(theirs)
            costs = [
                f"{1e3 * spent / BIASES:.2f} ms, {used / BIASES / 1e3:.1f} kB"
                for spent, used in zip(seconds, sizes, strict=True)
            ]
            speed, share = seconds[1] / seconds[0], sizes[0] / sizes[1]
            found.append(
                Row(
                    "storing a 201-point sweep",
                    costs[0],
                    f"QCoDeS, {layout}: {costs[1]}",
                    f"{speed:.1f}x faster, {share:.2f} of the bytes",
                    "no slower, half the bytes",
                    speed >= 1 and share <= 0.5,
                )
            )
    return found


if __name__ == "__main__":
    show(rows())
