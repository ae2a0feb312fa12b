"""How soon the command answers, as whole processes."""

import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from benchmarks.harness import Row, best_time, show
from db.store import Store
from models.data import BiasPoint, Dataset, Device

POINTS_A_RUN = 300


def seconds(*arguments: str) -> float:
    command = [sys.executable, *arguments]
    return best_time(lambda: subprocess.run(command, check=True, stdout=subprocess.DEVNULL), 7)


def listing(folder: Path, count: int) -> float:
    points = Dataset(points=tuple(BiasPoint(-0.6, index / 60, 0.05) for index in range(POINTS_A_RUN)))
    with Store(folder / f"{count}.db") as store:
        for index in range(count):
            store.import_dataset(replace(points, device=Device(f"device {index}")))
    return seconds("-m", "station", "runs", "--db", store.location)


def rows() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        cases = [
            (
                "`fetstation --help`",
                seconds("-m", "station", "--help"),
                "importing numpy",
                seconds("-c", "import numpy"),
                3,
            ),
            ("`runs` on 1,000 runs", listing(Path(folder), 1000), "on 10 runs", listing(Path(folder), 10), 2),
        ]
    return [
        Row(
            work,
            f"{ours:.2f} s",
            f"{beside}: {theirs:.2f} s",
            f"{ours / theirs:.1f}x",
            f"at most {bar}x",
            ours <= bar * theirs,
        )
        for work, ours, beside, theirs, bar in cases
    ]


if __name__ == "__main__":
    show(rows())
