"""The report of one device."""

from collections.abc import Callable

from db.records import Run
from models.data import Dataset
from station.drift import Drift
from station.pipeline.events import ignore
from station.pipeline.result import FetModel
from station.report.page import Head, render_page
from station.report.sections import (
    bias,
    circuit,
    direct,
    fit,
    four_port,
    iv,
    nonlinear,
    one_tone,
    provenance,
    repeats,
    tones_compared,
    two_tones,
    verdict,
)
from station.report.subject import Subject
from station.report.wording import size, when

_ORDER = (
    verdict,
    circuit,
    fit,
    direct,
    bias,
    iv,
    nonlinear,
    two_tones,
    one_tone,
    tones_compared,
    four_port,
    repeats,
    provenance,
)


def render_report(
    model: FetModel,
    dataset: Dataset | None,
    run: Run | None,
    drift: Drift | None = None,
    on_fault: Callable[[str], None] = ignore,
) -> str:
    """`dataset` is the corrected data. `on_fault` is told of each part that could not be drawn."""
    device = model.device
    facts = [
        size(device.fingers, device.width),
        f"{device.gate} mode" if device.gate else "",
        f"run {run.id}, {run.source}" if run else "",
        when(run.started_at if run else model.provenance.created_at),
    ]
    head = Head(
        "FET model report", device.label, [fact for fact in facts if fact], model.provenance.simulated
    )
    subject = Subject(model, dataset or Dataset(), run, drift)
    return render_page(head, [module.SECTION for module in _ORDER], subject, on_fault)
