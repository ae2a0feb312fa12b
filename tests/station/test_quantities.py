import pytest
from hypothesis import given
from hypothesis import strategies as st

from station.quantities import format_quantity, parse_impedance, parse_quantity


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("2.4e9", "Hz", 2.4e9),
        ("2.4GHz", "Hz", 2.4e9),
        (" 2.4 ghz ", "Hz", 2.4e9),
        ("4M", "Hz", 4e6),
        ("-600 mV", "V", -0.6),
        ("−0.6V", "V", -0.6),
        ("100 nA", "A", 1e-7),
        ("22 fF", "F", 22e-15),
        ("50 µm", "m", 50e-6),
        ("0.4 mm", "m", 4e-4),
        ("1 kΩ", "ohm", 1e3),
        ("-20 dBm", "dBm", -20),
        (3, "V", 3),
    ],
)
def test_quantities_as_people_type_them(text, unit, value):
    assert parse_quantity(text, unit) == value


@pytest.mark.parametrize(
    ("text", "unit", "hint"),
    [
        ("3 mA", "V", "in V"),
        ("0,6", "V", "decimal point"),
        ("4 mhz", "Hz", "write MHz"),
        ("1 mW", "dBm", "in dBm"),
        ("nan", "V", "number"),
        ("1e999", "V", "finite"),
        (True, "V", "number"),
        ("", "V", "number"),
    ],
)
def test_what_is_not_that_quantity_is_refused(text, unit, hint):
    with pytest.raises(ValueError, match=hint):
        parse_quantity(text, unit)


@given(st.floats(1e-15, 1e13), st.sampled_from([1, -1]))
def test_what_is_shown_reads_back(size, sign):
    assert parse_quantity(format_quantity(sign * size, "V"), "V") == pytest.approx(
        sign * size, rel=1e-3, abs=0
    )


def test_formatting_rounds_before_it_picks_the_prefix():
    assert format_quantity(0.99999, "V") == "1 V"
    assert format_quantity(0.25, "%") == "0.25 %"
    assert format_quantity(float("nan"), "V") == "–"


@pytest.mark.parametrize("text", ["25-10j", "25 - j10", "25-10j ohm"])
def test_impedances(text):
    assert parse_impedance(text) == 25 - 10j
