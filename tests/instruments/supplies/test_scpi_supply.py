"""Exact exchanges with supplies that are driven from a table. The replies have their manuals' forms."""

import pytest

from instruments.errors import InstrumentError, SettingError
from instruments.roles import SupplyStatus
from instruments.supplies.scpi_supply import ShippedSupply
from tests.instruments.transcript import transcript

DELTA = ("*IDN?", "DELTA ELEKTRONIKA BV,SM1500-CP-30,000010207248,H0_P0150,0")
MAGNA = ("*IDN?", "Magna-Power Electronics Inc., SL1000-1.5, S/N:1164-2572, F/W:8.7\r")
NO_ERROR = ("SYSTem:ERRor?", "0,None")
WATCHDOG = "SYSTem:COMmunicate:WATchdog"
NO_ALARMS = [("STATus:REGister:A?", "0"), ("STATus:REGister:B?", "7")]
IS_OFF = ("OUTPut?", "0")


def supply(name, exchanges):
    def driver(settings, context):
        return ShippedSupply(settings.model_copy(update={"driver": name}), context)

    driver.Settings = lambda **table: ShippedSupply.Settings(**table | {"driver": name})
    return transcript(driver, exchanges, max_v=1000, max_earth_v=1000)


def level(word, value):
    return [f"SOURce:{word} {value}", NO_ERROR, (f"SOURce:{word}?", value)]


def delta_status(on, volts):
    return [*NO_ALARMS, ("OUTPut?", on), ("MEASure:VOLtage?", volts)]


PERIOD = (f"{WATCHDOG} SET?", "3000")
PREPARING = [DELTA, ("SOURce:VOLtage:MAXimum?", "1500"), "OUTPut OFF", IS_OFF, *delta_status("0", "0.0122")]
PREPARING += [NO_ERROR, f"{WATCHDOG} STOP", *NO_ALARMS, NO_ERROR]
for mode in ("CV", "CC", "CP"):
    PREPARING += [f"SYSTem:REMote:{mode} Remote", NO_ERROR]
PREPARING += [*level("VOLtage", "0.0000"), IS_OFF, f"{WATCHDOG} SET,3000", NO_ERROR, PERIOD]
PREPARING += ["SYSTem:LIMits:VOLtage 1000,ON", NO_ERROR, ("SOURce:POWer:MAXimum?", "15000")]
PREPARING += [*level("CURrent", "0.1000"), *level("POWer", "106.0000"), IS_OFF, *level("VOLtage", "800.0000")]
PREPARING += [("SOURce:CURrent?", "0.0998"), ("SOURce:POWer?", "105.9739"), PERIOD]
ARMED = [(f"{WATCHDOG}?", "2987"), IS_OFF]


def test_delta_gets_its_power_set_and_an_expiry_that_it_shows_once_is_remembered():
    expiry = [
        *delta_status("0", "312.4"),
        (f"{WATCHDOG}?", "0"),
        *delta_status("0", "99.0"),
        (f"{WATCHDOG}?", "-1"),
    ]
    script = [*PREPARING, *ARMED, "OUTPut ON", ("OUTPut?", "1"), *delta_status("1", "799.9802"), *expiry]
    with supply("delta-sm15k", script) as delta:
        delta.prepare(800)
        delta.switch_on()
        assert delta.status() == SupplyStatus(True, 799.9802)
        assert [delta.status().alarms for _ in range(2)] == [("its watchdog expired",)] * 2
        delta._in_control = False


def test_a_watchdog_that_is_not_armed_keeps_the_output_off():
    with supply("delta-sm15k", [*PREPARING, (f"{WATCHDOG}?", "-1")]) as delta:
        with pytest.raises(InstrumentError, match="its watchdog is not armed"):
            delta.prepare(800)
        delta._in_control = False


def test_a_smaller_model_than_the_bench_file_says_is_not_asked_for_more():
    script = [DELTA, ("SOURce:VOLtage:MAXimum?", "500")]
    with (
        supply("delta-sm15k", script) as delta,
        pytest.raises(SettingError, match="more than the supply's 500 V"),
    ):
        delta.prepare(800)


def test_an_output_that_stays_on_is_set_to_zero_and_never_called_off():
    script = [MAGNA, "OUTP:STOP", ("OUTP?", "1"), "OUTP:STOP", "VOLT 0.00", ("OUTP?", "1")]
    with supply("magna-power", script) as magna:
        with pytest.raises(InstrumentError, match="the output stays on after OUTP:STOP"):
            magna.switch_off()
        magna._in_control = False


@pytest.mark.parametrize("reply", ["2", "", "0,1", "STANDBY"])
def test_an_unknown_reply_is_not_off(reply):
    script = [MAGNA, ("STAT:QUES:COND?", "0"), ("OUTP?", reply)]
    with supply("magna-power", script) as magna, pytest.raises(InstrumentError, match="was answered with"):
        magna.status()


def test_alarms_are_named_by_their_bits():
    script = [MAGNA, ("STAT:QUES:COND?", "#H310"), ("OUTP?", "0"), ("MEAS:VOLT?", "1.2\r")]
    with supply("magna-power", script) as magna:
        assert magna.status() == SupplyStatus(False, 1.2, ("overtemperature", "its interlock input is open"))


def test_another_instrument_at_the_address_gets_no_command():
    with supply("itech-it6000", [MAGNA]) as itech, pytest.raises(InstrumentError, match="it answers as"):
        itech.open()
