"""Small files in each format, typed from the formats' definitions. All hold the same amplifying two-port."""

import numpy as np
import pytest

from station.errors import BadInput
from station.formats.importer import load_dataset
from station.formats.options import ImportOptions

FREQ = [1e9, 2e9]
S = np.array(
    [
        [[0.9 - 0.2j, 0.01 + 0.02j], [-3.5 + 1.25j, 0.6 - 0.1j]],
        [[0.8 - 0.4j, 0.02 + 0.03j], [-3 + 2j, 0.5 - 0.2j]],
    ]
)

S2P = """\
# GHz S RI R 50
1 0.9 -0.2 -3.5 1.25 0.01 0.02 0.6 -0.1
2 0.8 -0.4 -3 2 0.02 0.03 0.5 -0.2
"""

TS = """\
! Vgs = -0.5 V  Vds = 3 V
[Version] 2.0
# MHz S RI R 50
[Number of Ports] 2
[Two-Port Data Order] 12_21
[Number of Frequencies] 2
[Number of Noise Frequencies] 1
[Network Data]
1000 0.9 -0.2 0.01 0.02
     -3.5 1.25 0.6 -0.1
2000 0.8 -0.4 0.02 0.03 -3 2 0.5 -0.2
[Noise Data]
1500 0.7 0.6 40 20
[End]
"""

MDIF = """\
! The second block has its columns in another order.
VAR V1(real) = -0.5
VAR V2(real) = 3
BEGIN sweep
# I2(real) = 0.012
% freq(real) S[2,1](complex) S[1,1](complex)
% S[2,2](complex) S[1,2](complex)
1e9 -3.5 1.25 0.9 -0.2 0.6 -0.1 0.01 0.02
2e9 -3 2 0.8 -0.4
    0.5 -0.2 0.02 0.03
END
VAR V1(real) = -0.25
VAR V2(real) = 3
BEGIN sweep
# I2(real) = 0.024
% S[1,1](complex) S[1,2](complex) S[2,1](complex) S[2,2](complex) freq(real)
0.9 -0.2 0.01 0.02 -3.5 1.25 0.6 -0.1 1e9
0.8 -0.4 0.02 0.03 -3 2 0.5 -0.2 2e9
END
"""

ACDATA = """\
VAR Vgs = -0.5
VAR Vds = 3
BEGIN ACDATA
# AC( GHz S RI R 50 FC 1 0 )
% F n11x n11y n21x n21y n12x n12y n22x n22y
1 0.9 -0.2 -3.5 1.25 0.01 0.02 0.6 -0.1
2 0.8 -0.4 -3 2 0.02 0.03 0.5 -0.2
END
BEGIN NDATA
# GHz S MA R 50
% F nfmin n11x n11y rn
1.5 0.7 0.6 40 0.4
END
"""

CITI = (
    """\
CITIFILE A.01.00
NAME DATA
CONSTANT Vds 3
VAR freq MAG 2
VAR Vg MAG 2
DATA S[1,1] RI
DATA S[2,1] RI
DATA S[1,2] RI
DATA S[2,2] RI
DATA Id MAG
SEG_LIST_BEGIN
SEG 1000000000 2000000000 2
SEG_LIST_END
VAR_LIST_BEGIN
-0.5
-0.25
VAR_LIST_END
"""
    + "".join(
        f"BEGIN\n{low}\n{low}\n{high}\n{high}\nEND\n"
        for low, high in [
            ("0.9,-0.2", "0.8,-0.4"),
            ("-3.5,1.25", "-3,2"),
            ("0.01,0.02", "0.02,0.03"),
            ("0.6,-0.1", "0.5,-0.2"),
        ]
    )
    + "BEGIN\n0.012\n0.024\n0.012\n0.024\nEND\n"
)

MDM = """\
! VERSION = 6.00
BEGIN_HEADER
 ICCAP_INPUTS
  vg V G GROUND SMU1 0.01 LIN 1 0 0.25 2 0.25
  freq F LIST 2 2 1e9 2e9
  vd V D GROUND SMU2 0.1 CON 3.5
  vs V S GROUND SMU3 0.1 CON 0.5
 ICCAP_OUTPUTS
  id I D GROUND SMU2 M
  s S G D GROUND NWA M
END_HEADER
BEGIN_DB
 ICCAP_VAR freq 1e+009
 #vg id R:s(1,1) I:s(1,1) R:s(1,2) I:s(1,2) R:s(2,1) I:s(2,1) R:s(2,2) I:s(2,2)
 0 0.012 0.9 -0.2 0.01 0.02 -3.5 1.25 0.6 -0.1
 0.25 0.024 0.9 -0.2 0.01 0.02 -3.5 1.25 0.6 -0.1
END_DB
BEGIN_DB
 ICCAP_VAR freq 2e+009
 #vg id R:s(1,1) I:s(1,1) R:s(1,2) I:s(1,2) R:s(2,1) I:s(2,1) R:s(2,2) I:s(2,2)
 0 0.012 0.8 -0.4 0.02 0.03 -3 2 0.5 -0.2
 0.25 0.024 0.8 -0.4 0.02 0.03 -3 2 0.5 -0.2
END_DB
"""

LONG_CSV = """\
Vgs (mV),Vds,Id (mA),Freq (GHz),ReS11,ImS11,re(S21),im(S21),S12_re,S12_im,S22(REAL),S22(IMAG)
-500,3,12,1,0.9,-0.2,-3.5,1.25,0.01,0.02,0.6,-0.1
-500,3,12,2,0.8,-0.4,-3,2,0.02,0.03,0.5,-0.2
-250,3,24,1,0.9,-0.2,-3.5,1.25,0.01,0.02,0.6,-0.1
-250,3,24,2,0.8,-0.4,-3,2,0.02,0.03,0.5,-0.2
"""

IV = "Vgs,Vds,Id (mA)\n-0.5,1.5,10.5\n-0.5,3,12\n-0.25,1.5,21\n-0.25,3,24\n"
IV_POINTS = [(-0.5, 1.5, 0.0105), (-0.5, 3, 0.012), (-0.25, 1.5, 0.021), (-0.25, 3, 0.024)]


def write(folder, files):
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def load(*paths, **options):
    return load_dataset(paths, ImportOptions(**options))


def load_text(folder, name, content, **options):
    return load(write(folder, {name: content}) / name, **options)


def refusal(function, *args, **options):
    with pytest.raises(BadInput) as error:
        function(*args, **options)
    return str(error.value)


def biases(imported):
    """Vgs, Vds and Ids of each point, without the rounding errors of a change of unit."""
    return [(p.vgs, p.vds, None if p.ids is None else round(p.ids, 12)) for p in imported.dataset.points]


def warned(imported, text):
    return any(text in warning for warning in imported.warnings)
