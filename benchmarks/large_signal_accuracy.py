"""Accuracy of the nonlinear model, from noisy S-parameters on: `python -m benchmarks.large_signal_accuracy`.

Names on the command line pick among: reference, measured, textbook, ngspice. Distortion is computed by
harmonic balance, so that the figures are the model's own and not those of a truncated series.
"""

import sys
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.harness import Row, show
from models.data import Dataset, Real
from models.distortion.levels import drive
from models.distortion.settings import Terminations
from models.large_signal.circuit import Circuit
from models.large_signal.fit import LargeSignalResult, fit_large_signal
from models.large_signal.rf_iv import integrate_rf_iv
from models.large_signal.settings import LargeSignalSettings
from models.small_signal.extract import extract
from models.small_signal.settings import SmallSignalSettings
from station.formats.importer import load_dataset
from tests.models.large_signal import devices, spice
from tests.support import shared_data

_DEEPEST_DBC = 65  # beyond it IM3 is a null that noisy data cannot place


def _fits(dataset: Dataset) -> Iterator[tuple[str, LargeSignalResult]]:
    small = extract(dataset.points, SmallSignalSettings()).model
    cases = {"pulses": dataset} if dataset.pulsed else {}
    for name, data in (cases | {"no pulses": replace(dataset, pulsed=())}).items():
        start = time.process_time()
        result = fit_large_signal(small, data, integrate_rf_iv(small), LargeSignalSettings())
        yield f"{name}, {result.current_form.chosen}, {time.process_time() - start:.1f} s", result


def _levels(
    circuit: Circuit, vgs: Real | float, vds: float, pin_dbm: Real | float, spacing: float | None
) -> dict[str, Real]:
    return drive(
        circuit, vgs, vds, pin_dbm, freq=2.4e9, spacing=spacing, engine="hb", terminations=Terminations()
    ).levels


def _im3_row(work: str, beside: str, got: dict[str, Real], true: dict[str, Real]) -> Row:
    seen = true["fund_dbm"] - true["im3_low_dbm"] < _DEEPEST_DBC
    miss = np.abs(got["im3_low_dbm"] - true["im3_low_dbm"])[seen]
    gain = np.median(np.abs(got["fund_dbm"] - true["fund_dbm"]))
    figure = f"IM3 {np.median(miss):.2f} dB median, {miss.max():.2f} dB worst; gain {gain:.3f} dB"
    holds = np.median(miss) <= 1 and miss.max() <= 5 and gain <= 0.1
    return Row(work, f"{seen.sum()} biases", beside, figure, "1, 5, 0.1 dB", bool(holds))


def _one_tone_row(work: str, beside: str, got: dict[str, Real], true: dict[str, Real]) -> Row:
    h3, pae = (np.abs(got[name] - true[name]) for name in ("h3_dbm", "pae_percent"))
    figure = f"H3 {np.median(h3):.2f} dB median; PAE {pae.max():.2f} points worst"
    return Row(
        work,
        f"{len(h3)} drives",
        beside,
        figure,
        "2 dB, 2 points",
        bool(np.median(h3) <= 2 and pae.max() <= 2),
    )


def _table(path: str) -> dict[str, Real]:
    table = np.genfromtxt(shared_data(path), delimiter=",", names=True)
    return {name: table[table["pin_dbm"] <= -4][name] for name in table.dtype.names or ()}


def reference() -> Iterator[Row]:
    for name in ("phemt", "mesfet"):
        two, one = (_table(f"reference/{name}/expected/{kind}_tone.csv") for kind in ("two", "one"))
        for case, result in _fits(load_dataset([shared_data(f"reference/{name}/sweep")]).dataset):
            circuit, work = result.model.circuit(), f"simulated {name} ({case})"
            yield _im3_row(work, "ngspice", _levels(circuit, two["vgs"], 3.0, two["pin_dbm"], 4e6), two)
            yield _one_tone_row(work, "ngspice", _levels(circuit, one["vgs"], 3.0, one["pin_dbm"], None), one)


def measured() -> Iterator[Row]:
    for path in ("chalmers-grid208", "hftools-hemt-citi/multi_dim_sweep.citi"):
        for case, result in _fits(load_dataset([shared_data(f"measured/{path}")]).dataset):
            ids, s = result.ids_error_percent["dispersive"], result.s_error_percent["dispersive"]
            ours, figure = (
                f"{result.saturated.sum()} saturated biases",
                f"Ids {ids:.2f} % rms; S {s:.2f} % median",
            )
            yield Row(
                f"{path.split('/')[0]} ({case})", ours, "the data", figure, "3 %, 8 %", ids <= 3 and s <= 8
            )


def textbook() -> Iterator[Row]:
    for name, device in devices.DEVICES.items():
        rng = np.random.default_rng(0)
        swept, pulsed = devices.grid(device), devices.grid(device, 13)
        points = devices.measure(device, swept[0], swept[1], rng)
        dataset = Dataset(points=points, pulsed=devices.pulses(device, pulsed[0], pulsed[1], rng))
        two = (devices.amplifier_gates(device), device.bias[1], device.pin_dbm, 4e6)
        one = (*device.bias, device.pin_dbm + np.arange(-8.0, 9, 4), None)
        true_two, true_one = _levels(device.circuit, *two), _levels(device.circuit, *one)
        for case, result in _fits(dataset):
            circuit, work = result.model.circuit(), f"simulated {name} ({case})"
            yield _im3_row(work, "its own equations", _levels(circuit, *two), true_two)
            yield _one_tone_row(work, "its own equations", _levels(circuit, *one), true_one)


def ngspice() -> Iterator[Row]:
    like = devices.DEVICES["curtice"]
    gates, (vgs, vds) = devices.amplifier_gates(like), devices.grid(like)
    for name, intrinsic in spice.MODELS.items():
        true = np.transpose([spice.two_tone(intrinsic, gate, 3.0, -12.0) for gate in gates])
        points = spice.measure(intrinsic, vgs, vds, np.random.default_rng(0))
        for case, result in _fits(Dataset(points=points)):
            got = _levels(result.model.circuit(), gates, 3.0, -12.0, 200e6)
            yield _im3_row(f"{name} ({case})", "ngspice", got, {"fund_dbm": true[0], "im3_low_dbm": true[1]})


def rows(names: list[str] | None = None) -> Iterator[Row]:
    for part in (reference, measured, textbook, ngspice):
        if not names or part.__name__ in names:
            yield from part()


if __name__ == "__main__":
    sys.exit(not show(rows(sys.argv[1:])))
