"""Commands and replies as in Keysight's Truevolt and 34980A manuals."""

import pytest

from instruments.errors import InstrumentError, SettingError
from instruments.meters.keysight_3446x import Keysight3446x
from instruments.racks.keysight_34980a import Keysight34980a
from instruments.roles import Wiring
from tests.instruments.transcript import transcript

NO_ERROR = ("SYST:ERR?", '+0,"No error"')
DMM = ("*IDN?", "Agilent Technologies,34461A,MY53200001,A.02.08-02.37-02.08-00.49-01-01")
MAINFRAME = ("*IDN?", "Agilent Technologies,34980A,MY44000001,2.43-2.42-1.19")
BANK = {"values": ["100k", "200k", "400k"], "tolerance": "1 %", "max_v": 2000, "max_w": 20}
RACK = {
    "max_v": 2000,
    "rp": BANK | {"channels": "1001:1003", "connect": 1004},
    "fault_p": BANK | {"channels": "1011:1013", "connect": 1014, "live": True},
}
STATES = "ROUT:CLOS? (@1001:1004,1011:1014)"


def test_the_dmm_reads_ohms_farads_and_volts_behind_a_divider():
    exchanges = [
        *(DMM, "CONF:RES", NO_ERROR, ("FUNC?", '"RES"'), ("READ?", "+9.78150000E+05")),
        *("CONF:CAP", NO_ERROR, ("FUNC?", '"CAP"'), ("READ?", "+9.90000000E+37")),
        *("CONF:VOLT:DC 1000", NO_ERROR, ("FUNC?", '"VOLT"'), "VOLT:IMP:AUTO OFF", NO_ERROR),
        *(("VOLT:IMP:AUTO?", "0"), ("READ?", "-1.50000000E+02")),
    ]
    with transcript(Keysight3446x, exchanges, divider=10) as dmm:
        ohms = dmm.measure("ohm")
        assert (ohms.value, ohms.tolerance) == pytest.approx((978150, 978.15))
        assert dmm.measure("F").overloaded
        assert dmm.measure("V").value == -1500


def test_a_dmm_that_stays_in_ohms_is_not_parked():
    with (
        transcript(Keysight3446x, [DMM, "CONF:VOLT:DC 1000", NO_ERROR, ("FUNC?", '"RES"')]) as dmm,
        pytest.raises(InstrumentError, match="reads back as 'RES'"),
    ):
        dmm.park()


def test_the_rack_breaks_before_it_makes():
    exchanges = [
        *(MAINFRAME, NO_ERROR, ("SYST:CTYP? 1", "Agilent Technologies,34937A,0,1.0")),
        *((STATES, "1,0,0,0,0,0,0,0"), "ROUT:OPEN (@1001)", NO_ERROR, (STATES, "0,0,0,0,0,0,0,0")),
        *("ROUT:CLOS (@1002,1004)", NO_ERROR, (STATES, "0,1,0,1,0,0,0,0")),
    ]
    with transcript(Keysight34980a, exchanges, **RACK) as rack:
        rack.open()
        switched_s = rack.apply(Wiring({"rp": 500e3}, frozenset({"rp"})), live=False)
        assert switched_s == pytest.approx(0.02)


def test_an_empty_slot_is_found_on_connecting():
    exchanges = [MAINFRAME, NO_ERROR, ("SYST:CTYP? 1", "Agilent Technologies,0,0,0")]
    with (
        transcript(Keysight34980a, exchanges, **RACK) as rack,
        pytest.raises(InstrumentError, match="slot 1 is empty"),
    ):
        rack.open()


def test_a_card_with_too_few_channels_is_named():
    exchanges = [MAINFRAME, NO_ERROR, ("SYST:CTYP? 1", "Agilent Technologies,34938A,0,1.0")]
    with (
        transcript(Keysight34980a, exchanges, **RACK, switches={"a": 1021, "b": 1022}) as rack,
        pytest.raises(InstrumentError, match=r"34938A in slot 1 has the channels 1001 to 1020, .* 1021:1022"),
    ):
        rack.open()


def test_an_unknown_card_is_asked_for_its_channels():
    exchanges = [MAINFRAME, NO_ERROR, ("SYST:CTYP? 1", "Agilent Technologies,34931A,0,1.0"), STATES]
    exchanges += [MAINFRAME, ("SYST:ERR?", '+112,"Channel list: channel number out of range"'), NO_ERROR]
    with (
        transcript(Keysight34980a, exchanges, **RACK, timeout_s=0.3) as rack,
        pytest.raises(InstrumentError, match=r"34931A in slot 1 lacks one of 1001:1004,1011:1014 .\+112"),
    ):
        rack.open()


def test_the_34972a_numbers_its_slots_in_hundreds():
    hello = ("*IDN?", "Agilent Technologies,34972A,MY49000001,1.17-1.12-02-02")
    exchanges = [hello, NO_ERROR, ("SYST:CTYP? 200", "HEWLETT-PACKARD,34903A,0,1.0")]
    with transcript(Keysight34980a, exchanges, max_v=2000, switches={"a": 220}) as rack:
        assert rack.open() == hello[1]


def test_a_relay_that_moves_late_is_waited_for_and_timed_from_when_it_had_not_moved():
    still, moved = (STATES, "0,0,0,0,0,0,0,0"), (STATES, "0,0,0,0,0,0,0,1")
    exchanges = [MAINFRAME, still, "ROUT:CLOS (@1014)", NO_ERROR, *[still] * 10, moved]
    with transcript(Keysight34980a, exchanges, **RACK, acts_within_s=1) as rack:
        assert rack.apply(Wiring({"fault_p": 700e3}, frozenset({"fault_p"})), live=True) == pytest.approx(0.2)


def test_a_mainframe_that_lost_its_state_is_not_put_right_under_voltage():
    with (
        transcript(Keysight34980a, [MAINFRAME, (STATES, "0,0,0,0,0,0,0,0")], **RACK) as rack,
        pytest.raises(InstrumentError, match="not rated to switch under voltage"),
    ):
        rack.apply(Wiring({"rp": 700e3, "fault_p": 700e3}, frozenset({"rp", "fault_p"})), live=True)


def test_the_rack_reports_what_it_realises_and_refuses_the_rest():
    with transcript(Keysight34980a, [], **RACK) as rack:
        made = rack.realise("rp", 304e3)
        assert (made.value, made.tolerance) == (300e3, 3e3)
        with pytest.raises(SettingError, match="cannot make rp = 50 kΩ; the closest is 100 kΩ"):
            rack.realise("rp", 50e3)
        watts = [stress.applied for stress in rack.stresses("rp", 300e3, 1500) if stress.unit == "W"]
        assert watts == pytest.approx([2.5, 5.0])  # 5 mA
