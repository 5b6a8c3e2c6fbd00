"""Commands and replies as in EA's Programming Guide ModBus & SCPI, revision 24."""

import pytest

from instruments.errors import InstrumentError, SettingError
from instruments.supplies.ea_ps10000 import EaPs10000
from tests.instruments.transcript import HANG_UP, transcript

HELLO = ("*IDN?", "EA Elektro-Automatik GmbH&Co.KG, PS 11500-60, 1234560001, V3.02 V3.02 V1.0, ")
NO_ERROR = ("SYST:ERR?", '0,"No error"')
STATUS = "STAT:QUES:COND?;STAT:QUES?;OUTP?;MEAS:VOLT?"
RATINGS = [("SYST:NOM:VOLT?", "1500.0 V"), ("SYST:NOM:CURR?", "60.000 A"), ("SYST:NOM:POW?", "30000 W")]
CONTROL = [(STATUS, "0;0;OFF;0.0V"), NO_ERROR, "SYST:LOCK ON", ("SYST:LOCK:OWN?", "REMOTE")]


def supply(*exchanges, **settings):
    return transcript(EaPs10000, [HELLO, *exchanges], **{"max_v": 1200, "max_earth_v": 1500} | settings)


def stored(header, before, after):
    return [(f"{header}?", before), f"{header} {after}", NO_ERROR, (f"{header}?", after)]


def watchdog(action, timeout):
    return [("SYST:COMM:MON:ACT?", action), ("SYST:COMM:MON:TIM?", timeout)]


def level(header, value, reply):
    return [f"{header} {value}", NO_ERROR, (f"{header}?", reply)]


def test_it_arms_and_reads_back_everything_before_it_switches_on():
    with supply(
        *RATINGS,
        *CONTROL,
        *watchdog("OFF", "5"),
        *stored("POW:STAG:AFT:REM", "AUTO", "OFF"),
        ("SYST:CONF:OUTP:REST?", "OFF"),
        ("SYST:ALAR:ACT:PFA?", "OFF"),
        *stored("SYST:ALAR:ACT:OTEM", "AUTO", "OFF"),
        ("SYST:COMM:MON:ACT?", "OFF"),
        *stored("SYST:COMM:MON:TIM", "5", "3"),
        *stored("SYST:COMM:MON:ACT", "OFF", "ON"),
        *level("VOLT:LIM:LOW", 0, "0.0V"),
        *level("VOLT", 0, "0.0V"),
        *level("VOLT:LIM:HIGH", 1200, "1200.0V"),
        *level("VOLT:PROT", 845, "845.0V"),
        *level("CURR", 0.1, "0.101A"),
        *level("CURR:PROT", 0.2, "0.199A"),
        *level("POW", 126, "126W"),
        *level("VOLT", 800, "800.0 V"),
        "OUTP ON",
        ("OUTP?", "OFF"),
        ("OUTP?", "ON"),
        (STATUS, "3072;0;ON;799.9V"),
        acts_within_s=1,
    ) as driver:
        driver.prepare(800)
        driver.switch_on()
        status = driver.status()
    assert (status.on, status.voltage_v, status.alarms) == (True, 799.9, ())


def test_a_setting_that_does_not_read_back_stops_it():
    ignored = [("POW:STAG:AFT:REM?", "AUTO"), "POW:STAG:AFT:REM OFF", NO_ERROR]
    ignored += [*[("POW:STAG:AFT:REM?", "AUTO")] * 3, NO_ERROR]
    with (
        supply(*RATINGS, *CONTROL, *watchdog("ON", "3"), *ignored, acts_within_s=0.1) as driver,
        pytest.raises(InstrumentError, match="POW:STAG:AFT:REM reads back as 'AUTO'"),
    ):
        driver.prepare(800)


def test_a_voltage_above_the_limit_is_refused_and_not_clipped():
    with supply(*RATINGS) as driver, pytest.raises(SettingError, match="1200 V"):
        driver.prepare(1300)


def test_alarms_are_read_before_the_error_queue_erases_them():
    with (
        supply(
            "OUTP ON", *[("OUTP?", "OFF")] * 3, (STATUS, "1025;1;OFF;0.0V"), NO_ERROR, acts_within_s=0.1
        ) as driver,
        pytest.raises(InstrumentError, match="overvoltage protection"),
    ):
        driver.switch_on()


@pytest.mark.parametrize(
    ("reply", "alarm"),
    [
        ("1024;8;OFF;3V", "overtemperature"),
        ("9216;0;OFF;3V", "power failure"),
        ("2048;0;ON;800V", "remote control was lost"),
    ],
)
def test_status_bits(reply, alarm):
    with supply((STATUS, reply)) as driver:
        assert driver.status().alarms == (alarm,)


def test_switching_off_survives_a_socket_that_swallowed_the_command():
    off = ["SYST:LOCK ON", "OUTP OFF"]
    with supply(
        *off, ("OUTP?", HANG_UP), HELLO, *off, "SYST:LOCK OFF", ("OUTP?", "OFF"), timeout_s=0.5
    ) as driver:
        assert driver.switch_off() is None
