"""Cut and altered files give data or one clear error, and never another exception or a numpy warning."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from station.errors import BadInput
from tests.station.formats.samples import ACDATA, CITI, IV, LONG_CSV, MDIF, MDM, S2P, TS, S, load_text

pytestmark = pytest.mark.filterwarnings("error")

FILES = {
    "a.s2p": f"! Vg=-0.5 V Vd=3 V\n{S2P}1 0.7 0.6 40 0.4\n",
    "a.ts": TS,
    "a.mdif": MDIF,
    "a.mdf": ACDATA,
    "a.cti": CITI,
    "a.mdm": MDM,
    "s.csv": LONG_CSV,
    "iv.csv": IV,
    "pulsed.csv": "vgsq;vdsq;vgs;vds;ids\n0;0;-0,5;3;0,013\n0;0;0;3;0,03\n",
    "tones.csv": "vgs,vds,freq,spacing,pin,pout,im3 (dBc)\n0,3,2e9,1e6,-20,0,50\n0,3,2e9,1e6,-10,9,30\n",
}
INSERTS = [
    *'\n\t ,;.-#!%"[]()=0',
    "",
    "nan",
    "1e999",
    "1e30",
    "-1",
    "1e-320",
    "999999999999",
    "µ",
    "\0",
    "END",
    "x",
]


def attempt(folder, name, content):
    try:
        dataset = load_text(folder, name, content).dataset
    except BadInput as error:
        assert name in str(error) and "\n" not in str(error)
        return None
    for point in dataset.points:
        if point.rf is not None:
            assert point.rf.s.shape == (len(point.rf.freq), 2, 2)
            assert (np.diff(point.rf.freq, prepend=0) > 0).all()
            assert point.flags or np.isfinite(point.rf.s).all()
    return dataset


@pytest.mark.parametrize("name", FILES)
def test_a_cut_between_any_two_words_never_gives_a_wrong_s_parameter(tmp_path, name):
    for cut in re.finditer(r"[\s,;]+", FILES[name]):
        dataset = attempt(tmp_path, name, FILES[name][: cut.start()])
        for point in dataset.points if dataset else ():
            assert point.rf is None or np.array_equal(point.rf.s, S[: len(point.rf.s)])


@st.composite
def altered(draw, text):
    for _ in range(draw(st.integers(1, 3))):
        pieces = draw(st.sampled_from([list(text), re.split(r"([\s,;]+)", text), text.splitlines(True)]))
        if pieces:
            index = draw(st.integers(0, len(pieces) - 1))
            other = draw(st.sampled_from(INSERTS) | st.sampled_from(pieces))
            pieces[index] = draw(st.sampled_from(["", other, other + pieces[index]]))
        text = "".join(pieces)
    return text[: draw(st.none() | st.none() | st.integers(0, len(text)))]


@pytest.mark.parametrize("name", FILES)
@settings(max_examples=100)
@given(data=st.data())
def test_an_altered_file_gives_sound_data_or_a_clear_error(tmp_path, name, data):
    attempt(tmp_path, name, data.draw(altered(FILES[name])))


@given(name=st.sampled_from([*FILES, "a.xlsx", "a.dat"]), content=st.binary(max_size=200))
def test_arbitrary_bytes_are_refused(tmp_path, name, content):
    assert attempt(tmp_path, name, content) is None
