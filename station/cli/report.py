"""`fetstation report`."""

from pathlib import Path

from station.cli.common import DEFAULT_DB, Db, say, warn


def report(run: int | None = None, *, out: Path = Path("report.html"), db: Db = DEFAULT_DB) -> None:
    """Write a run's HTML report from the database, without modelling again.

    Parameters
    ----------
    run
        The run; by default the newest, or the wafer that it is part of.
    out
        The file to write, or the folder for report.html.
    """
    from db.store import Store
    from station.report.stored import write_report

    with Store(db, create=False) as store:
        record = store.run(run or store.run(run).parent_id)
        say(f"Wrote {write_report(store, record.id, out, on_fault=warn)}")
