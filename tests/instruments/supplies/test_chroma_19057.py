"""Commands and replies as in chapter 5 of Chroma's 19056/19057 user manual."""

import math
from dataclasses import replace

import pytest

from instruments.errors import InstrumentError, SettingError
from instruments.roles import Hipot, Outcome, SupplyStatus
from instruments.supplies.chroma_19057 import Chroma19057
from tests.instruments.transcript import transcript

TABLE = {"max_v": 5000, "max_earth_v": 5000, "acts_within_s": 0.1}
TESTER = ("*IDN?", "Chroma,19057,0,1.00")
NO_ERROR = ("SYST:ERR?", '+0,"No error"')
RUNNING, STOPPED = ("SAFE:STAT?", "RUNNING"), ("SAFE:STAT?", "STOPPED")
CLEAR = [TESTER, "SAFE:RES:AREP OFF", NO_ERROR, "FUNC GEN", NO_ERROR, ("FUNC?", "GENERAL")]
CLEAR += ["SAFE:STAR:OFFS OFF", NO_ERROR, ("SAFE:STAR:OFFS?", "0")]
CLEAR += [("SAFE:SNUM?", "+2"), "SAFE:STEP2:DEL", NO_ERROR, "SAFE:STEP1:DEL", NO_ERROR]
CLEAR += [("SAFE:SNUM?", "+0")]
DIELECTRIC, INSULATION = Hipot(4380, "A", 0.01, 3, 60), Hipot(1500, "ohm", 10e6, 3, 60)


def program(mode, *settings):
    exchanges = list(CLEAR)
    for message in [*(f"SAFE:STEP1:{mode}{setting}" for setting in settings), "SAFE:PRES:RJUD 1"]:
        header, value = message.split()
        made = [("SAFE:SNUM?", "+1")] if header.endswith(mode) else []
        exchanges += [message, NO_ERROR, *made, (f"{header}?", f"{float(value):.6E}")]
    return exchanges


def result(code, volts, reading, seconds):
    meters = zip(("OMET", "MMET", "TIME"), (volts, reading, seconds), strict=True)
    return [("SAFE:RES:LAST?", code), *((f"SAFE:RES:ALL:{meter}?", reply) for meter, reply in meters)]


def test_a_dielectric_test_from_its_program_to_its_result():
    times = (":TIME:RAMP 3", ":TIME 60", ":TIME:FALL 0", ":TIME:DWEL 0")
    exchanges = program("DC", " 4380", ":LIM 0.01", *times, ":LIM:LOW 0", ":LIM:ARC 0.01", ":HVCC 0")
    exchanges += [
        ("SAFE:RES:LAST?", "112"),
        "SAFE:STAR",
        RUNNING,
        RUNNING,
        ("SAFE:FETC? OMET", "+5.000000E+02"),
    ]
    exchanges += [
        STOPPED,
        *result("116", "4.380000E+03", "7.000000E-05", "6.000000E+01"),
        "SAFE:STOP",
        STOPPED,
    ]
    with transcript(Chroma19057, exchanges, **TABLE) as tester:
        tester.choose(DIELECTRIC)
        tester.prepare(4380)
        tester.switch_on()
        assert (tester.status(), tester.status()) == (SupplyStatus(True, 500), SupplyStatus(False, None))
        tester.switch_off()
        assert tester.outcome() == Outcome(True, "passed", 4380, 7e-5, 60)


def test_a_short_ends_an_insulation_test_before_it_is_seen_running():
    times = (":TIME:RAMP 3", ":TIME 60", ":TIME:FALL 0")
    exchanges = program("IR", " 1500", ":LIM 10000000", *times, ":LIM:HIGH 0", ":RANG:AUTO 1")
    exchanges += [("SAFE:RES:LAST?", "116"), "SAFE:STAR", *[STOPPED] * 3, ("SAFE:RES:LAST?", "66")]
    with transcript(Chroma19057, exchanges + result("66", "0", "9.910000E+37", "0"), **TABLE) as tester:
        tester.choose(INSULATION)
        tester.prepare(1500)
        tester.switch_on()
        assert tester.outcome().passed is False
        assert math.isnan(tester.outcome().reading)


@pytest.mark.parametrize("code", ["116", "49"])
def test_an_earlier_result_is_not_taken_for_a_test_that_never_started(code):
    last = ("SAFE:RES:LAST?", code)
    with transcript(
        Chroma19057, [TESTER, last, "SAFE:STAR", *[STOPPED] * 3, last, NO_ERROR], **TABLE
    ) as tester:
        with pytest.raises(InstrumentError, match="did not start"):
            tester.switch_on()
        assert tester.outcome().passed is None


def test_a_test_time_that_reads_back_as_endless_is_an_error():
    exchanges = program("DC", " 4380", ":LIM 0.01", ":TIME:RAMP 3")[:-3]
    exchanges += ["SAFE:STEP1:DC:TIME 60", NO_ERROR, ("SAFE:STEP1:DC:TIME?", "0.000000E+00")]
    exchanges += [exchanges[-1], exchanges[-1], NO_ERROR]
    with transcript(Chroma19057, exchanges, **TABLE) as tester:
        tester.choose(DIELECTRIC)
        with pytest.raises(InstrumentError, match="TIME reads back as 0, not 60"):
            tester.prepare(4380)


def test_a_tester_that_ignores_stop_is_not_off():
    with (
        transcript(Chroma19057, [TESTER, "SAFE:STOP", *[RUNNING] * 3], **TABLE) as tester,
        pytest.raises(InstrumentError, match="goes on testing"),
    ):
        tester.switch_off()


@pytest.mark.parametrize(
    "change",
    [{"duration_s": 0}, {"duration_s": 1000}, {"voltage_v": 4385}, {"voltage_v": 5010}, {"limit": 1e3}],
)
def test_what_the_tester_cannot_do_is_never_sent(change):
    with transcript(Chroma19057, [], **TABLE) as tester:
        with pytest.raises(SettingError, match="the tester's"):
            tester.choose(replace(INSULATION, **change))
        with pytest.raises(SettingError, match="runs only `withstand`"):
            tester.prepare(1500)
