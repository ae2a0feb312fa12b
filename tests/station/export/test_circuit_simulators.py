"""ngspice runs the subcircuits, OpenVAF and VACASK the Verilog-A, and all agree with our own evaluation."""

from dataclasses import replace

import numpy as np
import pytest

from models.distortion.predict import predict
from models.errors import ModelError
from models.large_signal.circuit import Circuit
from models.network import fit_error
from models.small_signal.circuit import circuit_named
from models.small_signal.evaluate import circuit_s
from station.errors import BadInput
from station.export import verilog_a
from station.export.spice import linear_subcircuit, nonlinear_subcircuit
from tests.models.distortion.devices import HEMT, SHELL, fitted_reference, model_of
from tests.spice import dbm, ids_and_s, open_circuit_volts, transient
from tests.station.export.vacask import Vacask

FREQ = np.linspace(0.5e9, 26.5e9, 6)
# In saturation, the knee, pinch-off, unbiased, and well outside the measured range.
BIASES = [(-0.6, 3.0), (-0.2, 0.5), (-1.1, 5.0), (0.0, 0.0), (0.6, 8.0), (-0.5, -0.4)]
FULL_SHELL = SHELL | {"Cpgi": 4e-14, "Cpdi": 3e-14, "Cjd": 8e-14, "Rbk": 200.0, "Cbk": 2e-14}
FULL_SHELL |= {"Glg": 0.02, "Gld": 0.01}


def every_function(v, u, _states):
    """Odd and even powers of a negative number are where ngspice differs from everyone else."""
    x = v - 0.3
    cubic = 0.1 - x**2 / 30 - (-x) ** 3 / -50 + 0.01 * x**3 - 0.002 * (x - 3) ** -1 - (u - (x - u)) / -400
    return cubic * np.log(3 + u) / (2 + u) ** 0.3 + np.maximum(x, -0.7) * np.minimum(u, 2.0) * np.exp(-u) / 50


GIVEN = {
    "hemt in the fullest shell": replace(HEMT, shell=FULL_SHELL),
    "no shell": replace(HEMT, shell=dict.fromkeys(SHELL, 0.0), Ri=0.0, Rgd=0.0, tau=0.0),
    "every function": Circuit(SHELL, every_function, HEMT.qgs, HEMT.qgd),
}
# The pHEMT comes out in Angelov's forms, the MESFET in splines.
FITTED = [("phemt", "dispersive"), ("phemt", "rf"), ("phemt", "dc"), ("mesfet", "dispersive")]


@pytest.fixture(scope="module", params=[*((name, "dispersive") for name in GIVEN), *FITTED], ids="-".join)
def case(request):
    name, current = request.param
    return model_of(GIVEN[name]) if name in GIVEN else fitted_reference(name)[0].nonlinear, current


@pytest.fixture(scope="module")
def compiled(case, tmp_path_factory):
    model, current = case
    return Vacask(verilog_a.module(model, current=current), tmp_path_factory.mktemp("verilog_a"))


def check_ids_and_s(case, ids, s):
    model, current = case
    circuit = model.circuit(current)
    point = circuit.operating_point(*np.transpose(BIASES))
    assert ids == pytest.approx(point.ids, rel=0.005, abs=1e-9)
    assert fit_error(s, circuit.s_parameters(point, FREQ)).max() < 1


def two_tone_bench(case, spacing):
    model, current = case
    p = predict(
        model, vgs=-0.7, vds=3, freq=2.4e9 + spacing / 2, spacing=spacing, pin_dbm=-26, current=current
    )
    point = model.circuit(current).operating_point(p.vgs, p.vds)
    bench = {"gate_supply": p.vgs + 50 * point.igs, "drain_supply": p.vds + 50 * point.ids}
    return bench | {"tones": (2.4e9, 2.4e9 + spacing)}, [p.fund_dbm, p.im3_low_dbm, p.im3_high_dbm]


def test_ngspice_gives_our_ids_and_s(case):
    model, current = case
    check_ids_and_s(case, *ids_and_s(nonlinear_subcircuit(model, current=current), BIASES, FREQ))


def test_ngspice_gives_our_im3(case):
    model, current = case
    bench, expected = two_tone_bench(case, 0.4e9)
    text = nonlinear_subcircuit(model, current=current)
    drain = transient(text, **bench, volts=open_circuit_volts(-26), period=2.5e-9, step=2e-12, settle=1e-9)
    assert dbm(drain[[6, 5, 8]]) == pytest.approx(expected, abs=0.5)


def test_vacask_gives_our_ids_and_s(case, compiled):
    assert "warning" not in compiled.compiler_said.lower()
    check_ids_and_s(case, *compiled.ids_and_s(BIASES, FREQ))


