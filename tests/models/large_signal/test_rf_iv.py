from dataclasses import replace

import numpy as np
import pytest

from models.errors import ModelError, NotEnoughData
from models.large_signal.circuit import States
from models.large_signal.iv_comparison import compare_iv
from models.large_signal.rf_iv import integrate_rf_iv
from tests.models.large_signal.devices import DEVICES, characterise, grid, pulses


def static(v, u):
    return 0.06 * (1 + np.tanh(3 * (v + 0.6))) * np.tanh(1.5 * u) * (1 + 0.03 * u)


def device(ids):
    return replace(DEVICES["curtice"], circuit=replace(DEVICES["curtice"].circuit, ids=ids))


PLAIN = device(lambda v, u, states: static(v, u))
# Against DC, RF sees 10 % less gm; 4 mS more gds.
LAGGING = device(lambda v, u, s: static(0.9 * v + 0.1 * s.gate, u) + 4e-3 * (u - s.drain))


def ragged(some_device):
    """Cut off by a power limit, with holes."""
    vgs, vds = grid(some_device, 17, 16)
    kept = (static(vgs, vds) * vds < 0.35) & (np.random.default_rng(0).random(len(vgs)) > 0.15)
    return vgs[kept], vds[kept]


@pytest.mark.parametrize("biases", [grid, ragged])
def test_without_dispersion_the_rf_current_is_the_dc_current(biases):
    small, _ = characterise(PLAIN, *biases(PLAIN))
    rf_iv = integrate_rf_iv(small)
    assert rf_iv.ids == pytest.approx(small.ids, abs=0.003 * small.ids.max())
    assert rf_iv.remainder_percent < 0.5
    assert not rf_iv.warnings


def test_an_integrable_difference_is_integrated_and_a_curl_is_reported():
    leaky = device(lambda v, u, s: static(v, u) + 4e-3 * (u - s.drain))
    rf_iv = integrate_rf_iv(characterise(leaky, *grid(leaky))[0])
    assert rf_iv.ids == pytest.approx(static(rf_iv.v, rf_iv.u) + 4e-3 * rf_iv.u, abs=4e-4)
    curled = device(lambda v, u, s: static(v + 0.08 * (u - s.drain), u))
    assert (
        integrate_rf_iv(characterise(curled, *grid(curled))[0]).remainder_percent
        > 10 * rf_iv.remainder_percent
    )


def test_far_cold_points_and_unusable_ones_are_left_out():
    vgs, vds = grid(PLAIN, 13, 11)
    small, _ = characterise(PLAIN, np.append(vgs, [-4.0, 0.8]), np.append(vds, [0.0, 0.0]))
    small.intrinsic["gm"][60], small.usable[60] = 9.0, False
    rf_iv = integrate_rf_iv(small)
    assert np.flatnonzero(np.isnan(rf_iv.ids)).tolist() == [60, 143, 144]
    assert rf_iv.ids[rf_iv.used] == pytest.approx(small.ids[rf_iv.used], abs=2e-3)


def test_without_currents_the_intrinsic_voltages_are_still_found():
    small, _ = characterise(PLAIN, *grid(PLAIN))
    rf_iv = integrate_rf_iv(replace(small, ids=small.ids * np.nan, igs=small.igs * np.nan))
    assert rf_iv.v == pytest.approx(integrate_rf_iv(small).v, abs=1e-3)
    assert "no drain current" in rf_iv.warnings[0]


def test_a_sweep_that_misses_zero_vds_is_anchored_to_the_dc_current():
    vgs, vds = grid(PLAIN)
    small, _ = characterise(PLAIN, vgs[vds > 0.9], vds[vds > 0.9])
    assert integrate_rf_iv(small).ids == pytest.approx(small.ids, abs=4e-4)


@pytest.mark.parametrize(
    ("vgs", "vds", "reason"),
    [
        (np.linspace(-1.5, 0, 30), np.full(30, 3.0), "1 of Vds"),
        (np.linspace(-1.5, 0, 30), np.zeros(30), "number 0"),
        (*grid(PLAIN, 3, 9), "3 of Vgs"),
        (grid(PLAIN, 6, 6)[0], -grid(PLAIN, 6, 6)[1], "positive Vds"),
    ],
)
def test_too_little_data_is_refused_with_the_reason(vgs, vds, reason):
    with pytest.raises(NotEnoughData, match=reason):
        integrate_rf_iv(characterise(PLAIN, vgs, vds)[0])


@pytest.mark.parametrize("factor", [1e3, -1, 0])
def test_currents_in_the_wrong_unit_or_sign_are_refused(factor):
    small, _ = characterise(PLAIN, *grid(PLAIN, 9, 9))
    with pytest.raises(ModelError, match="unit and sign"):
        integrate_rf_iv(replace(small, ids=factor * small.ids))


def test_dispersion_of_gm_and_gds():
    small, dataset = characterise(LAGGING, *grid(LAGGING))
    found = compare_iv(small, dataset, integrate_rf_iv(small))
    assert found.gm_dispersion_percent == pytest.approx(100 * (1 - 1 / 0.9), abs=0.2)
    beyond_knee = small.vds > 2
    assert (found.rf_gds - found.dc_gds)[beyond_knee] == pytest.approx(4e-3, abs=3e-4)
    assert 50 < found.gds_dispersion_percent < 100
    assert (found.pulsed, found.gate_lag_percent, found.drain_lag_percent) == ((), None, None)


def test_the_dc_slopes_survive_a_coarse_grid():
    small, dataset = characterise(PLAIN, *grid(PLAIN, 6, 6))
    found = compare_iv(small, dataset, integrate_rf_iv(small))
    assert found.dc_gm.max() == pytest.approx(found.rf_gm.max(), rel=0.15)
    assert "coarse" in found.warnings[0]


def test_gate_and_drain_lag_from_three_quiescent_points():
    def collapse(s: States):
        return (1 + 0.05 * s.gate) * (1 - 0.03 * s.drain)

    trapped = device(lambda v, u, s: static(v, u) * collapse(s))
    starts = ((0.0, 0.0), (-2.0, 0.0), (-2.0, 4.0))
    pulsed = pulses(trapped, *grid(trapped, 7, 11), np.random.default_rng(0), starts)
    small, dataset = characterise(trapped, *grid(trapped), pulsed=(*pulsed, replace(pulsed[0], vgsq=-1.0)))
    rf_iv = integrate_rf_iv(small)
    found = compare_iv(small, dataset, rf_iv)
    assert (found.gate_lag_percent, found.drain_lag_percent) == pytest.approx((10.0, 12.0), abs=0.2)
    assert [curve.collapse_percent for curve in found.pulsed] == pytest.approx([10.0, 20.8, 0.0], abs=0.2)
    assert found.pulsed[-1].ids == pytest.approx(static(rf_iv.v, rf_iv.u), abs=1.5e-3)
    assert "(-1 V, 0 V)" in found.warnings[0]
