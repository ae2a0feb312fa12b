"""The second look at the shell: what all biases share, and what the circuit lacks."""

from dataclasses import replace

import numpy as np
import pytest

from models.data import BiasPoint, TwoPort
from models.network import inverse
from models.small_signal.circuit import circuit_named
from models.small_signal.extract import extract
from models.small_signal.response import derivatives, ports_last, scattering
from models.small_signal.settings import SmallSignalSettings
from tests.models.small_signal import devices
from tests.models.small_signal.devices import FREQ, SHELL

BIASES = devices.grid(np.linspace(-1.3, 0, 8), np.linspace(0, 4, 7))
CROSS = {"Cgs_d": 20e-15, "Cgd_g": 8e-15, "Cds_g": -12e-15, "Gdg": -1e-4}


def s_with_cross_terms(e):
    """By hand: the charge on Cgs is Cgs·v + Cgs_d·u, and Ri carries all of its current."""
    e, jw = dict.fromkeys(CROSS, 0.0) | e, 2j * np.pi * FREQ
    y, v_per_u = devices.intrinsic_y(e, FREQ), -jw * e["Cgs_d"] * e["Ri"] / (1 + jw * e["Ri"] * e["Cgs"])
    y[:, 0, 1] += -v_per_u / e["Ri"]
    y[:, 1, 1] += e["gm"] * np.exp(-jw * e["tau"]) * v_per_u
    y[:, 0, 0] += jw * e["Cgd_g"]
    y[:, 1, 0] += jw * (e["Cds_g"] - e["Cgd_g"])
    return devices.embed(SHELL, inverse(y + e["Gdg"] * np.array([[1, -1], [-1, 1]])), FREQ)


def extracted(changes, circuit="15"):
    rng = np.random.default_rng(0)
    clean = [s_with_cross_terms(devices.hemt(*bias) | changes(*bias)) for bias in BIASES]
    points = [
        BiasPoint(*b, rf=TwoPort(FREQ, devices.noisy(s, 1e-3, rng)))
        for b, s in zip(BIASES, clean, strict=True)
    ]
    return extract(points, SmallSignalSettings(circuit=circuit))


def test_the_cross_terms_and_their_derivatives():
    circuit, jw = circuit_named("15"), 2j * np.pi * FREQ
    circuit = replace(circuit, intrinsic=circuit.intrinsic + tuple(CROSS))
    values = SHELL | devices.hemt(-0.4, 2.0) | CROSS
    s = scattering(circuit, values, jw)
    assert np.allclose(ports_last(s), s_with_cross_terms(values))
    found = np.empty((len(values), *s.shape), complex)
    derivatives(circuit, values, jw, s, circuit.elements, found)
    for name, slope in zip(circuit.elements, found, strict=True):
        up, down = (scattering(circuit, values | {name: values[name] * k}, jw) for k in (1.0001, 0.9999))
        assert np.allclose(slope * values[name], (up - down) / 2e-4, atol=1e-7), name


def test_elements_that_all_biases_share_pin_the_shell_down():
    result = extracted(lambda vgs, vds: {})
    assert result.model.extrinsic == pytest.approx(SHELL, rel=0.015, abs=0)  # 7 % off with each bias's own
    assert result.warnings == ()


def test_a_transcapacitance_stays_out_of_the_shell_and_is_named():
    result = extracted(
        lambda vgs, vds: {"Cgs_d": 12e-15 * (1 + np.tanh(3 * vgs + 1.5)) / np.cosh(vds / 2)}, "auto"
    )
    assert result.model.circuit == result.circuit.name == "15"
    assert result.model.extrinsic == pytest.approx(SHELL, rel=0.03, abs=0)
    assert "transcapacitance" in result.warnings[0]


def test_a_negative_feedback_conductance_stays_out_of_the_shell():
    result = extracted(lambda vgs, vds: {"Gdg": -1e-6 * (vds - vgs) ** 2})
    assert result.model.extrinsic == pytest.approx(SHELL, rel=0.015, abs=0)


def test_elements_that_change_with_bias_are_neither_shared_nor_called_a_transcapacitance():
    change = 0.1
    result = extracted(
        lambda vgs, vds: {"Ri": 1.6 * (1 + change * vgs), "tau": 0.9e-12 * (1 + change * vds / 2)}
    )
    assert result.warnings == ()
    for name, value in SHELL.items():
        assert abs(result.model.extrinsic[name] - value) < 3.5 * result.model.extrinsic_stderr[name], name
