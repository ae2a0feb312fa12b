"""`fetstation tui`."""

from pathlib import Path

from station.cli.common import DEFAULT_DB, Db
from station.cli.run_options import BENCH_FILE, PLAN_FILE


def tui(plan: Path | None = None, /, *, bench: Path | None = None, db: Db = DEFAULT_DB) -> None:
    """Open the station in the terminal. F12 switches the device off, and F1 is help.

    Parameters
    ----------
    plan
        A plan to open; plan.toml if there is one, else the example.
    bench
        The bench file; bench.toml if there is one, else the simulated bench is offered.
    """
    from db.store import Store
    from station.config.bench import Bench
    from station.tui.launch import run_tui

    bench, plan = bench or _if_there(BENCH_FILE), plan or _if_there(PLAN_FILE)
    config = Bench.load(bench) if bench else None
    with Store(db) as store:
        run_tui(store, bench=config, plan=plan)


def _if_there(name: str) -> Path | None:
    return Path(name) if Path(name).exists() else None
