"""What a decade box is told, and which tables are refused."""

from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from instruments.errors import InstrumentError, SettingError
from instruments.racks.box import BoxLink, CapacitorBox, ResistorBox
from instruments.racks.scpi_decades import ScpiDecades
from instruments.roles import Wiring
from lab.bench.wiring import check_wiring
from lab.errors import InputError
from tests.instruments.transcript import context, transcript

BOX = {"set": "RES {value}", "query": "RES?", "range": ["1k", "10M"], "tolerance": "0.1 %"}
BOX |= {"max_v": 1000, "max_w": 5}
PRS_200 = {"set": "SOURce:DATA {value:010d}", "query": None, "scale": 10, "step": 0.1, "range": [1, "9M"]}
HELLO = ("*IDN?", "Example,Box,1,1.0")
ADDRESS = "TCPIP::127.0.0.1::5025::SOCKET"  # never opened


def rack(**fields):
    table = {"driver": "scpi-decades", "max_v": 2000, "rp": BOX | {"resource": ADDRESS}} | fields
    return ScpiDecades.Settings(**table)


@contextmanager
def box(exchanges, **fields):
    def link(settings, given):
        return BoxLink(settings, given)

    link.Settings = ResistorBox
    with transcript(link, [HELLO, *exchanges], **BOX | fields) as found:
        yield found


def test_a_string_of_digits_is_padded_and_scaled():
    with box(["SOURce:DATA 0006005679"], **PRS_200) as link:
        link.dial(link.settings, link.settings.closest("rp", 600_567.93, 0.01))


def test_a_box_that_drops_a_digit_is_found_by_its_read_back():
    with box(["RES 1200000", ("RES?", "200 KOHM")]) as link:
        link.dial(link.settings, 1.2e6)
        with pytest.raises(InstrumentError, match=r"RES reads back as 200000, not 1\.2e\+06"):
            link.confirm(link.settings, 1.2e6)


def test_a_refusal_is_named():
    script = ["RES 5000", ("ERR?", '-222,"Data out of range"'), ("ERR?", '0,"No error"')]
    with box(script, errors="ERR?") as link, pytest.raises(InstrumentError, match="Data out of range"):
        link.dial(link.settings, 5e3)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        *(({name: None}, name) for name in ("max_v", "max_w", "range", "tolerance")),
        ({"set": "RES {value};OUTP ON"}, "write one command"),
        ({"set": "RES 100"}, "where the number goes"),
        ({"range": ["10M", "1k"]}, "the lowest and the highest"),
        ({"set": "RES {value:d}", "scale": 1e-9}, "no value of its range"),
        ({"live": True}, "nobody touches it under voltage"),
        ({"live": True, "connect": 1}, "resource is required"),
    ],
)
def test_a_box_without_its_ratings_or_with_a_mistake_is_refused(fields, cause):
    given = {name: value for name, value in (BOX | fields).items() if value is not None}
    with pytest.raises(ValidationError, match=cause):
        rack(rp=given | {"resource": ADDRESS})


def test_one_box_cannot_be_two_banks_and_only_a_fault_bank_is_live():
    with pytest.raises(ValidationError, match="rp and rn are the same box"):
        rack(rn=BOX | {"resource": ADDRESS.replace("TCPIP", "TCPIP0")})
    with pytest.raises(ValidationError, match="rp cannot be live"):
        rack(resource=ADDRESS, rp=BOX | {"resource": "twin", "connect": 1001, "live": True})


def test_under_voltage_a_box_gets_no_command():
    driver = ScpiDecades(rack(rp=BOX | {"resource": "twin"}), context())
    wiring = Wiring({"rp": 1e6}, frozenset({"rp"}))
    with pytest.raises(SettingError, match="does not rate rp for switching under voltage"):
        driver.check(wiring, live=True)
    with pytest.raises(InstrumentError, match="not rated to switch under voltage"):
        driver.apply(wiring, live=True)


@pytest.mark.parametrize("ohm", [900, 11e6, float("inf"), float("nan"), 1400])
def test_a_value_that_it_cannot_make_is_refused(ohm):
    with pytest.raises(SettingError, match="the box cannot make rp"):
        ResistorBox(**BOX, resource="twin", step="1k").closest("rp", ohm, 0.02)


@given(st.floats(1e-7, 1e-5))
def test_the_theory_gets_the_value_that_is_really_sent(farad):
    table = {"set": "CAP {value:.2f}", "scale": 1e6, "range": ["100n", "10u"], "tolerance": 0.01}
    made = CapacitorBox(**table, resource="twin", max_v=1000).closest("cp", farad, 0.06)
    assert made == pytest.approx(round(farad * 1e6, 2) * 1e-6, rel=1e-9)


def test_a_box_never_gets_the_address_of_the_supply():
    supply = SimpleNamespace(resource=ADDRESS.replace("TCPIP", "TCPIP0"))
    with pytest.raises(InputError, match=r"rp\.resource: this is the supply's address"):
        check_wiring(Path("bench.toml"), {"daq": None, "supply": supply, "rack": rack()})
