"""A FET that is exactly its K coefficients: as a Circuit, and as a netlist that shares no code with ours."""

from models.large_signal.circuit import Circuit
from tests.models.distortion.devices import SHELL

V0, U0, I0 = -0.6, 3.0, 0.04  # the intrinsic bias
VGS, VDS = V0 + SHELL["Rs"] * I0, U0 + (SHELL["Rs"] + SHELL["Rd"]) * I0
RI, TAU = 4.0, 4e-12

# Sized so that every one has a visible share in IM3.
K = {
    "gm": 0.12,
    "K2gm": 0.10,
    "K3gm": -0.09,
    "gds": 4e-3,
    "K2gds": -9e-4,
    "K3gds": 3e-4,
    "K2gmgds": 2e-2,
    "K3_2gm_gds": -6e-3,
    "K3_gm_2gds": -1.5e-3,
    "Cgs": 400e-15,
    "K2Cgs": 250e-15,
    "K3Cgs": -300e-15,
    "Cgd": 40e-15,
    "K2Cgd": 6e-15,
    "K3Cgd": 1.2e-15,
    "Cds": 70e-15,
    "K2_Cgs_ds": -60e-15,
}


def circuit(**changed):
    k = K | changed

    def ids(v, u, _states):
        v, u = v - V0, u - U0
        return (
            I0
            + (k["gm"] * v + k["K2gm"] * v**2 + k["K3gm"] * v**3)
            + (k["gds"] * u + k["K2gds"] * u**2 + k["K3gds"] * u**3)
            + (k["K2gmgds"] * v * u + k["K3_2gm_gds"] * v**2 * u + k["K3_gm_2gds"] * v * u**2)
        )

    def qgs(v, u):
        v = v - V0
        return k["Cgs"] * v + k["K2Cgs"] * v**2 + k["K3Cgs"] * v**3 + k["K2_Cgs_ds"] * v * (u - U0)

    def qgd(v, u):
        w = v - u - (V0 - U0)
        return k["Cgd"] * w + k["K2Cgd"] * w**2 + k["K3Cgd"] * w**3

    return Circuit(SHELL, ids, qgs, qgd, lambda v, u: k["Cds"] * u, Ri=RI, tau=TAU)


# The delay is a real transmission line, and each charge is differentiated by an inductor.
NETLIST = f"""
.subckt fet d g s
.param {" ".join(f"p{name}={value}" for name, value in (K | SHELL).items())}
L1 g 1 {{pLg}}
C1 1 s {{pCpg}}
R1 1 2 {{pRg}}
L2 d 3 {{pLd}}
C2 3 s {{pCpd}}
R2 3 4 {{pRd}}
R3 5 6 {{pRs}}
L3 6 s {{pLs}}
R4 2 7 {RI}
C3 4 5 {{pCds}}
B1 v 0 V = V(7,5) - ({V0})
B2 u 0 V = V(4,5) - {U0}
B3 w 0 V = V(2,4) - ({V0 - U0})
T1 v 0 x 0 Z0=50 TD={TAU} REL=10 ABS=1e30
R5 x 0 50
B4 4 5 I = {I0} + V(x)*(pgm + V(x)*(pK2gm + V(x)*pK3gm)) + V(u)*(pgds + V(u)*(pK2gds + V(u)*pK3gds))
+ + V(x)*V(u)*(pK2gmgds + pK3_2gm_gds*V(x) + pK3_gm_2gds*V(u))
B5 0 8 I = 1e9*V(v)*(pCgs + V(v)*(pK2Cgs + V(v)*pK3Cgs) + pK2_Cgs_ds*V(u))
L4 8 0 1e-9
G1 7 5 8 0 1
B6 0 9 I = 1e9*V(w)*(pCgd + V(w)*(pK2Cgd + V(w)*pK3Cgd))
L5 9 0 1e-9
G2 2 4 9 0 1
.ends
.options reltol=1e-6
"""
