"""From S-parameter files to distortion, against ngspice's transients and against measured data."""

import numpy as np
import pytest

from models.data import Dataset
from models.distortion.predict import sweep
from models.large_signal.fit import fit_large_signal
from models.large_signal.rf_iv import integrate_rf_iv
from models.large_signal.settings import LargeSignalSettings
from models.small_signal.extract import extract
from models.small_signal.settings import SmallSignalSettings
from station.formats.importer import load_dataset
from tests.models.large_signal import devices, spice
from tests.support import shared_data


def model(dataset):
    small = extract(dataset.points, SmallSignalSettings()).model
    return fit_large_signal(small, dataset, integrate_rf_iv(small), LargeSignalSettings())


def expected(name, kind):
    return np.genfromtxt(shared_data(f"reference/{name}/expected/{kind}.csv"), delimiter=",", names=True)


@pytest.mark.parametrize("name", ["phemt", "mesfet"])
def test_distortion_of_the_reference_devices(name):
    fet = model(load_dataset([shared_data(f"reference/{name}/sweep")]).dataset).model
    two = expected(name, "two_tone")
    two = two[two["fund_dbm"] - two["im3_low_dbm"] < 65]
    got = sweep(fet, vgs=two["vgs"], vds=3.0, freq=2.4e9, pin_dbm=two["pin_dbm"], spacing=4e6)
    assert got.fund_dbm == pytest.approx(two["fund_dbm"], abs=0.1)
    assert got.im3_low_dbm == pytest.approx(two["im3_low_dbm"], abs=1.0)
    one = expected(name, "one_tone")
    one = one[one["pin_dbm"] <= -4]
    got = sweep(fet, vgs=one["vgs"], vds=3.0, freq=2.4e9, pin_dbm=one["pin_dbm"], engine="hb")
    assert got.h3_dbm == pytest.approx(one["h3_dbm"], abs=1.0)
    assert got.pae_percent == pytest.approx(one["pae_percent"], abs=0.5)


def test_distortion_of_ngspices_mesfet_with_its_hard_pinch_off():
    intrinsic, gates = spice.MODELS["ngspice MESFET"], [-1.1, -0.4]
    points = spice.measure(
        intrinsic, *devices.grid(devices.DEVICES["curtice"], 17, 11), np.random.default_rng(0)
    )
    got = sweep(
        model(Dataset(points=points)).model,
        vgs=gates,
        vds=3.0,
        freq=2.4e9,
        pin_dbm=-12,
        spacing=2e8,
        engine="hb",
    )
    assert got.im3_low_dbm == pytest.approx(
        [spice.two_tone(intrinsic, g, 3.0, -12)[1] for g in gates], abs=1.0
    )


def test_a_measured_fet():
    dataset = load_dataset([shared_data("measured/chalmers-grid208")]).dataset
    result = model(dataset)
    circuit, hot = result.model.circuit(), [p for p in dataset.points if p.vds > 0]
    point = circuit.operating_point(*np.transpose([p.terminal_voltages for p in hot]))
    ids, s = np.array([p.ids for p in hot]), np.array([p.rf.s for p in hot])
    assert np.sqrt(np.mean((point.ids - ids) ** 2)) < 0.03 * ids.max()
    misses = np.linalg.norm(circuit.s_parameters(point, hot[0].rf.freq) - s, axis=1) / np.linalg.norm(
        s, axis=1
    )
    median = 100 * np.median(misses.mean(axis=(1, 2))[(point.u > 1.5) & (ids > 0.05 * ids.max())])
    assert median < 8
    assert result.s_error_percent["dispersive"] == pytest.approx(median, rel=0.2)
    assert circuit.operating_point(0.9, 0.0).igs == pytest.approx(3.4e-3, rel=0.25)
    assert abs(circuit.operating_point(0.9, 5.0).igs) < 2e-5
