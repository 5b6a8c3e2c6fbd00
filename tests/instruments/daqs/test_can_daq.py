"""Frames are packed by cantools, and travel over python-can's virtual bus."""

import uuid
from contextlib import contextmanager

import can
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dbc.load import load, locate
from instruments.daqs.can_daq import CanDaq, CanDaqSettings
from instruments.links.can_link import CanLink, CanSettings
from tests.instruments.transcript import Clock, context

SIGNALS = {"vp": "Vp", "vn": "Vn", "u": "U", "interlock": "Interlock"}
TABLE = {
    "driver": "can-daq",
    "dbc": "example_daq",
    "max_v": 2000,
    "rate_hz": 1000,
    "input_ohm": "10M",
    "accuracy_v": 1,
}
SAMPLE = load(locate("example_daq")).get_message_by_name("Sample")
EPOCH_S = 1.7e9
TWO_MESSAGES = """VERSION ""
BS_:
BU_: X
BO_ 1 Poles: 4 X
 SG_ P : 7|16@0- (0.001,0) [0|0] "kV" X
 SG_ N : 23|16@0- (0.001,0) [0|0] "kV" X
BO_ 2 Rest: 3 X
 SG_ Bus : 0|16@1+ (1,0) [0|0] "" X
 SG_ Door : 16|2@1+ (1,0) [0|0] "" X
"""


@contextmanager
def daq(signals, **table):
    clock, channel = Clock(), uuid.uuid4().hex
    link = CanLink(CanSettings(interface="virtual", channel=channel), clock)
    link.open()
    driver = CanDaq(CanDaqSettings(**TABLE | table, signals=signals), context("daq", clock, link))
    driver.open()

    def deliver(frames):
        for time_s, frame_id, data in frames:
            bus.send(can.Message(EPOCH_S + time_s, frame_id, False, data=data))
        clock.sleep(frames[-1][0] - clock.now())
        return driver.read()

    with can.Bus(channel, "virtual", preserve_timestamps=True) as bus:
        yield deliver
    link.close()


def sample(number, jitter_s=0.0, **values):
    values = {"Vp": number % 1000, "Vn": -200, "U": 800, "Interlock": 1, "Counter": number % 4096} | values
    return number / 1000 + jitter_s, SAMPLE.frame_id, SAMPLE.encode(values, strict=False)


@given(st.sets(st.integers(4001, 4198), max_size=60), st.integers(1, 130), st.booleans())
def test_every_lost_sample_is_a_gap_in_its_place(lost, split, counted):
    kept = [number for number in range(4000, 4200) if number not in lost]
    with daq(SIGNALS | {"counter": "Counter"} if counted else SIGNALS) as deliver:
        blocks = [deliver([sample(number) for number in part]) for part in (kept[:split], kept[split:])]
    time_s, vp = (np.concatenate([block[name] for block in blocks]) for name in ("time_s", "vp"))
    assert set(4000 + np.flatnonzero(np.isnan(vp))) == lost
    assert vp[~np.isnan(vp)] == pytest.approx([number % 1000 for number in kept], abs=0.02)
    assert time_s == pytest.approx(np.arange(4000, 4200) / 1000, abs=1e-5)


def test_a_gap_longer_than_the_counter_goes_by_the_time_stamps():
    with daq(SIGNALS | {"counter": "Counter"}) as deliver:
        deliver([sample(0)])
        assert np.isnan(deliver([sample(4097)])["vp"]).sum() == 4096


def test_jitter_makes_no_gap_and_a_repeated_frame_no_sample():
    jitter_s = np.random.default_rng(1).uniform(0, 0.0009, 50)
    with daq(SIGNALS | {"counter": "Counter"}) as deliver:
        block = deliver([sample(number, jitter_s[number]) for number in range(50)])
        assert np.diff(block["time_s"]) == pytest.approx(0.001)
        assert len(deliver([sample(49, 0.001 * late) for late in range(1, 9)])["vp"]) == 0


def test_the_not_available_code_is_no_voltage():
    with daq(SIGNALS) as deliver:
        block = deliver([sample(1, Vn="not available")])
    assert np.isnan(block["vn"][0])
    assert block["u"][0] == pytest.approx(800, abs=0.02)


def test_channels_in_two_messages_with_a_divider(tmp_path):
    (path := tmp_path / "two.dbc").write_text(TWO_MESSAGES)
    signals = {
        "vp": "P",
        "vn": "poles.n",
        "u": {"signal": "Bus", "scale": 1},
        "interlock": {"signal": "Door", "equals": 2},
    }
    poles = bytes.fromhex("012cff38")
    with daq(signals, dbc=str(path), divider=2) as deliver:
        block = deliver(
            [(0.001, 1, poles), (0.0011, 2, bytes.fromhex("f40102")), (0.002, 1, poles), (0.003, 1, poles)]
        )
    assert [block[name][0] for name in ("vp", "vn", "u", "interlock")] == [600, -400, 1000, 1]
    assert np.isnan(block["u"][2])  # it has gone stale


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"vp": "Vpp"}, "no signal 'Vpp'; try Sample.Vp"),
        ({"vp": "Counter"}, "give a scale"),
        ({"x": "U"}, "none of"),
    ],
)
def test_a_wrong_signal_map_is_explained(change, cause):
    with pytest.raises(ValueError, match=cause):
        CanDaqSettings(**TABLE, signals=SIGNALS | change)
