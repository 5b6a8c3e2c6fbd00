"""Frames with known true times go through an adapter whose clock is wrong in known ways."""

import math
from collections import deque
from contextlib import contextmanager
from unittest.mock import patch

import can
import numpy as np
import pytest

from instruments.daqs.sample_grid import SampleGrid
from instruments.errors import InstrumentError
from instruments.links.can_link import CanLink, CanSettings
from tests.instruments.transcript import Clock

WRAP_S = 2**32 * 10e-6  # python-can's Kvaser back end
CLOCKS = {
    "stepped back": lambda t: 1.7e9 + t - 0.6 * (t >= 7.23),
    "stepped on": lambda t: 1.7e9 + t + 2 * (t >= 7.23),
    "stepped to and fro": lambda t: 50 + t + 3600 * (t >= 7.03) - 3600 * (t >= 9.31),
    "wrapped": lambda t: (WRAP_S - 7.23 + t) % WRAP_S,
    "fast": lambda t: 5 + t * 1.005,
    "slow": lambda t: 5 + t * 0.995,
    "coarse": lambda t: 5 + math.floor(t * 64) / 64,
    "without stamps": lambda t: 0.0,
}


class Adapter:
    def __init__(self):
        self.queue, self.refusals = deque(), 0

    def recv(self, timeout):
        item = self.queue.popleft() if self.queue else None
        if isinstance(item, Exception):
            raise item
        return item

    def send(self, message, timeout):
        self.refusals -= 1
        if self.refusals >= 0:
            raise can.CanOperationError("Transmit buffer full")

    def shutdown(self):
        pass


@contextmanager
def linked():
    adapter, clock = Adapter(), Clock()
    link = CanLink(CanSettings(interface="virtual", channel="x"), clock)
    with patch("can.Bus", return_value=adapter):
        link.open()
    yield link, adapter, clock
    link.close()


@pytest.mark.parametrize("period_s", [0.01, 0.1, 1.0])
@pytest.mark.parametrize("kind", CLOCKS)
def test_a_wrong_clock_moves_no_frame_by_more_than_its_period(kind, period_s):
    true_s = np.arange(0.5, 30, period_s)
    latency_s = np.random.default_rng(1).uniform(0.0002, 0.003, len(true_s))
    with linked() as (link, adapter, clock):
        inbox, polled_s = link.listen(), 0
        for time_s, late_s in zip(true_s, latency_s, strict=True):
            clock.sleep(max(time_s - 0.02 - clock.now(), 0))
            adapter.queue.append(can.Message(CLOCKS[kind](time_s), 1, False))
            clock.sleep(time_s + late_s - clock.now())
            if clock.now() > polled_s + 0.2:
                link.listen()
                polled_s = clock.now()
        error_s = inbox.take().time_s - true_s
    assert np.abs(error_s).max() < max(period_s, 0.06)
    assert np.abs(error_s[true_s > 15]).max() < 0.07  # and nothing stays bent
    assert bool(link.warnings) == ("stepped" in kind or kind == "wrapped") or kind == "slow"


@pytest.mark.parametrize("period_s", [0.001, 0.1])
@pytest.mark.parametrize("step_s", [-0.6, -2, 2])
def test_a_step_that_a_silence_hides_makes_no_time_read_short(step_s, period_s):
    """As when a monitor is off for 3 s, and the time of its first frame is what is measured."""
    true_s = np.r_[np.arange(0.5, 3, 0.1), np.arange(6, 9, period_s)]
    with linked() as (link, adapter, clock):
        inbox = link.listen()
        for time_s in true_s:
            clock.sleep(max(time_s - 0.02 - clock.now(), 0))
            adapter.queue.append(can.Message(50 + time_s + step_s * (time_s > 4), 1, False))
            clock.sleep(time_s + 0.0005 - clock.now())
            if round(time_s * 1000) % 100 == 0:
                link.listen()
        found_s = inbox.take().time_s
    assert np.abs(found_s - true_s).max() < 0.03
    assert "clock jumped" in link.warnings[0]


def test_a_passing_error_is_recorded_and_a_lasting_one_is_a_failure():
    with linked() as (link, adapter, clock):
        inbox = link.listen()
        adapter.queue += [can.Message(1.0, 1), can.CanOperationError("queue overrun"), can.Message(1.1, 2)]
        clock.sleep(0.2)
        assert (inbox.take().id.tolist(), link.failure) == ([1, 2], None)
        assert list(link.events) == ["CAN error: queue overrun"]
        for _ in range(7):
            adapter.queue.append(can.CanOperationError("bus-off"))
            clock.sleep(0.2)
        assert str(link.failure) == "bus-off"
        adapter.queue.append(can.Message(2.7, 3))
        clock.sleep(0.2)
        assert (link.failure, len(link.warnings), len(link.events)) == (None, 1, 2)


def test_a_frame_is_sent_again_but_not_for_ever():
    with linked() as (link, adapter, _):
        adapter.refusals = 2
        link.send(1, b"")
        assert len(link.events) == 2
        adapter.refusals = 3
        with pytest.raises(InstrumentError, match="buffer full"):
            link.send(1, b"")


def placed(numbers, stamps_s, turn, seed=0):
    """The times of all samples, and of those that came, when they are read in blocks of any size."""
    reports, everything, came = [], [], []
    grid = SampleGrid(1000, turn, reports.append)
    ends = np.cumsum([200, *np.random.default_rng(seed).integers(1, 400, len(numbers))])
    for rows in np.split(np.arange(len(numbers)), ends[ends < len(numbers)]):
        time_s, _, places = grid.place(stamps_s[rows], (numbers[rows] % turn).astype(float) if turn else None)
        everything.append(time_s)
        came.append(time_s[places])
    return np.concatenate(everything), np.concatenate(came), reports


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("turn", [None, 16, 4096])
def test_stamps_in_bunches_make_no_false_loss_and_hide_no_long_one(turn, seed):
    numbers = np.delete(np.arange(10_000), np.s_[6000:6320])
    time_s, came_s, reports = placed(numbers, np.ceil(numbers / 15.625) * 0.015625, turn, seed)
    assert abs(len(time_s) - 10_000) <= (0 if turn == 4096 else 16)
    assert np.diff(time_s) == pytest.approx(0.001, rel=0.005)
    assert came_s == pytest.approx(numbers / 1000, abs=0.017)
    assert "bunches" in reports[0]


@pytest.mark.parametrize("rate_hz", [990, 1010])
def test_a_daq_whose_rate_is_off_keeps_true_time(rate_hz):
    numbers = np.arange(60_000)
    time_s, came_s, _ = placed(numbers, numbers / rate_hz, 4096)
    assert len(time_s) == len(numbers)
    assert came_s == pytest.approx(numbers / rate_hz, abs=0.07)
    assert came_s[-1] - came_s[-20_001] == pytest.approx(20_000 / rate_hz, rel=5e-4)


@pytest.mark.parametrize(("pause_s", "jump"), [(0, 3000), (3, 100), (1, 3500)])
def test_a_counter_that_restarts_does_not_move_time(pause_s, jump):
    later = np.arange(4000) >= 2000
    true_s = np.arange(4000) / 1000 + pause_s * later
    time_s, came_s, _ = placed(np.arange(4000) + jump * later, true_s, 4096)
    assert came_s == pytest.approx(true_s, abs=0.002)
    assert (np.diff(time_s) > 0).all()
