import subprocess
import sys

import numpy as np
import pytest
from skrf.calibration import TwelveTerm
from skrf.calibration.deembedding import Open, OpenShort
from skrf.network import y2s

from models.calibration.correct import apply_corrections
from models.calibration.kit import CalKit
from models.calibration.solve import STANDARDS, solve
from models.calibration.twelve_term import TERM_NAMES, correct
from models.data import BiasPoint, Corrections, Dataset, Flag, PulsedPoint, TonePoint, TwoPort
from models.errors import ModelError
from station.formats.importer import load_dataset
from station.formats.options import ImportOptions
from tests.models.calibration.analyser import FREQ, Analyser, network, transistor
from tests.support import ROOT, shared_data


def in_pads(kind, freq=FREQ):
    jw = 2j * np.pi * freq[:, None, None]
    pads = jw * np.array([[25e-15, -3e-15], [-3e-15, 18e-15]]) + 1e-5 * np.eye(2)
    leads = jw * np.array([[30e-12, 6e-12], [6e-12, 22e-12]]) + np.array([[1.5, 0.3], [0.3, 0.9]])
    inside = {
        "short": np.linalg.inv(leads),
        "device": np.linalg.inv(leads + network(transistor(freq), freq).z),
    }
    return TwoPort(freq, y2s(pads + inside.get(kind, 0), 50))


def corrected(*sweeps, **corrections):
    points = tuple(BiasPoint(0, 1, rf=rf) for rf in sweeps)
    dataset, warnings = apply_corrections(Dataset(points=points, corrections=Corrections(**corrections)))
    assert not dataset.corrections.error_terms and dataset.corrections.open is None
    return dataset.points, warnings


def calibration(freq):
    analyser = Analyser(freq)
    raw = {standard: analyser.raw(CalKit().response(standard, freq)) for standard in STANDARDS["solt"]}
    return {"error_term_freq": freq, "error_terms": solve("solt", CalKit(), freq, raw).error_terms}


def test_twelve_terms_agree_with_scikit_rf_isolation_included():
    random = np.random.default_rng(1)
    terms = {name: random.normal(size=(len(FREQ), 2)).view(complex)[:, 0] for name in TERM_NAMES}
    reference = TwelveTerm.from_coefs(network(transistor()).frequency, terms, n_thrus=1)
    np.testing.assert_allclose(correct(terms, transistor()), reference.apply_cal(network(transistor())).s)


def test_open_and_open_short_agree_with_scikit_rf_and_recover_the_device():
    device, open_, short = map(in_pads, ("device", "open", "short"))
    (both,), warnings = corrected(device, open=open_, short=short)
    np.testing.assert_allclose(both.rf.s, transistor(), atol=1e-10)
    reference = OpenShort(network(open_.s), network(short.s)).deembed(network(device.s))
    np.testing.assert_allclose(both.rf.s, reference.s, atol=1e-8)
    (only,), _ = corrected(device, open=open_)
    np.testing.assert_allclose(only.rf.s, Open(network(open_.s)).deembed(network(device.s)).s, atol=1e-8)
    assert warnings == ()


def test_open_short_reproduces_the_foundrys_own_de_embedding():
    folder = shared_data("measured/ihp-sg13g2/hbt-rf")
    dummies = {"open": folder / "dummy_open_D53.mdm", "short": folder / "dummy_short_D63.mdm"}
    ours, warnings = apply_corrections(
        load_dataset([folder / "spar_vb.mdm"], ImportOptions(s_from="S", **dummies)).dataset
    )
    theirs = load_dataset([folder / "spar_vb.mdm"], ImportOptions(s_from="S_deemb")).dataset
    assert len(ours.points) == 25 and warnings == ()
    worst = max(np.abs(a.rf.s - b.rf.s).max() for a, b in zip(ours.points, theirs.points, strict=True))
    print(f"largest difference from S_deemb: {worst:.2g}")
    assert worst < 1e-4


