import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from db.arrays import pack_s, unpack_s


@given(st.lists(st.binary(min_size=64, max_size=64), min_size=1, max_size=20))
def test_any_bits_come_back_as_they_were(frequencies):
    raw = b"".join(frequencies)
    s = np.frombuffer(raw, "<c16").reshape(-1, 2, 2)
    assert unpack_s(pack_s(s)).tobytes() == raw


def test_a_transposed_array_keeps_s21_apart_from_s12():
    s = np.arange(12).reshape(3, 2, 2).astype(complex).transpose(0, 2, 1)
    np.testing.assert_array_equal(unpack_s(pack_s(s)), s)
