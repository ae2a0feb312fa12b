"""Modelling a stored run: read it, compute, store the model, write the files."""

from pathlib import Path

from db.store import Store
from station.drift import drift_of
from station.errors import NotModelled
from station.formats.text import write_text
from station.pipeline.events import Listener, ignore
from station.pipeline.model_file import model_to_json
from station.pipeline.outputs import prepare_folder, write_tables
from station.pipeline.result import Outcome
from station.pipeline.settings import ModelSettings
from station.pipeline.stages import Stages, compute_model


def model_run(
    store: Store, run_id: int, settings: ModelSettings, out: Path | None = None, on_event: Listener = ignore
) -> Outcome:
    """Raises NotModelled if no equivalent circuit came out, once whatever did is stored and written."""
    run = store.run(run_id)
    if out:
        prepare_folder(out)
    model, dataset = compute_model(
        store.dataset(run_id),
        settings,
        run=run_id,
        warnings=tuple(run.details.get("warnings", ())),
        on_event=on_event,
    )
    document = model_to_json(model)
    model_id = store.add_model(run_id, document, model.figures)
    after = Stages(on_event)
    if out:
        write_tables(out, model, dataset)
        write_text(out / "model.json", document)

        def write_report() -> None:
            from station.report.document import render_report

            page = render_report(model, dataset, run, drift_of(store, run_id), after.warnings.append)
            write_text(out / "report.html", page)

        after.attempt("report", write_report)
    if model.small_signal is None:
        cause = model.reason("correction") or model.reason("small_signal")
        raise NotModelled(f"run {run_id} is stored, but gave no equivalent circuit: {cause}")
    return Outcome(
        run=run_id,
        model_id=model_id,
        device=model.device,
        simulated=run.simulated,
        figures=model.figures,
        warnings=(*model.warnings, *after.warnings),
        stages=(*model.stages, *after.finished),
        out=out,
    )
