"""What the benchmarks share. Each module has `rows()`, which measures both sides in one run."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    work: str
    ours: str
    beside: str
    figure: str
    bar: str
    holds: bool


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest wall time in seconds, which is the one least disturbed by other processes."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def show(rows: Iterable[Row]) -> bool:
    """Print the rows as those of a Markdown table, and say whether all hold."""
    all_hold = True
    for row in rows:
        cells = (row.work, row.ours, row.beside, row.figure, row.bar, "holds" if row.holds else "MISSED")
        print("|", " | ".join(cells), "|", flush=True)
        all_hold &= row.holds
    return all_hold
