"""CPU time and size of the report of the 526-bias reference sweep, beside the time of its models."""

import time

from benchmarks.harness import Row, show
from station.formats.importer import load_dataset
from station.pipeline.settings import ModelSettings
from station.pipeline.stages import compute_model
from tests.support import shared_data


def rows():
    raw = load_dataset([shared_data("reference/phemt/sweep")]).dataset
    start = time.process_time()
    model, dataset = compute_model(raw, ModelSettings())
    modelled = time.process_time()
    from station.report.document import render_report

    faults = []
    page = render_report(model, dataset, None, on_fault=faults.append)
    seconds, megabytes = time.process_time() - modelled, len(page.encode()) / 1e6
    yield Row(
        f"report of 526 biases, {page.count('<figure')} figures, imports included",
        f"{seconds:.2f} s, {megabytes:.2f} MB",
        f"the models: {modelled - start:.1f} s",
        f"{100 * seconds / (modelled - start):.0f} % of their time",
        "under 2 s and 1.5 MB",
        seconds < 2 and megabytes < 1.5 and not faults,
    )


if __name__ == "__main__":
    show(rows())
