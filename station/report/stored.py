"""A report rebuilt from the database."""

from pathlib import Path

from db.store import Store
from station.formats.text import write_text
from station.pipeline.stored import corrected_data, load_model
from station.report.document import render_report


def write_report(store: Store, run_id: int, out: Path) -> Path:
    """`out` is the file, or the folder for report.html."""
    path = out if out.suffix.lower() in (".html", ".htm") else out / "report.html"
    write_text(
        path, render_report(load_model(store, run_id), corrected_data(store, run_id), store.run(run_id))
    )
    return path
