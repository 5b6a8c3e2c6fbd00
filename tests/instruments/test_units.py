import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from instruments.units import parse, show


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        *[
            (text, "ohm", 1e6)
            for text in ("1M", "1 MΩ", "1 M\u2126", "1Meg", "1 000 000", "1e6", "1000 kOhm")
        ],
        *[(text, "F", 2.18e-6) for text in ("2.18uF", "2,18 µF", "2,18 μF", "2u18", "2180 nF")],
        ("4k7", "ohm", 4700),
        ("1m", "ohm", 1e-3),
        ("Open", "ohm", math.inf),
        ("1,5 kV", "V", 1500),
        ("−35 V", "V", -35),
        ("5 %", "1", 0.05),
        ("20 ms", "s", 0.02),
    ],
)
def test_what_people_type(text, unit, value):
    assert parse(text, unit) == value


@pytest.mark.parametrize(
    ("text", "unit"), [("1 MΩ", "F"), ("", "V"), ("1,000", "V"), (True, "V"), (math.nan, "V")]
)
def test_what_is_not_guessed(text, unit):
    with pytest.raises(ValueError, match=r"not a|ambiguous"):
        parse(text, unit)


@given(st.floats(1e-10, 1e10), st.sampled_from(["ohm", "F", "V", "A", "s", "1"]))
def test_what_is_shown_can_be_typed_again(value, unit):
    assert parse(show(value, unit), unit) == pytest.approx(value, rel=1e-3)
