"""A report rebuilt from the database."""

from collections.abc import Callable
from pathlib import Path

from db.records import RunKind
from db.store import Store
from models.data import Dataset
from models.errors import ModelError
from station.drift import drift_of
from station.formats.text import write_text
from station.pipeline.events import ignore
from station.pipeline.stored import corrected_data, load_model
from station.report.document import render_report


def write_report(store: Store, run_id: int, out: Path, on_fault: Callable[[str], None] = ignore) -> Path:
    """`out` is the file, or the folder for report.html. `on_fault` is told of each part that failed."""
    run = store.run(run_id)
    if run.kind is RunKind.WAFER:
        from station.report.wafer import render_wafer_report
        from station.wafer.summary import wafer_summary

        page = render_wafer_report(wafer_summary(store, run_id), run, on_fault)
    else:
        model = load_model(store, run_id)
        page = render_report(model, _corrected(store, run_id), run, drift_of(store, run_id), on_fault)
    return write_text(out / "report.html" if out.is_dir() or not out.suffix else out, page)


def _corrected(store: Store, run_id: int) -> Dataset | None:
    try:
        return corrected_data(store, run_id)
    except ModelError:
        return None  # as when it was modelled, and the model says why