def test_vacask_gives_our_im3(case, compiled):
    bench, expected = two_tone_bench(case, 4e6)
    assert compiled.two_tone_dbm(**bench, pin_dbm=-26) == pytest.approx(expected, abs=0.5)


def test_ngspice_on_the_export_reproduces_the_reference_sweep():
    model, data = fitted_reference("phemt")
    points = [point for point in data.points if point.rf is not None]
    saturated = [point for point, keep in zip(points, model.large_signal.saturated, strict=True) if keep]
    assert len(saturated) > 150
    biases = [(point.vgs, point.vds) for point in saturated]
    ids, s = ids_and_s(nonlinear_subcircuit(model.nonlinear), biases, saturated[0].rf.freq)
    assert np.median(fit_error(s, np.array([point.rf.s for point in saturated]))) < 3
    assert np.median(abs(ids / [point.ids for point in saturated] - 1)) < 0.02


@pytest.mark.parametrize("name", ["15", "17+leakage+rgd+dispersion+substrate+losses"])
@pytest.mark.parametrize("tau", [0.0, 3e-12])
def test_the_linear_subcircuit_is_the_equivalent_circuit(name, tau):
    values = {"Cgs": 4e-13, "Cgd": 4e-14, "Cds": 7e-14, "gm": 0.1, "gds": -1e-3, "Ri": 3.0, "tau": tau}
    values |= {"Rgd": 8.0, "Ggs": 2e-3, "Ggd": 1e-3} | FULL_SHELL
    values |= {"gm_slow": 0.02, "gds_slow": -4e-3, "tau_slow": 2e-10}
    circuit = circuit_named(name)
    extrinsic, intrinsic = (
        {key: values[key] for key in keys} for keys in (circuit.extrinsic, circuit.intrinsic)
    )
    text = linear_subcircuit(extrinsic, intrinsic)
    assert {line[0] for line in text.splitlines()} <= set("*.RLCEG")
    assert ids_and_s(text, [(0, 0)], FREQ)[1][0] == pytest.approx(
        circuit_s(name, extrinsic | intrinsic, FREQ), abs=3e-4
    )


def test_any_header_text_stays_a_comment(tmp_path):
    header = [
        "Device: a\nRshort d 0 1\r.end\x0b.control\u2028echo \x00`define X /* 4×50 µm",
        "#echo hello",
        "Run: C:\\runs\\\\",
        "",
        ".include nothing.cir " + "long " * 100,
        "Folder: C:\\",
    ]
    model = model_of(HEMT)
    texts = {"*": nonlinear_subcircuit(model, header=header), "//": verilog_a.module(model, header=header)}
    for (mark, text), plain in zip(
        texts.items(), (nonlinear_subcircuit(model), verilog_a.module(model)), strict=True
    ):
        assert text.endswith(plain)
        assert all(
            line == mark or line.startswith(mark + " ") for line in text.removesuffix(plain).splitlines()
        )
        assert "4×50 µm" in text
    check_ids_and_s((model, "dispersive"), *ids_and_s(texts["*"], BIASES, FREQ))
    check_ids_and_s((model, "dispersive"), *Vacask(texts["//"], tmp_path).ids_and_s(BIASES, FREQ))


def test_two_named_subcircuits_share_a_netlist():
    half = replace(HEMT, ids=lambda v, u, states: HEMT.ids(v, u, states) / 2)
    text = nonlinear_subcircuit(model_of(HEMT), name="Big_1") + nonlinear_subcircuit(
        model_of(half), name="small"
    )
    text += ".subckt fet d g s\nX1 d g s Big_1\nX2 d g s small\n.ends\n"
    (ids,), _ = ids_and_s(text, [(-0.6, 3)], FREQ)
    assert ids == pytest.approx(
        sum(circuit.operating_point(-0.6, 3).ids for circuit in (HEMT, half)), rel=1e-3
    )
    assert "module Big_1(d, g, s);" in verilog_a.module(model_of(HEMT), name="Big_1")


@pytest.mark.parametrize("name", ["", "my fet", "2n7000", "fet\n.end", "fét"])
@pytest.mark.parametrize("export", [nonlinear_subcircuit, verilog_a.module])
def test_a_name_that_is_no_identifier_is_refused(export, name):
    with pytest.raises(BadInput, match="must be a letter"):
        export(model_of(HEMT), name=name)


def test_what_would_not_simulate_is_refused():
    with pytest.raises(BadInput, match="reserved"):
        verilog_a.module(model_of(HEMT), name="nmos")
    with pytest.raises(BadInput, match="reserved"):
        nonlinear_subcircuit(model_of(HEMT), name="GND")
    with pytest.raises(ModelError, match="not a number"):
        linear_subcircuit(SHELL, {"gm": np.nan})
    with pytest.raises(ModelError, match="tau"):
        linear_subcircuit(SHELL, {"gm": 0.1, "tau": -1e-12})
