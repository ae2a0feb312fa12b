"""How well the small-signal extraction recovers devices whose truth is known. All data are simulated."""

import sys

import numpy as np

from benchmarks.harness import Row, show
from models.data import Real
from models.network import fit_error, mean_square_error
from models.small_signal.evaluate import model_s
from models.small_signal.extract import extract
from models.small_signal.result import SmallSignalResult
from models.small_signal.settings import SmallSignalSettings
from tests.models.small_signal import devices

# Lorestani et al.'s errors at their four biases, in their own measure, on measured data.
PUBLISHED = {6e9: (3.5, 3.19, 2.87, 3.72), 10e9: (9.33, 9.01, 8.73, 9.44)}


def study_a(seed: int, noise: float = 0.0) -> SmallSignalResult:
    """One bias, no cold data, and ranges from a third to three times the truth."""
    bounds = {name: (value / 3, value * 3) for name, value in devices.STUDY_A.items()}
    point = devices.point(-1.5, 2, devices.STUDY_A, devices.STUDY_A_FREQ, noise, np.random.default_rng(seed))
    return extract([point], SmallSignalSettings(circuit="15", bounds=bounds, seed=seed))


def worst_of_study_a(result: SmallSignalResult) -> float:
    found = result.model.extrinsic | {name: values[0] for name, values in result.model.intrinsic.items()}
    return max(100 * abs(found[name] / value - 1) for name, value in devices.STUDY_A.items())


def misses_in_standard_errors(seed: int, circuit: str = "auto") -> tuple[Real, Real]:
    """Of a random device: the extrinsic elements, and the intrinsic ones at every bias."""
    points, shell, truth = devices.random_sweep(seed)
    m = extract(points, SmallSignalSettings(circuit=circuit, seed=seed)).model
    outer = [(m.extrinsic[name] - value) / m.extrinsic_stderr[name] for name, value in shell.items()]
    inner = [(m.intrinsic[name] - values) / m.intrinsic_stderr[name] for name, values in truth.items()]
    return np.abs(outer), np.abs(inner)


def _study_b(noise: float) -> list[Row]:
    points = devices.study_b_points(noise, np.random.default_rng(0))
    result = extract(points, SmallSignalSettings(method="no_forward_bias"))
    freq, measured = devices.STUDY_B_FREQ, np.array([point.rf.s for point in points[1:]])
    work, direct = f"Lorestani et al.'s values, noise {noise:g}", model_s(result.direct, freq)[1:]
    table = []
    for top, published in PUBLISHED.items():
        ours = mean_square_error(direct[:, freq <= top * 1.001], measured[:, freq <= top * 1.001])
        beside = f"theirs, on measured data: {_listed(published)}"
        label = f"{work}: direct route to {top / 1e9:g} GHz, in their measure"
        table.append(Row(label, _listed(ours), beside, "", "reported", True))
    final = fit_error(model_s(result.model, freq)[1:], measured)
    beside = f"direct: {_listed(fit_error(direct, measured))}"
    return [*table, Row(f"{work}: fit error", _listed(final), beside, "", "under 1 %", bool(max(final) < 1))]


def _listed(percents: Real | tuple[float, ...]) -> str:
    return ", ".join(f"{value:.3g}" for value in percents) + " %"


def rows() -> list[Row]:
    worst = np.array([worst_of_study_a(study_a(seed)) for seed in range(20)])
    recovered = int((worst < 1).sum())
    warned = sum("Rs" in study_a(seed, 1e-3).undetermined for seed in range(20))
    outer, inner = (
        100 * np.mean(np.array(misses) <= 2)
        for misses in zip(*map(misses_in_standard_errors, range(50)), strict=True)
    )
    return [
        Row(
            "Chen and Kao's values, one bias: all 15 within 1 %",
            f"{recovered} of 20 seeds",
            "the truth",
            f"worst element {worst.max():.1g} %",
            "19 of 20",
            recovered >= 19,
        ),
        Row(
            "the same, noise 0.001: Rs called undetermined",
            f"{warned} of 20 seeds",
            "",
            "",
            "20",
            warned == 20,
        ),
        *_study_b(0.0),
        *_study_b(1e-3),
        Row(
            "50 random devices: true values within two standard errors",
            f"extrinsic {outer:.1f} %, intrinsic {inner:.1f} %",
            "a normal distribution: 95.4 %",
            "",
            "92 to 98 %",
            bool(92 <= outer <= 98 and 92 <= inner <= 98),
        ),
    ]


if __name__ == "__main__":
    sys.exit(not show(rows()))
