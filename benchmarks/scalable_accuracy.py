"""The scalable 4-port model on synthetic data: scikit-rf's Circuit, four sizes in a fixture, noise 1e-3."""

import sys
from collections.abc import Iterator

import numpy as np

from benchmarks.harness import Row, show
from models.scalable.fit import Specimen, fit_sizes
from models.scalable.settings import ScalableSettings
from tests.models.scalable.synthetic import FET, LINES, SIZES, fit_240, fixture, measure, prediction_errors

SEEDS = 10
BAR = 2.0  # percent, for data from the model's own circuit
DEVICES = {
    "lines of -1 ps": (FET | LINES, 0.0),
    "no lines": (FET, 0.0),
    "gds delayed 1 ps": (FET, 1e-12),
    "gds delayed 2.5 ps": (FET, 2.5e-12),
}


def rows() -> Iterator[Row]:
    for name, (elements, gds_delay) in DEVICES.items():
        own, predicted = [], []
        for seed in range(SEEDS):
            data = measure(elements, seed, gds_delay)
            result = fit_240(data, seed)
            errors = [
                prediction_errors(fit, data) for fit in (result.with_lines, result.without_lines, result.best)
            ]
            own.append([by_size.pop(240) for by_size in errors])
            predicted.append([max(by_size.values()) for by_size in errors])
        specimens = [Specimen(SIZES[size], rf, fixture(size)) for size, rf in data.items()]
        joint = fit_sizes(result, specimens, ScalableSettings())
        assert joint.with_lines
        together = [[max(fit.errors_percent) for fit in (joint.with_lines, joint.without_lines, joint.best)]]
        yield _row(f"{name}: fit to 240 µm", own, None)
        yield _row(f"{name}: worst other size, predicted", predicted, None if gds_delay else BAR)
        yield _row(f"{name}: worst size, all four fitted", together, None)


def _row(work: str, errors: list[list[float]], bar: float | None) -> Row:
    """Medians over the seeds, and the worst seed of whichever fit was chosen."""
    with_lines, without_lines, _ = np.median(errors, axis=0)
    worst = max(chosen for *_, chosen in errors)
    return Row(
        work,
        f"with lines {with_lines:.2f} %",
        f"without {without_lines:.2f} %",
        f"chosen fit, worst of {len(errors)}: {worst:.2f} %",
        "none" if bar is None else f"{bar:g} %",
        bar is None or worst < bar,
    )


if __name__ == "__main__":
    sys.exit(not show(rows()))
