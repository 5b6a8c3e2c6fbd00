"""The frames are written from the tables of Bender's manual D00154."""

from math import nan

import cantools
import pytest

from instruments.errors import DeviceError, SettingError
from instruments.monitors.bender_iso165c import BenderIso165c
from tests.instruments.can_transcript import conversation, told

HEALTHY = "50 C3 00 00 00 00"
VERSION = ("33 01 00 00 00", "33 01 00 03 02")
UNLOCKED, LOCKED = ("E0 00 00 00 00", "E0 00 00 00 00"), ("E0 00 00 00 00", "E0 01 00 00 00")


def echoed(request):
    return request, request


def relay(number, state):
    return f"DD 0{number} 00 00 00", f"DD 0{number} 00 0{state} 00"


def status(off):
    return "DC 00 00 00 00", f"DC 0{off} 30 00 00"


RUNNING = [VERSION, relay(0, 1), relay(1, 1), status(0)]  # as an iso165C-1 starts
WAKING = [VERSION, relay(0, 0), LOCKED, echoed("CA 00 00 00 00"), UNLOCKED]
WAKING += [
    echoed("D2 00 00 01 00"),
    relay(0, 1),
    relay(1, 0),
    UNLOCKED,
    echoed("D2 01 00 01 00"),
    relay(1, 1),
]
WAKING += [status(1), UNLOCKED, echoed("CB 01 00 00 00"), status(0)]
RESTING = [echoed("CB 00 00 00 00"), status(1), echoed("D2 01 00 00 00"), relay(1, 0)]
RESTING += [echoed("D2 00 00 00 00"), relay(0, 0), echoed("CA 01 00 FF FF"), LOCKED]
LEVELS = [("32 00 00 00 00", "32 37 00 00 00"), UNLOCKED, echoed("28 3C 00 00 00")]
LEVELS += [("32 00 00 00 00", "32 3C 00 00 00"), ("39 00 00 00 00", "39 2C 01 00 00")]
POLL = "35 00 00 00 00"


def iso165c(exchanges, info=HEALTHY):
    return conversation(BenderIso165c, exchanges, (0x37, info), period_s=100)


def test_it_is_unlocked_connected_and_switched_on_and_all_that_is_undone():
    with iso165c(WAKING + RESTING) as (monitor, _):
        assert monitor.start() == "Bender iso165C,,V2.3"
        monitor.stop()


def test_levels_are_read_back_and_restored():
    with iso165c([*RUNNING, *LEVELS, echoed("28 37 00 00 00"), LEVELS[0]]) as (monitor, _):
        monitor.start()
        monitor.set_levels(60e3, 300e3)
        monitor.restore()
        monitor.stop()
    with pytest.raises(SettingError, match="30 kΩ to 1 MΩ as the alarm level"):
        BenderIso165c.check_levels(1.5e6, 2e6)


def test_its_relays_are_open_for_a_self_test_and_closed_again():
    def worked(state):
        steps = [
            (relay(n, 1 - state), UNLOCKED, echoed(f"D2 0{n} 00 0{state} 00"), relay(n, state))
            for n in (0, 1)
        ]
        return [*steps[0], *steps[1]]

    with iso165c([*RUNNING, *worked(0), UNLOCKED, echoed("21 01 00 00 00"), *worked(1)]) as (monitor, _):
        monitor.start()
        monitor.self_test()


def test_a_refusal_names_its_reason():
    with iso165c([*RUNNING, *LEVELS[:2], ("28 3C 00 00 00", "FF E8 03 28 00")]) as (monitor, _):
        monitor.start()
        with pytest.raises(DeviceError, match="0x28 was refused: locked"):
            monitor.set_levels(60e3, 300e3)


def test_nothing_is_sent_to_an_iso175():
    with iso165c([], "B8 88 FE D4 00 00 01 FF") as (monitor, _):
        with pytest.raises(DeviceError, match=r"8 bytes, not 6\. Is it an iso175"):
            monitor.start()
        monitor.read()
        monitor.stop()


def test_a_zero_is_believed_only_while_it_measures():
    frames = ["00 00 21 00 00 00", "00 00 00 00 01 00", "00 00 00 00 00 01", "2C 01 16 00 00 30"]
    with iso165c([*RUNNING, POLL, POLL]) as (monitor, device):
        monitor.start()
        found = told(monitor, device, 0x37, *frames)
    assert found["r"] == pytest.approx([0, nan, nan, 300e3], nan_ok=True)
    assert found["alarm"] == found["warning"] == [1, 0, 0, 0]
    assert found["chassis_fault"] == found["device_error"] == found["self_test"] == [0, 0, 0, 1]


def test_a_frame_is_new_once_the_counter_has_moved():
    polls = [(POLL, f"35 50 C3 00 {counter}") for counter in ["FF", "FF", "00", "00"]]
    with iso165c([*RUNNING, *polls]) as (monitor, device):
        monitor.start()
        new = []
        for _ in polls:
            new += monitor.read()["Info"]["new"].tolist()
            monitor.context.wait(0.5)
            device.send(0x37, HEALTHY)
            monitor.context.wait(0.5)
    assert new == [False, False, False, True]


def test_the_requests_mean_the_same_in_a_third_party_dbc(samples):
    database = cantools.database.load_file(samples / "dbc" / "bender_iso165_IMD.dbc")
    said = {}
    for request, reply in [*WAKING, *LEVELS]:
        said |= (
            database.decode_message(0x22, bytes.fromhex(request), False)
            if request[:2] in "CA CB D2 28"
            else {}
        )
        said |= database.decode_message(0x23, bytes.fromhex(reply), False)
    expected = {"MC_VIFC_LOCK_MODE": 0, "MC_VIFC_MEASURE_MODE": 1, "MS_VIFC_HV_RELAIS_STATE": 1}
    expected |= {"MS_IMC_R_ISO_ERR_THR": 60, "IG_IMC_R_ISO_WRN_THR": 300, "IG_VIFC_HV_RELAIS_STATE": 1}
    expected |= {"IG_IMC_VERSION_MAJ": 2, "IG_IMC_VERSION_MIN": 3}
    assert {name: said[name] for name in expected} == expected
