"""The commands are those that independent public drivers send to a DAQM909A and a DAQM907A."""

import struct

import numpy as np
import pytest
from pydantic import ValidationError

from instruments.daqs.keysight_daqm907a import KeysightDaqm907a, OutputSettings
from instruments.daqs.keysight_daqm909a import DigitizerSettings, KeysightDaqm909a
from instruments.errors import InstrumentError, SettingError
from tests.instruments.transcript import transcript

NO_ERROR = ("SYST:ERR?", '+0,"No error"')
INPUTS = {"volts": {"channel": 201, "range_v": 18, "scale": 10}, "amps": {"channel": 203, "range_v": 0.3}}
OUTPUTS = {"vp": {"channel": 204}, "vn": {"channel": 205}}
REST = "SOUR:VOLT 0.000,(@204);:SOUR:VOLT 0.000,(@205);:SOUR:VOLT? (@204,205)", "+0.0E+00,+0.0E+00"


def opening(module):
    identity = ("*IDN?", "Keysight Technologies,DAQ970A,MY58000001,A.02.02")
    return [identity, NO_ERROR, ("SYST:CTYP? 2", f"Keysight Technologies,{module},MY58000002,1.0")]


def starting(*setups, listed):
    commands = ["ABOR3", "FORM3 REAL", "FORM3:BORD NORM", *setups]
    commands += [f"TRIG3:SOUR BUS,{listed}", f"INIT3 {listed}", "*TRG"]
    return [*opening("DAQM909A"), *(step for command in commands for step in (command, NO_ERROR))]


def block(*volts):
    content = struct.pack(f">{len(volts)}f", *volts)
    return f"#{len(str(len(content)))}{len(content)}{content.decode('latin-1')}"


def test_a_record_is_scaled_and_an_overload_is_no_number():
    line_feeds = struct.unpack(">f", b"\x3e\x0a\x0a\x0a")[0]
    script = [
        *starting(
            "ACQ3:VOLT 18,DIFF,DC,TIME,512,50000,(@201)",
            "ACQ3:VOLT 0.3,DIFF,DC,TIME,512,50000,(@203)",
            listed="(@201,203)",
        ),
        ("*OPC?", "1"),
        ("FETC3? (@201)", block(*[6.25] * 511, -1.5)),
        ("FETC3? (@203)", block(1e17, -9.9e37, *[line_feeds] * 510)),
        NO_ERROR,
    ]
    with transcript(KeysightDaqm909a, script, channels=INPUTS, accuracy=0) as digitizer:
        assert digitizer.open().endswith("with a DAQM909A")
        assert digitizer.start(["volts", "amps"], 0.001, 30e3) == pytest.approx(512 / 50e3)
        samples = digitizer.fetch()
        assert digitizer.errors() == []
    assert np.diff(samples["time_s"]) == pytest.approx(20e-6)
    assert samples["volts"][[0, -1]].tolist() == [62.5, -15]
    assert np.isnan(samples["amps"][:2]).all() and (samples["amps"][2:] == line_feeds).all()


@pytest.mark.parametrize(
    "reply", [block(*[0.0] * 511), "+1.0E+00,+2.0E+00", "#0"], ids=["short", "text", "open"]
)
def test_any_other_reply_than_the_whole_record_is_an_error(reply):
    script = starting("ACQ3:VOLT 0.3,DIFF,DC,TIME,512,100000,(@203)", listed="(@203)")
    script += [("*OPC?", "1"), ("FETC3? (@203)", reply)]
    with transcript(KeysightDaqm909a, script, channels=INPUTS, accuracy=0, rate_hz="100k") as digitizer:
        digitizer.open()
        digitizer.start(["amps"], 0)
        with pytest.raises(InstrumentError, match="block of 512 samples"):
            digitizer.fetch()


@pytest.mark.parametrize(("found", "shown"), [("DAQM901A", "DAQM901A"), ("0", "nothing")])
def test_the_slot_must_hold_the_module(found, shown):
    with (
        transcript(KeysightDaqm907a, opening(found), channels=OUTPUTS) as output,
        pytest.raises(InstrumentError, match=f"slot 2 holds {shown}, not a DAQM907A"),
    ):
        output.open()


def test_outputs_are_read_back_and_left_at_zero():
    played = "SOUR:VOLT 2.500,(@204);:SOUR:VOLT -0.001,(@205);:SOUR:VOLT? (@204,205)"
    script = [
        *opening("DAQM907A"),
        (played, "+0.0E+00,+0.0E+00"),
        ("SOUR:VOLT? (@204,205)", "+2.50000000E+00,-1.00000000E-03"),
        (played, "+2.5E+00,+1E+00"),
        ("SOUR:VOLT? (@204,205)", "+2.5E+00,+1E+00"),
        REST,
    ]
    with transcript(KeysightDaqm907a, script, channels=OUTPUTS) as output:
        output.open()
        output.play({"vp": 2.5, "vn": -0.0012})
        with pytest.raises(InstrumentError, match="vn reads back as 1 V"):
            output.play({"vp": 2.5, "vn": -0.0012})
        for volts in (12.1, float("nan")):
            with pytest.raises(SettingError, match="beyond"):
                output.play({"vp": volts})
        output.close()


@pytest.mark.parametrize(
    ("model", "table", "message"),
    [
        (OutputSettings, {"channels": {"vp": {"channel": 101}}}, "104 to 105"),
        (OutputSettings, {"channels": {"vp": {"channel": 104}, "vn": {"channel": 104}}}, "different"),
        (OutputSettings, {"channels": {"vp": {"channel": 104}, "vn": {"channel": 205}}}, "one module"),
        (DigitizerSettings, {"channels": INPUTS, "accuracy": 0, "rate_hz": 1000}, "1562.5, 3125"),
        (DigitizerSettings, {"channels": {"a": {"channel": 101, "range_v": 10}}, "accuracy": 0}, "a.range_v"),
    ],
)
def test_settings_that_the_module_lacks_are_refused(model, table, message):
    with pytest.raises(ValidationError, match=message):
        model(driver="any", resource="twin", **table)
