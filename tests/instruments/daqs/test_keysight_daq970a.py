"""Commands and replies as in Keysight's DAQ970A programming guide."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from instruments.daqs.analog_daq import AnalogDaq
from instruments.daqs.keysight_daq970a import KeysightDaq970a
from instruments.errors import InstrumentError
from tests.instruments.transcript import context, transcript

TABLE = {"max_v": 2000, "divider": 200, "rate_hz": 10, "input_ohm": "10M", "accuracy_v": 1}
NO_ERROR = ("SYST:ERR?", '+0,"No error"')
SETUP = """CONF:VOLT:DC 10,(@101:103)|CONF:VOLT:DC 10,(@104)|VOLT:DC:NPLC 0.02,(@101:104)|ROUT:SCAN (@101:104)
ROUT:CHAN:DEL 0.002,(@101:104)
FORM:READ:TIME ON|FORM:READ:TIME:TYPE REL|FORM:READ:CHAN ON|TRIG:SOUR TIM|TRIG:TIM 0.100|TRIG:COUN INF|INIT"""
START = ["ABOR", NO_ERROR, *(x for line in SETUP.replace("\n", "|").split("|") for x in (line, NO_ERROR))]


def opening(module="DAQM901A"):
    identity = ("*IDN?", "Keysight Technologies,DAQ970A,MY58000001,A.02.04-00.16-11.29-00.02-02-01")
    return [identity, "ABOR", ("SYST:CTYP? 1", f"Keysight Technologies,{module},0,1.0")]


def ramp(sweeps, period_s=0.1):
    """Both poles rise by 1 V/s at the input, and each channel is read 20 ms after the one before."""
    times = [(k * period_s + 0.02 * place, place) for k in range(sweeps) for place in range(4)]
    return [f"{(2 + t, t - 2, 4, 4.9)[place]:+.8E},{t:013.3f},{101 + place}" for t, place in times]


def poll(readings):
    text = ",".join(readings)
    return [("STAT:QUES:COND?", "+0"), ("R? 1000", f"#{len(str(len(text)))}{len(text)}{text}")]


def test_a_sweep_may_arrive_in_pieces_and_its_channels_are_brought_to_one_time():
    readings = ramp(4)
    readings[14] = "+9.90000000E+37,000000000.340,103"
    exchanges = [*opening(), *START, *poll([]), *poll(readings[:10]), *poll(readings[10:])]
    with transcript(KeysightDaq970a, exchanges, **TABLE) as daq:
        daq.open()
        blocks = [daq.read() for _ in range(3)]
    assert [len(block["time_s"]) for block in blocks] == [0, 1, 2]
    found = {name: np.concatenate([block[name] for block in blocks]).tolist() for name in blocks[0]}
    assert found["time_s"] == pytest.approx([0.1, 0.2, 0.3], abs=1e-3)
    assert found["vp"] == pytest.approx([420, 440, 460])
    assert found["vn"] == pytest.approx([-380, -360, -340])
    assert found["u"] == pytest.approx([800, 800, np.nan], nan_ok=True)
    assert found["interlock"] == [1, 1, 1]


@pytest.mark.parametrize(
    ("trouble", "cause"),
    [
        ([("STAT:QUES:COND?", "+4096")], "memory overflowed"),
        (poll(ramp(3)[1:]), "skip a channel"),
        (poll(ramp(2) + ramp(1)), "started anew"),
        (poll(ramp(5, 0.2)), "only scans at 5 Hz"),
    ],
)
def test_lost_readings_are_an_error_and_the_next_read_starts_afresh(trouble, cause):
    with transcript(KeysightDaq970a, [*opening(), *START, *trouble, *START, *poll(ramp(2))], **TABLE) as daq:
        daq.open()
        with pytest.raises(InstrumentError, match=cause):
            daq.read()
        assert daq.read()["u"].tolist() == [800]


@pytest.mark.parametrize(("module", "cause"), [("DAQM901A", "up to 20 Hz"), ("0", "slot 1 holds '0'")])
def test_a_module_that_cannot_do_the_scan_is_refused(module, cause):
    with (
        transcript(KeysightDaq970a, opening(module), **TABLE | {"rate_hz": 40}) as daq,
        pytest.raises(InstrumentError, match=cause),
    ):
        daq.open()


@given(st.floats(-2e-4, 2e-4), st.integers(0, 1000))
def test_a_drifting_clock_keeps_to_ours_for_hours(drift, seed):
    class Drifting(AnalogDaq):
        count = 0

        def start(self):
            pass

        def fetch(self):
            arrived_s = clock.now() - random.uniform(0, 0.05)
            first, self.count = self.count, int(arrived_s * (1 + drift) * 10)
            return np.arange(first + 1, self.count + 1) / 10, np.zeros((4, self.count - first))

    daq = Drifting(KeysightDaq970a.Settings(driver="", resource="twin", **TABLE), context())
    clock, random, blocks = daq.context.clock, np.random.default_rng(seed), []
    daq.restart()
    for _ in range(100):
        clock.sleep(100)
        blocks.append(daq.read()["time_s"])
    time_s = np.concatenate(blocks)
    assert np.diff(time_s).min() > 0.0999
    assert np.abs(time_s - np.arange(1, len(time_s) + 1) / 10 / (1 + drift)).max() < 0.16
