"""The speed of the small-signal extraction, and how it grows with the biases and the frequencies."""

import sys
import time
import tracemalloc
from collections.abc import Sequence

import numpy as np
import skrf
from scipy.optimize import least_squares

from benchmarks.harness import Row, show
from models.data import BiasPoint, Real, TwoPort
from models.network import fit_error, matrix
from models.small_signal.extract import extract
from models.small_signal.result import SmallSignalResult
from models.small_signal.settings import SmallSignalSettings
from station.formats.importer import load_dataset
from station.formats.options import ImportOptions
from tests.models.small_signal import devices
from tests.support import shared_data

SAMPLE = 6


def _timed(points: Sequence[BiasPoint]) -> tuple[float, SmallSignalResult]:
    start = time.process_time()
    result = extract(points, SmallSignalSettings())
    return time.process_time() - start, result


def _network(e: dict[str, float], frequency: skrf.Frequency) -> skrf.Network:
    """The 15-element circuit as one would write it with scikit-rf: a Network for each layer."""
    jw, zero = 1j * frequency.w, 0j * frequency.w
    source = e["Rs"] + jw * e["Ls"]
    inner = skrf.Network(frequency=frequency, y=devices.intrinsic_y(e, frequency.f))
    legs = skrf.Network(
        frequency=frequency, z=inner.z + matrix(e["Rg"] + source, source, source, e["Rd"] + source)
    )
    padded = skrf.Network(frequency=frequency, y=legs.y + matrix(jw * e["Cpg"], zero, zero, jw * e["Cpd"]))
    return skrf.Network(frequency=frequency, z=padded.z + matrix(jw * e["Lg"], zero, zero, jw * e["Ld"]))


def _fit_one_bias(rf: TwoPort) -> float:
    """All 15 elements from the values of a typical pHEMT; gives the fit error."""
    typical = devices.SHELL | devices.hemt(-0.4, 3.0)
    frequency, scale = skrf.Frequency.from_f(rf.freq, unit="Hz"), np.array(list(typical.values()))

    def modelled(x: Real) -> skrf.Network:
        return _network(dict(zip(typical, x * scale, strict=True)), frequency)

    found = least_squares(
        lambda x: (modelled(x).s - rf.s).ravel().view(float), np.ones(15), bounds=(0, np.inf)
    )
    return float(fit_error(modelled(found.x).s, rf.s))


def _beside_scipy() -> Row:
    points = load_dataset([shared_data("reference/phemt/sweep")], ImportOptions()).dataset.points
    seconds, result = min((_timed(points) for _ in range(2)), key=lambda run: run[0])
    chosen = np.random.default_rng(0).choice(len(points), SAMPLE, replace=False)
    start = time.process_time()
    theirs = np.median([_fit_one_bias(points[k].rf) for k in chosen])
    their_seconds = (time.process_time() - start) * len(points) / SAMPLE
    error = np.median(result.model.error_percent[chosen])
    return Row(
        f"small-signal model of the {len(points)}-bias reference sweep",
        f"{seconds:.2f} s, error {error:.3f} %",
        f"least_squares on scikit-rf, from {SAMPLE} biases: {their_seconds:.0f} s, error {theirs:.3f} %",
        f"{their_seconds / seconds:.0f}x faster",
        "50x, no worse error",
        bool(their_seconds >= 50 * seconds and error <= theirs),
    )


def _sweep(gates: int, frequencies: int) -> list[BiasPoint]:
    biases = devices.grid(np.linspace(-1.4, 0, gates), np.linspace(0, 5, 21))
    return devices.sweep(biases=biases, freq=np.linspace(0.5e9, 26.5e9, frequencies))[0]


def _growth() -> list[Row]:
    usual, table = _timed(_sweep(25, 53))[0], []
    for what, points in (("biases", _sweep(250, 53)), ("frequencies", _sweep(25, 530))):
        seconds = _timed(points)[0]
        tracemalloc.start()
        _timed(points)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        table.append(
            Row(
                f"small-signal model, 10x the {what}",
                f"{seconds:.1f} s, {peak / 1e6:.0f} MB allocated",
                f"525 biases, 53 frequencies: {usual:.2f} s",
                f"{seconds / usual:.1f}x the time",
                "at most 12x, under 1 GB",
                seconds <= 12 * usual and peak < 1e9,
            )
        )
    return table


def rows() -> list[Row]:
    return [_beside_scipy(), *_growth()]


if __name__ == "__main__":
    sys.exit(not show(rows()))
