"""What the page is told, from samples made here."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from instruments.driver import Prompt
from lab.bench.file import load_bench
from lab.bench.states import State
from lab.console import live_view
from lab.console.banner import banner
from lab.console.progress import Progress
from lab.console.waveform import Waveform
from lab.errors import InputError
from lab.recording.model import Measurement, PointResult
from lab.run.plan import load_plan
from lab.theory.circuit import Circuit
from lab.theory.methods.switching import Switching


def samples(start_s, end_s, vp=0.0, bus_v=0.0):
    time_s = np.arange(round(start_s * 1000), round(end_s * 1000)) / 1000
    vp = vp(time_s) if callable(vp) else np.full(len(time_s), vp)
    return {"time_s": time_s, "vp": vp, "vn": vp - bus_v, "u": np.full(len(time_s), bus_v)}


@pytest.fixture
def clock(monkeypatch):
    own = SimpleNamespace(now_s=0.0)
    monkeypatch.setattr(live_view, "time", SimpleNamespace(monotonic=lambda: own.now_s))
    return own


@pytest.fixture
def observer(clock):
    own = live_view.LiveView(load_bench("sim"))
    own.sampled(samples(0, 0.2), {})
    own.state_changed(State.SAFE)
    return own


def word(observer):
    return observer.view()["banner"]["state"]


@given(
    st.sampled_from(State),
    st.floats(0, 6) | st.sampled_from([math.inf, math.nan]),
    st.floats(0, 120) | st.just(math.nan),
    st.sampled_from(["", "latched"]),
)
def test_safe_needs_a_proof_a_fresh_low_reading_and_no_latch(state, age_s, volts, latch):
    deserved = state is State.SAFE and age_s < 3 and volts < 60 and not latch
    assert (banner(state, age_s, volts, 60, latch).state is State.SAFE) == deserved


@pytest.mark.parametrize("state", [State.SAFE, State.LIVE, State.DISCHARGING])
def test_a_silent_daq_or_a_hung_runner_is_unknown(observer, clock, state):
    observer.state_changed(state)
    assert word(observer) == state
    clock.now_s = 3.1
    assert word(observer) == "UNKNOWN"
    observer.sampled(samples(0, 0), {"r": 1e6})  # the runner goes on, with nothing from the DAQ
    assert (word(observer), observer.view()["volts"], observer.view()["monitor"]) == ("UNKNOWN", {}, [])


def test_voltage_on_a_proved_bench_is_live_and_takes_back_a_prompt_to_touch(observer):
    answer = observer.ask(Prompt("Set Rp"))
    number = observer.view()["prompt"]["number"]
    observer.sampled(samples(1, 2, vp=300.0), {})  # both poles float 300 V above chassis
    assert (word(observer), observer.view()["prompt"]) == ("LIVE", None)
    with pytest.raises(InputError, match="no longer open"):
        observer.answer(number, "")
    assert not answer.done()


def test_safe_between_points_warns_that_it_will_not_last(observer):
    observer.progress = Progress(load_plan("campaign"), {})
    assert "can switch on again" in observer.view()["banner"]["text"]
    observer.ask(Prompt("Set Rp"))
    assert "can switch on again" not in observer.view()["banner"]["text"]


def test_an_answer_counts_once_and_for_its_own_prompt(observer):
    first = observer.ask(Prompt("Read Rp", "ohm"))
    number = observer.view()["prompt"]["number"]
    with pytest.raises(InputError, match="Type the reading"):
        observer.answer(number, "")
    observer.answer(number, "99,8 k")
    with pytest.raises(InputError, match="no longer open"):
        observer.answer(number, "1")
    second = observer.ask(Prompt("Confirm that all is clear"))
    with pytest.raises(InputError, match="no longer open"):
        observer.answer(number, "")
    assert (first.result(), second.done()) == ("99,8 k", False)
    second.cancel()
    assert observer.view()["prompt"] is None


def test_a_reading_that_is_old_or_not_available_is_no_number(observer):
    readings = {"r": 455e3, "rp": math.nan, "alarm": 1.0, "warning": 0.0, "counter": 3.0}
    observer.sampled(samples(1, 2), readings)
    shown = {row["name"]: row["text"] for row in observer.view()["monitor"]}
    assert shown == {"r": "455 kΩ", "rp": "not available", "alarm": "ON", "warning": "off"}
    observer.sampled(samples(7, 8), readings | {"alarm": float(np.float32(1))})
    shown = {row["name"]: row["text"] for row in observer.view()["monitor"]}
    assert shown == {"r": "silent", "rp": "silent", "alarm": "ON", "warning": "silent"}


def test_progress_says_why_a_point_failed():
    plan = load_plan("campaign")
    progress = Progress(plan, {})
    progress.begin(plan.steps[2:])
    progress.reach(plan.steps[2])
    low = Measurement(quantity="imd_r", unit="ohm", measured=5e3, low=1e4, verdict="fail")
    progress.judge(PointResult(id=plan.steps[2].id, finished=True, measurements=[low]))
    shown = progress.view()
    assert (shown["done"], shown["total"], shown["counts"]) == (3, 12, {"fail": 1})
    assert shown["points"][0]["remarks"] == [
        "Monitor's reading, both poles in parallel: 5 kΩ, should be at least 10 kΩ"
    ]
    for number in range(100):
        progress.judge(PointResult(id=f"later-{number}", finished=True))
    listed = [point["id"] for point in progress.view()["points"]]
    assert (listed[0], listed[-1], len(listed)) == ("later-99", plan.steps[2].id, 31)


def test_the_waveform_keeps_its_size_its_peaks_and_its_gaps():
    waveform = Waveform()
    for second in [*range(290), *range(295, 300)]:
        waveform.add(samples(second, second + 1, lambda time_s: 900.0 * (time_s == 280.123)))
    before, after = waveform.view()["vp"]["measured"]
    assert len(before) + len(after) < 800
    assert before[0][0] >= -31 and [-19.876, 900] in before
    assert after[0][0] - before[-1][0] == pytest.approx(5, abs=0.1)


@pytest.mark.parametrize(("seconds", "drawn"), [(1, False), (9, True)])
def test_the_theory_is_the_declared_circuit_and_waits_for_an_edge(seconds, drawn):
    """1 MΩ on each pole and 1 MΩ switched across either: a third and two thirds of the bus."""
    waveform = Waveform()
    waveform.expect(Circuit(900, 1e6, 1e6, 1e-9, math.inf), Switching(dwell_s=2, r_ref_ohm=1e6), 0)
    waveform.add(samples(0, seconds, lambda time_s: np.where((time_s + 0.7) % 4 < 2, 620.0, 320.0), 900))
    lines = waveform.view()
    assert bool(lines["vp"]["theory"]) == drawn
    if drawn:
        (measured,), (vp,), (vn,) = lines["vp"]["measured"], lines["vp"]["theory"], lines["vn"]["theory"]
        assert np.percentile(np.subtract(measured, vp)[:, 1], [10, 90]) == pytest.approx([20, 20])
        assert np.subtract(vp, vn)[:, 1] == pytest.approx(900)
