"""All data are synthetic: they prove the fit and the scaling, not the physics."""

from dataclasses import replace

import numpy as np
import pytest

from models.data import BiasPoint, Device, TwoPort
from models.errors import NotEnoughData
from models.network import fit_error
from models.scalable.fit import Specimen, fit_four_port, fit_sizes
from models.scalable.fixture import Fixture
from models.scalable.four_port import line_capacitance
from models.scalable.settings import FIXTURE_PORTS, ScalableSettings
from tests.models.scalable import synthetic
from tests.models.scalable.synthetic import FET, FREQ, LINES, SIZES, fit_240, measure, prediction_errors

NOISE_FLOOR = 0.5  # percent: what noise of 1e-3 alone gives at 240 µm is 0.44


@pytest.fixture(scope="module")
def data():
    return measure(FET | LINES, seed=0)


@pytest.fixture(scope="module")
def fitted(data):
    return fit_240(data, seed=0)


def specimens(data):
    return [Specimen(SIZES[size], rf, synthetic.fixture(size)) for size, rf in data.items()]


def fit_one(rf, settings, fixture=None, start=FET, circuit="15"):
    small = synthetic.small_signal_model({(-0.5, 1.5): start}, circuit)
    points = [BiasPoint(0, 0), BiasPoint(-0.5, 1.5, rf=rf)]
    return fit_four_port(small, points, Device(fingers=6, width=240e-6), settings, fixture)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_model_of_240_um_predicts_the_other_sizes_within_2_percent(seed):
    data = measure(FET | LINES, seed)
    result = fit_240(data, seed)
    assert result.band == (2e9, 85e9) and not result.warnings
    assert result.best is result.with_lines
    assert max(prediction_errors(result.best, data).values()) < 2
    assert max(prediction_errors(result.without_lines, data).values()) > 2


def test_elements_are_recovered_within_their_stated_errors(fitted):
    fit, truth = fitted.with_lines, FET | LINES
    assert fit.error_percent < NOISE_FLOOR < fitted.without_lines.error_percent
    for name, true in truth.items():
        assert abs(fit.elements[name] - true) < 4 * fit.stderr[name], name
    for name in ("Cgs", "Cgd", "gm", "gds"):
        assert fit.elements[name] / truth[name] == pytest.approx(1, abs=0.05)
        assert fit.stderr[name] < 0.05 * truth[name]
    ours, true = (e["Cpd"] + e["Cds"] + line_capacitance(e) for e in (fit.elements, truth))
    assert ours / true == pytest.approx(1, abs=0.03)


def test_exact_data_give_back_every_element_and_unequal_lines():
    truth = FET | LINES | {"Zline_d": 90.0, "Tline_s": -0.6e-12}
    rf = TwoPort(FREQ, synthetic.embedded_s(synthetic.device_s(truth), synthetic.fixture(240).s))
    start = {name: 1.5 * value for name, value in FET.items()}
    result = fit_one(rf, ScalableSettings(), synthetic.fixture(240), start)
    assert result.best.elements == pytest.approx(truth, rel=0.01, abs=0)


def test_lines_do_not_win_on_a_device_that_has_none():
    data = measure(FET, seed=0)
    result = fit_240(data, seed=0)
    assert result.best is result.without_lines
    assert max(prediction_errors(result.best, data).values()) < 2


def test_a_delayed_gds_is_fitted_by_the_lines_but_does_not_scale_with_them():
    data = measure(FET, seed=0, gds_delay=2.5e-12)
    result = fit_240(data, seed=0)
    assert result.with_lines.error_percent < 0.6 < 1.5 < result.without_lines.error_percent
    assert prediction_errors(result.with_lines, data)[500] > 2
    assert any("positive delay" in warning for warning in result.warnings)


def test_one_model_of_all_sizes_fixes_what_one_size_cannot(data, fitted):
    joint = fit_sizes(fitted, specimens(data), ScalableSettings())
    assert joint.best.errors_percent == pytest.approx(tuple(prediction_errors(joint.best, data).values()))
    assert max(joint.best.errors_percent) < NOISE_FLOOR
    assert joint.best.elements == pytest.approx(FET | LINES, rel=0.05, abs=0)


def test_the_wrong_rg_rule_fits_several_sizes_worse(data, fitted):
    study, textbook = (
        fit_sizes(fitted, specimens(data)[:3], ScalableSettings(rg_rule=rule))
        for rule in ("study", "textbook")
    )
    assert study.best.error_percent < textbook.best.error_percent


def test_the_largest_circuit_without_a_fixture():
    circuit = synthetic.FULL_CIRCUITS[-1]
    truth = synthetic.elements_for(circuit)
    clean = synthetic.loaded_s(synthetic.device_s(truth | LINES), 0, 0)
    rf = TwoPort(FREQ, synthetic.noisy(clean, 0))
    start = {name: 1.2 * value for name, value in truth.items()}
    result = fit_one(rf, ScalableSettings(), None, start, circuit)
    assert result.with_lines.error_percent < fit_error(clean, rf.s)
    assert result.best.elements["gm"] == pytest.approx(truth["gm"], rel=0.1)


def test_a_wrong_port_order_is_warned_of(data):
    wrong = replace(synthetic.fixture(240), port_order=FIXTURE_PORTS)
    result = fit_one(data[240], ScalableSettings(lines=False), wrong)
    assert result.with_lines is None
    assert any("port order" in warning for warning in result.warnings)


def test_a_bias_or_band_that_cannot_be_had_is_warned_of(data):
    short = Fixture(FREQ[:60], synthetic.fixture(240).s[:60], synthetic.PORT_ORDER)
    s = data[240].s.copy()
    s[0] = np.nan
    result = fit_one(TwoPort(FREQ, s), ScalableSettings(vgs=-0.3, lines=False), short)
    assert result.band == (FREQ[1], FREQ[59])
    assert result.warnings == (
        "No usable point is at Vgs -0.3 V, so the 4-port is fitted at Vgs -0.5 V, Vds 1.5 V.",
        "24 frequencies lie outside the fixture's range and were left out.",
    )


def test_too_few_frequencies(data):
    with pytest.raises(NotEnoughData, match="8 frequencies from 2 to 5 GHz"):
        fit_one(data[240], ScalableSettings(fmax=5e9))


def test_a_circuit_that_only_mimicked_the_fixture_is_dropped_unless_it_is_asked_for():
    rf = measure(FET, seed=0)[240]
    rich, fixture = synthetic.elements_for("17"), synthetic.fixture(240)
    assert fit_one(rf, ScalableSettings(lines=False), fixture, rich, "17").circuit == "15"
    asked = fit_one(rf, ScalableSettings(lines=False, circuit="17"), fixture)
    assert asked.circuit == "17" and "Cpdi" in asked.best.elements
    assert asked.best.error_percent < 1  # not the noise floor: the data are of the other shell
