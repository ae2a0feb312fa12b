import json
import math
from dataclasses import asdict, dataclass
from typing import Literal

import numpy as np
import pytest

from models.data import Complex, Mask, Real
from station.codec import DecodeError, decode, encode


@dataclass(frozen=True)
class Line:
    slope: float
    kind: Literal["line"] = "line"


@dataclass(frozen=True)
class Table:
    values: Real
    kind: Literal["table"] = "table"


@dataclass(frozen=True)
class Result:
    forms: dict[str, Line | Table]
    s: Complex
    usable: Mask
    band: tuple[float, float]
    z: complex
    note: str | None = None


RESULT = Result(
    {"a": Line(math.nan), "b": Table(np.array([[0.1, math.inf], [math.nan, -math.inf]]))},
    np.array([1 / 3 + 2j, complex(math.nan, 1)]),
    np.array([True, False]),
    (1e9, math.inf),
    25 - 10j,
)


def test_a_result_survives_strict_json():
    back = decode(Result, json.loads(json.dumps(encode(RESULT), allow_nan=False)))
    np.testing.assert_equal(asdict(back), asdict(RESULT))
    assert type(back.forms["b"]) is Table


def test_a_file_from_before_a_field_was_added_opens():
    data = encode(RESULT)
    del data["note"]
    assert decode(Result, data).note is None


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"band": [1]}, "band: expected 2 values"),
        ({"forms": {"a": {"kind": "line"}}}, "forms.a: 'slope' is missing"),
        ({"forms": {"a": {"kind": "curve"}}}, "forms.a: not a known form"),
        ({"note": 3}, "note: expected str"),
    ],
)
def test_damage_is_named_by_its_place(change, message):
    with pytest.raises(DecodeError, match=message):
        decode(Result, encode(RESULT) | change)