def test_all_corrections_in_order_with_the_gate_on_port_2():
    device, open_, short = (
        TwoPort(FREQ, Analyser().raw(in_pads(kind).s[:, ::-1, ::-1])) for kind in ("device", "open", "short")
    )
    (point, dc), warnings = corrected(
        device, None, open=open_, short=short, swap_ports=True, **calibration(FREQ)
    )
    np.testing.assert_allclose(point.rf.s, transistor(), atol=1e-9)
    assert dc.rf is None and warnings == ()


def test_dummies_and_sweeps_on_frequency_lists_of_their_own():
    open_, short = (
        in_pads("open", np.linspace(0.1e9, 40e9, 7)),
        in_pads("short", np.geomspace(0.1e9, 40e9, 5)),
    )
    sweeps = in_pads("device"), in_pads("device", np.array([10e9])), in_pads("device")
    points, warnings = corrected(*sweeps, open=open_, short=short)
    for point in points:
        np.testing.assert_allclose(point.rf.s, transistor(point.rf.freq), atol=1e-9)
    assert warnings == ()


def test_a_dummy_is_extrapolated_a_little_with_a_warning_and_no_further():
    def dummies(stop):
        return {kind: in_pads(kind, np.linspace(1e9, stop, 9)) for kind in ("open", "short")}

    (point,), warnings = corrected(in_pads("device"), **dummies(35e9))
    np.testing.assert_allclose(point.rf.s, transistor(), atol=1e-9)
    assert len(warnings) == 2 and all("extrapolated" in warning for warning in warnings)
    with pytest.raises(ModelError, match=r"open dummy covers 1 to 20 GHz, but the data 0\.1 to 40 GHz"):
        corrected(in_pads("device"), **dummies(20e9))


def test_exchanged_dummies_are_noticed():
    _, warnings = corrected(in_pads("device"), open=in_pads("short"), short=in_pads("open"))
    assert "exchanged" in warnings[0]


def test_error_terms_are_interpolated_with_a_warning_and_never_extrapolated():
    raw = TwoPort(FREQ, Analyser().raw(transistor()))
    (point,), warnings = corrected(raw, **calibration(np.linspace(0.1e9, 40e9, 150)))
    assert np.abs(point.rf.s - transistor()).max() < 0.01 and "interpolated" in warnings[0]
    assert corrected(TwoPort(FREQ[::2], raw.s[::2]), **calibration(FREQ))[1] == ()
    with pytest.raises(ModelError, match="Calibrate over the whole band"):
        corrected(raw, **calibration(FREQ[1:]))
    with pytest.raises(ModelError, match="12 error terms"):
        corrected(raw, error_term_freq=FREQ, error_terms={"forward directivity": FREQ + 0j})


def test_a_sweep_with_no_value_is_flagged_and_spoils_no_other():
    bad = in_pads("device")
    bad.s[5, 1, 0] = np.nan
    points, warnings = corrected(bad, in_pads("device"), open=in_pads("open"), short=in_pads("short"))
    assert [point.flags for point in points] == [{Flag.NO_VALUE}, set()] and len(warnings) == 1


def test_the_drop_of_the_bias_path_goes_into_the_measured_voltages():
    dataset = Dataset(
        points=(BiasPoint(0.8, 3, 0.1, 0.002, vds_meas=2.99), BiasPoint(0, 3)),
        pulsed=(PulsedPoint(0, 0, -1, 5, 0.2, vds_set=5),),
        tones=(TonePoint(0, 3, 1e9, -20, ids=0.1),),
        corrections=Corrections(gate_resistance=10, drain_resistance=2),
    )
    result, warnings = apply_corrections(dataset)
    known, unknown = result.points
    assert (known.vgs, known.vds, *known.terminal_voltages) == pytest.approx((0.8, 3, 0.78, 2.79))
    assert unknown.vds_meas is None and result.corrections.drain_resistance == 0
    assert (result.pulsed[0].vds, result.pulsed[0].vds_set) == pytest.approx((4.6, 5))
    assert "no drain current" in warnings[0] and "7% less" in warnings[1]


def test_nothing_to_do_touches_no_point_and_needs_no_scikit_rf():
    points = (BiasPoint(0, 1, rf=in_pads("device")),)
    assert apply_corrections(Dataset(points=points))[0].points is points
    code = "import sys, models.calibration.correct; sys.exit('skrf' in sys.modules or 'scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0
