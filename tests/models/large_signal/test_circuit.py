import numpy as np
import pytest

from models.errors import NotConverged
from models.large_signal.circuit import Circuit, States
from models.large_signal.diode import Diode
from tests.models.large_signal import spice
from tests.models.large_signal.devices import SHELL

# The states are fast enough to answer at the bottom of the band, and every charge depends on both voltages.
CIRCUIT = Circuit(
    SHELL,
    lambda v, u, s: (
        0.06 * (1 + np.tanh(2 * v + 1 + 0.1 * (u - s.drain) + 0.3 * s.gate)) * np.tanh(2 * u) / (1 + s.power)
    ),
    qgs=lambda v, u: 1e-13 * (3 * v + v * v + 0.2 * v * u),
    qgd=lambda v, u: 1e-13 * (0.5 * (v - u) + 0.02 * u * u),
    qds=lambda v, u: 1e-13 * (0.7 * u - 0.1 * v * u),
    igs=Diode(1e-11, 0.035, 1e-5),
    igd=Diode(1e-11, 0.035, 1e-5),
    Ri=3.0,
    Rgd=8.0,
    tau=2e-12,
    times=States(1e-9, 2e-9, 3e-9),
)


def _charge(name, a, b, law):
    sensed = f"b{name} {name} 0 v={law}\nc{name} {name} {name}0 1e-13\nv{name} {name}0 0 0\n"
    return sensed + f"f{name} {a} {b} v{name} 1\n"


def _diode(name, a, b):
    return f"b{name} {a} {b} i=1e-11*(exp(v({a},{b})/0.035)-1)+1e-5*v({a},{b})\n"


def _state(name, drive, time):
    return f"b{name} {name}0 0 v={drive}\nr{name} {name}0 {name} 1\nc{name} {name} 0 {time}\n"


NETLIST = (
    "ri gi c 3\nrgd gi e 8\ne1 early 0 c si 1\nt1 early 0 late 0 z0=50 td=2p\nrt late 0 50\n"
    "bi ch 0 v=0.06*(1+tanh(2*v(late)+1+0.1*(v(di,si)-v(y))+0.3*v(x)))*tanh(2*v(di,si))/(1+v(p))\n"
    "gi di si ch 0 1\n"
    + _charge("qs", "c", "si", "3*v(c,si)+v(c,si)*v(c,si)+0.2*v(c,si)*v(di,si)")
    + _charge("qg", "e", "di", "0.5*v(e,di)+0.02*v(di,si)*v(di,si)")
    + _charge("qd", "di", "si", "0.7*v(di,si)-0.1*v(c,si)*v(di,si)")
    + _diode("ds", "gi", "si")
    + _diode("dd", "gi", "di")
    + _state("x", "v(c,si)", 1e-9)
    + _state("y", "v(di,si)", 2e-9)
    + _state("p", "v(ch)*v(di,si)", 3e-9)
)


def test_bias_and_linearisation_match_ngspice():
    vgs, vds, freq = np.array([-0.6, 0.0, 0.6]), np.array([3.0, 0.4, 0.1]), np.linspace(5e7, 2e10, 9)
    ids, igs, s = spice.sweep(NETLIST, vgs, vds, freq)
    point = CIRCUIT.operating_point(vgs, vds)
    assert point.ids == pytest.approx(ids, rel=1e-5)
    assert point.igs == pytest.approx(igs, rel=1e-3)
    assert CIRCUIT.s_parameters(point, freq) == pytest.approx(s, abs=1e-4)


def test_taylor_coefficients_leave_the_states_frozen():
    circuit = Circuit({}, lambda v, u, s: (v + 2) ** 3 * u - s.gate * s.drain)
    table = circuit.ids_taylor(circuit.operating_point(-1.0, 2.0), 4)
    assert [table[1, 0], table[0, 1], table[3, 0], table[3, 1]] == pytest.approx([6, 1, 2, 1])


def test_a_hard_driven_gate_still_has_a_solution():
    point = CIRCUIT.operating_point(10.0, 0.0)
    assert pytest.approx(point.v + SHELL["Rg"] * point.igs + SHELL["Rs"] * (point.ids + point.igs)) == 10.0


def test_no_solution_is_an_error_that_names_the_bias():
    runaway = Circuit({}, lambda v, u, s: 1 + s.power**2)
    assert runaway.try_operating_point(0.0, [0.1, 3.0])[1].tolist() == [True, False]
    with pytest.raises(NotConverged, match="Vds 3 V"):
        runaway.operating_point(0.0, [0.1, 3.0])
