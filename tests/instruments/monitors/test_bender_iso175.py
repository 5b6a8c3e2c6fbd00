"""The frames are written from the tables of Bender's CAN specification D00415."""

from math import nan

import numpy as np
import pytest

from instruments.errors import DeviceError, SettingError
from instruments.monitors.bender_iso175 import BenderIso175
from tests.instruments.can_transcript import conversation, told

HEALTHY = "B8 88 FE D4 00 00 01 FF"  # as recorded in a car
PROTOCOLS = {
    "standard": ((0x22, 0x23), (0x37, 0x38, 0x39, 0x3A)),
    "j1939": ((0x18EFF417, 0x18EF17F4), (0x18FF01F4, 0x18FF02F4, 0x18FF03F4, 0x18FF04F4)),
}


def padded(text):
    return " ".join((text.split() + ["FF"] * 8)[:8])


def read(index, value):
    return padded(index), padded(f"{index} {value}")


SERIAL = [read("1A", "32 34 30 31 32 33 34"), read("1C", "35 36 37")]
OLD = [*SERIAL, read("22", "64 00")]
UNLOCKED = read("6A", "FC")


def iso175(exchanges, protocol="standard", general=HEALTHY):
    ids, infos = PROTOCOLS[protocol]
    return conversation(BenderIso175, exchanges, general and (infos[0], general), ids, protocol=protocol)


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_it_turns_the_other_frames_on_and_off_again(protocol):
    script = [*SERIAL, read("22", "65 00"), read("78 01", "01")]
    script += [read("78 02", "00"), UNLOCKED, padded("79 02 01"), read("78 02", "01")]
    script += [read("78 03", "0A"), UNLOCKED, padded("79 03 01"), read("78 03", "01")]
    script += [padded("79 03 0A"), read("78 03", "0A"), padded("79 02 00"), read("78 02", "00")]
    with iso175(script, protocol) as (monitor, device):
        assert monitor.start() == "Bender iso175,2401234567,V1.01"
        monitor.restore()
        monitor.stop()
    assert np.diff(device.heard_s).min() > 0.099  # at most ten requests a second


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_each_frame_is_decoded(protocol):
    general, detail, voltage, system = PROTOCOLS[protocol][1]
    with iso175(OLD, protocol) as (monitor, device):
        monitor.start()
        found = told(monitor, device, general, HEALTHY)
        found |= told(monitor, device, detail, "E8 03 2C 01 E7 00 07 64")
        found |= told(monitor, device, voltage, "00 BC 70 4E F0 8C 01 FF")
        found |= told(monitor, device, system, "16 00 01 32 01 FF FF FF")
    expected = {"r": 35e6, "rn": 1e6, "rp": 300e3, "r_uncorrected": 231e3, "cy": 2.2e-6, "self_test": 0}
    expected |= {"u": 800, "vn": -602.4, "vp": 197.6}
    assert {name: found[name][0] for name in expected} == pytest.approx(expected)


def test_each_flag_has_its_bit():
    names = ["device_error", "lead_p_fault", "lead_n_fault", "chassis_fault", "alarm", "warning", "outdated"]
    with iso175(OLD) as (monitor, device):
        monitor.start()
        found = told(monitor, device, 0x37, *(f"64 00 FE 01 {1 << bit:02X} 00 02 FF" for bit in range(7)))
    assert [found[name] for name in names] == np.eye(7).tolist()
    assert found["self_test"] == [1] * 7


@pytest.mark.parametrize(
    ("frame", "ohm", "alarm"),
    [
        ("00 00 FE 01 30 00 01 FF", 0, 1),  # a dead short is a number
        ("FF FF FE 01 00 00 01 FF", nan, 0),
        ("64 00 FF 01 00 00 00 FF", nan, 0),  # no status yet
        ("64 00 FE 01 40 00 01 FF", nan, 0),  # too old
        ("64 00 FE 01 FF FF 01 FF", nan, nan),  # without the flag word, the value may be too old
    ],
)
def test_what_is_not_available_is_no_number(frame, ohm, alarm):
    with iso175(OLD) as (monitor, device):
        monitor.start()
        found = told(monitor, device, 0x37, frame)
    assert found["r"] + found["alarm"] == pytest.approx([ohm, alarm], nan_ok=True)


def test_repeated_frames_are_not_new_measurements():
    with iso175(OLD) as (monitor, device):
        monitor.start()
        frames = [f"B8 88 FE {counter} 00 00 01 FF" for counter in ["D4", "D4", "FF", "FF", "00", "00"]]
        assert told(monitor, device, 0x37, *frames)["new"] == [False, False, True, False, True, False]


def test_levels_are_unlocked_written_read_back_and_restored():
    script = [*OLD, read("46", "64 00"), read("6A", "FD"), padded("6B FC"), UNLOCKED]
    script += [padded("47 90 01"), read("46", "90 01"), read("4A", "F4 01"), padded("57 01")]
    script += [padded("47 64 00"), read("46", "64 00"), padded("6B FD"), read("6A", "FD")]
    with iso175(script) as (monitor, _):
        monitor.start()
        monitor.set_levels(400e3, 500e3)
        monitor.self_test()
        monitor.restore()
        monitor.stop()


def test_a_write_that_did_not_take_is_an_error_and_is_still_undone():
    script = [*OLD, read("46", "64 00"), UNLOCKED, padded("47 90 01"), *[read("46", "64 00")] * 3]
    with iso175([*script, padded("47 64 00"), read("46", "64 00")]) as (monitor, _):
        monitor.start()
        with pytest.raises(DeviceError, match="alarm level reads back as 100, not 400"):
            monitor.set_levels(400e3, 500e3)
        monitor.stop()


def test_one_setting_that_cannot_be_restored_does_not_keep_the_other():
    script = [*OLD, read("46", "64 00"), UNLOCKED, padded("47 50 00"), read("46", "50 00")]
    script += [read("4A", "F4 01"), UNLOCKED, padded("4B 90 01"), read("4A", "90 01")]
    script += [padded("47 64 00"), padded("46"), padded("4B F4 01"), read("4A", "F4 01")]
    with iso175(script) as (monitor, _):
        monitor.start()
        monitor.set_levels(80e3, 400e3)
        with pytest.raises(DeviceError, match=r"no reply .* set the alarm level back to 100 yourself"):
            monitor.restore()


@pytest.mark.parametrize("frame_id", [0x22, 0x23])
def test_an_error_frame_is_heard_on_either_identifier(frame_id):
    with iso175([(padded("1A"), (frame_id, padded("FF 23 1A")))]) as (monitor, _):
        with pytest.raises(DeviceError, match="0x1A was refused: unknown request"):
            monitor.start()
        monitor.stop()


@pytest.mark.parametrize(
    ("general", "cause"), [("B8 88 00 00 00 00", "Is it an iso165C"), (None, "no frame 0x37")]
)
def test_nothing_is_sent_to_a_device_that_is_not_identified(general, cause):
    with iso175([], general=general) as (monitor, _):
        with pytest.raises(DeviceError, match=cause):
            monitor.start()
        monitor.stop()


def test_a_level_out_of_range_is_refused_before_either_is_written():
    with iso175(OLD) as (monitor, _):
        monitor.start()
        with pytest.raises(SettingError, match="30 kΩ to 2 MΩ as the warning level, not 3 MΩ"):
            monitor.set_levels(200e3, 3e6)
