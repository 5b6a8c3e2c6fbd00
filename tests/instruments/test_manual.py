import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from instruments.by_hand import Manual
from instruments.driver import Context
from instruments.errors import InstrumentError, SettingError
from instruments.meters.manual import typed
from instruments.roles import Wiring


def driver(role, *answers, **settings):
    """A manual driver whose operator gives these answers, and the prompts that it has put."""
    asked, answers = [], iter(answers)

    def ask(prompt):
        asked.append(prompt)
        return next(answers, "")

    kind = Manual.for_role(role)
    return kind(kind.Settings(driver="manual", **settings), Context(role, Clock, print, ask, print)), asked


class Clock:
    now = staticmethod(float)


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("0,998 M", "ohm", 998e3),
        ("1,002 MΩ", "ohm", 1002e3),
        ("998k", "ohm", 998e3),
        (" 99.8 KOhm ", "ohm", 99.8e3),
        ("1M002", "ohm", 1002e3),
        ("1,09 µF", "F", 1.09e-6),
        ("1090n", "F", 1.09e-6),
        ("−431,7 V DC", "V", -431.7),
        ("0", "V", 0),
    ],
)
def test_readings_as_people_type_them(text, unit, value):
    assert typed(text, unit) == pytest.approx(value)


@pytest.mark.parametrize(
    "text", ["OL", "ol", "0L", "O.L", "0.L MΩ", ".OL", "-OL", "OL kohm", "open", "1e999"]
)
def test_an_overload_is_never_a_number(text):
    assert math.isnan(typed(text, "ohm"))


@given(st.text(max_size=12), st.sampled_from(["ohm", "F", "V"]), st.sampled_from([None, 1e6, math.inf]))
def test_whatever_is_typed_gives_a_reading_or_a_bench_error(text, unit, expected):
    meter, asked = driver("meter", *[text] * 5)
    try:
        assert not math.isinf(meter.measure(unit, "vp", expected).value)
    except InstrumentError:
        assert len(asked) == 5


@pytest.mark.parametrize(
    ("answers", "value", "question"),
    [
        (["0.998", "0.998 M"], 998e3, "Type the prefix too"),
        (["0.998 m", "998k"], 998e3, "m is milli"),
        (["yes", "998k"], 998e3, "'yes' is not a reading"),
        (["998 uF", "998k"], 998e3, "not a reading"),
        (["OL", "998k"], 998e3, "You typed an overload"),
        (["100k", "100 kΩ"], 100e3, "about 1 MΩ is expected"),
    ],
)
def test_a_doubtful_reading_is_questioned_and_counts_when_repeated(answers, value, question):
    meter, asked = driver("meter", *answers)
    found = meter.measure("ohm", "Rp", 1e6)
    assert (found.value, found.tolerance) == pytest.approx((value, value / 100))
    assert len(asked) == 2 and question in asked[1].text and asked[1].unit == "ohm"


def test_volts_are_read_without_a_touch_and_through_the_divider():
    meter, asked = driver("meter", "0.43", "-43000", "-0.43", divider=1000, range_v=10)
    assert meter.measure("V", "vn").value == pytest.approx(-430)
    assert "sign" in asked[1].text and "range" in asked[2].text
    assert not any(prompt.touch for prompt in asked)


BANK = {"values": ["100k", "1M"], "tolerance": "1 %", "max_v": 1000, "max_w": 5}


def test_the_rack_asks_only_for_what_changes():
    rack, asked = driver("rack", max_v=1000, rp=BANK, rn=BANK, switches=["lift"])
    both = frozenset({"rp", "rn"})
    for _ in range(2):
        rack.apply(Wiring({"rp": 1e6, "rn": 1e6}, both), live=False)
    rack.apply(Wiring({"rp": 101e3, "rn": 1e6}, both, switches=frozenset({"lift"})), live=False)
    assert asked[0].text.startswith("Take every resistor")
    assert [prompt.text for prompt in asked[1:]] == ["Set Rp to 100 kΩ. Close the switch lift."]
    assert all(prompt.touch for prompt in asked)


def test_the_rack_knows_its_parts_and_their_ratings():
    rack, _ = driver("rack", max_v=1000, rp=BANK)
    assert [(s.applied, s.rating) for s in rack.stresses("rp", 1e5, 1000)] == [(1000, 1000), (10, 5)]
    for refused, cause in (
        (lambda: rack.realise("rp", 470e3), "has no 470 kΩ; the closest is 100 kΩ"),
        (lambda: rack.realise("rn", 1e6), r"no \[rack.rn\]"),
        (lambda: rack.check(Wiring(switches=frozenset({"lift"}))), "does not list lift"),
        (lambda: rack.check(Wiring(connected=frozenset({"fault_p"})), live=True), "takes relays"),
    ):
        with pytest.raises(SettingError, match=cause):
            refused()
