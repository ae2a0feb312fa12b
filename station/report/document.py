"""The report of one device."""

from html import escape

from db.records import Run
from models.data import Dataset
from station.drift import Drift
from station.pipeline.figures import format_figure, label_and_unit
from station.pipeline.result import FetModel


def render_report(
    model: FetModel, dataset: Dataset | None, run: Run | None, drift: Drift | None = None
) -> str:
    figures = [f"{label_and_unit(name)[0]}: {format_figure(name, x)}" for name, x in model.figures.items()]
    title = escape(model.device.label + " (simulated)" * model.provenance.simulated)
    items = "".join(f"<li>{escape(line)}</li>" for line in (*model.warnings, *figures))
    return f'<!DOCTYPE html><meta charset="utf-8"><title>{title}</title><h1>{title}</h1><ul>{items}</ul>'
