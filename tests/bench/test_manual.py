"""Benches that a person works, on the twin."""

import re
from concurrent.futures import Future
from dataclasses import replace
from types import SimpleNamespace

import pytest

from lab.bench.file import load_bench
from lab.errors import InputError
from lab.run.options import Options
from lab.run.plan import load_plan
from lab.run.session import run_plan
from tests.rig import Watcher, quick_plan

RACK = 'extends = "manual"\n'
RACK_AND_DMM = RACK + 'meter = { driver = "keysight-3446x", resource = "twin" }\n'
METER = 'extends = "sim"\nmeter.driver = "manual"\n'
MONITORS = 'extends = "sim"\nrack.monitors = "manual"\n'
SUPPLY = 'extends = "sim"\nsupply.driver = "manual"\n'
OFF = "SWITCH THE SUPPLY'S OUTPUT OFF"


class Person(Watcher):
    """Does as asked. `habit(person, prompt)` may do more, and keeps them from answering if it is True."""

    attended = True

    def __init__(self, habit=None):
        super().__init__()
        self.asked, self._habit = [], habit

    def ask(self, prompt):
        self.asked.append(prompt.text)
        answer = Future()
        if not (self._habit and self._habit(self, prompt) is True):
            answer.set_result(re.search(r"shows (.*)\.\)", prompt.text)[1] if prompt.unit else "yes")
        return answer

    def count(self, words):
        return sum(words in text for text in self.asked)


def energise(bench, point, record):
    bench.rack.set(point.rp_ohm, point.rn_ohm, point.cy_f)
    with bench.energised(point.voltage_v):
        record.check("u", bench.capture(0.5).u.mean(), "V", low=point.voltage_v - 1, high=point.voltage_v + 1)
        record.info("rp", bench.circuit().rp_ohm, "ohm")


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr("lab.report.html.write", lambda *_: None)

    def run(bench, points='dut = "switching"\nvoltage_v = 800', measure=energise, habit=None, **options):
        (tmp_path / "bench.toml").write_text(bench, encoding="utf-8")
        plan, person = load_plan(quick_plan(tmp_path, points)), Person(habit)
        steps = tuple(replace(step, procedure=SimpleNamespace(measure=measure)) for step in plan.steps)
        file = load_bench(tmp_path / "bench.toml")
        done = run_plan(replace(plan, steps=steps), file, Options(tmp_path / "run", **options), person)
        assert not person.twin.unsafe
        return done, person

    return run


def switched_on(person):
    return [text for _, text in person.twin.events].count("output on")


def test_only_what_changes_is_asked_and_hands_are_clear_before_each_energising(run):
    done, person = run(RACK, 'dut = "switching"\nvoltage_v = [600, 800]\nrp_ohm = ["400k", "100k"]')
    assert done.verdict == "PASS" and switched_on(person) == 4
    assert [text.partition(" (The twin")[0] for text in person.asked[-5:]] == [
        clear := "HIGH VOLTAGE comes next. Close the enclosure, and confirm that all is clear.",
        "Take Rp off the bus. Set Rp to 100 kΩ. Put the meter's leads on Rp.",
        "Measure the resistance of Rp.",
        "Take the meter's leads off. Connect Rp from the positive pole to chassis.",
        clear,
    ]
    assert not person.count("DC volts")
    assert any("Rp. Answered by the operator: 100 kΩ" in text for text in done.events().text)


@pytest.mark.parametrize("bench", [RACK, RACK_AND_DMM], ids=["hand-held", "automatic"])
def test_a_wrongly_set_resistor_is_asked_for_again(run, bench):
    done, person = run(bench, faults=("misdialled",))
    assert done.verdict == "PASS"
    assert person.count("but Rp must be 400 kΩ ± 1 %. Set Rp to 400 kΩ.") == 1


@pytest.mark.parametrize("bench", [RACK, RACK_AND_DMM, METER], ids=["hand-held", "automatic", "relays"])
def test_a_resistor_that_stays_wrong_is_a_bench_error_and_is_never_energised(run, bench):
    point = 'dut = "switching"\nvoltage_v = 800\nrp_ohm = "1M"'
    done, person = run(bench, point, faults=("wrong-rack-resistor",))
    assert done.exit_code == 3 and re.search(
        r"Rp is set to 1 MΩ and the DMM reads (800|799)", done.info.message
    )
    assert person.count("but Rp must be") == 2 and not switched_on(person)


def test_an_automatic_meter_notices_leads_that_were_left_on(run):
    def forget_once(person, prompt):
        if "Connect Rp" in prompt.text:
            prompt.action["rack"]["meter"] = "rp"

    done, person = run(RACK_AND_DMM, habit=forget_once)
    assert (
        done.verdict == "PASS" and person.count("still reads a resistance. Take the meter's leads off") == 1
    )


def test_a_reading_takes_the_place_of_a_looser_nominal_value(run):
    done, _ = run(RACK + 'rack.rp.tolerance = "5 %"\ntwin.parts.rp = { 400k = "391k" }')
    assert done.points[0].measurements[1].measured == pytest.approx(391e3, rel=1e-3)


def test_without_a_meter_one_prompt_sets_the_rack_and_the_run_says_it_is_unverified(run):
    done, person = run(RACK + "meter = false")
    assert done.verdict == "PASS" and len(person.asked) == 3
    assert sum("unverified" in text for text in done.events().text) == 4


def test_a_hand_held_meter_is_taken_off_a_rack_with_relays(run):
    done, person = run(METER)
    assert done.verdict == "PASS"
    assert person.asked[-3].endswith("(The twin shows OL.)")
    assert person.asked[-2] == "Take the meter's leads off the rack." and "HIGH VOLTAGE" in person.asked[-1]


@pytest.mark.parametrize("bench", [RACK, METER], ids=["manual rack", "relays"])
def test_a_hand_held_meter_reads_a_live_bus_only_in_volts(run, bench):
    def measure(bench, point, record):
        bench.rack.set(point.rp_ohm, point.rn_ohm, point.cy_f)
        bench.rack.meter_to("u")
        with bench.energised(800):
            record.check("u", bench.read_meter().value, "V", low=799, high=801)

    done, person = run(bench, measure=measure)
    assert done.verdict == "PASS" and person.count("Set the meter to DC volts") == 1


def test_monitors_alone_are_swapped_by_hand(run):
    def measure(bench, point, record):
        energise(bench, point, record)
        assert bench.site.twin.selected == {point.dut}

    done, person = run(MONITORS, 'dut = ["switching", "pulse"]\nvoltage_v = [600, 800]', measure)
    assert done.verdict == "PASS"
    assert len(person.asked) == 4 and person.count("HIGH VOLTAGE") == 2
    assert person.asked[2].startswith(
        'Disconnect the monitor "switching" and its power. Connect the monitor "pulse"'
    )


def test_nobody_is_asked_to_switch_a_live_rack(run):
    def measure(bench, point, record):
        bench.rack.set(point.rp_ohm, point.rn_ohm, point.cy_f)
        bench.rack.insert(p_ohm=1e5)
        with bench.energised(800):
            bench.rack.insert()

    done, person = run(RACK, measure=measure)
    assert done.exit_code == 3 and "not proved discharged" in done.info.message
    assert "HIGH VOLTAGE" in person.asked[-1] and person.states[-1] == "SAFE"


def test_stop_with_the_confirmation_switches_nothing_on_and_asks_nothing_more(run):
    done, person = run(RACK, habit=lambda person, prompt: "HIGH" in prompt.text and person.stop.set())
    assert done.exit_code == 130 and not switched_on(person) and "HIGH VOLTAGE" in person.asked[-1]


@pytest.mark.parametrize(
    ("event", "code"),
    [
        (lambda person: None, 0),
        (lambda person: person.stop.set(), 130),
        (lambda person: setattr(person.twin, "interlock_closed", False), 3),
        (lambda person: 1 / 0, 3),
    ],
    ids=["the end", "STOP", "a trip", "a bug"],
)
def test_a_manual_supply_is_switched_off_however_the_run_ends(run, event, code):
    people = []

    def measure(bench, point, record):
        with bench.energised(800):
            event(people[0])
            record.check("u", bench.capture(1).u.mean(), "V", low=799, high=801)

    done, person = run(SUPPLY, measure=measure, habit=lambda person, _: people.append(person))
    assert done.exit_code == code and not person.twin.live
    assert [OFF in text for text in person.asked] == [True, False, True]
    assert done.events().text.str.contains("discharge proved").sum() == 2


@pytest.mark.parametrize("answers", [True, False], ids=["says so", "is away"])
def test_a_manual_supply_that_stays_on_latches_the_bench(run, answers):
    def leave_it_on(person, prompt):
        if OFF in prompt.text and person.count("800 V"):
            del prompt.action["supply_v"]
            return not answers

    done, person = run(SUPPLY + "safety.discharge_s = 0.6\nsafety.poll_s = 0.1", habit=leave_it_on)
    assert done.info.ending == "not-safe" and person.twin.live
    assert ("800 V remain" if answers else "nobody answered") in done.info.message


def test_a_supply_that_is_switched_on_during_a_chore_withdraws_it(run):
    def switch_on(person, prompt):
        if "Set Rp" in prompt.text:
            person.twin.parts["supply"].drive(800)
            return True

    done, person = run(RACK + 'supply.driver = "manual"', habit=switch_on)
    assert done.info.ending == "trip" and "800 V appeared" in done.info.message
    assert OFF in person.asked[-1] and person.states[-3:] == ["UNKNOWN", "DISCHARGING", "SAFE"]


@pytest.mark.parametrize(
    ("bench", "who"), [(RACK, "meter, rack"), (MONITORS, "monitors"), (SUPPLY, "supply")], ids=range(3)
)
def test_an_unattended_run_that_needs_a_person_is_refused(run, tmp_path, bench, who):
    with pytest.raises(InputError, match=rf"needs a person \({who}\)"):
        run(bench, unattended=True)
    assert not (tmp_path / "run").exists()


def test_a_plan_with_live_faults_is_refused_on_a_manual_rack(imdlab, tmp_path):
    done = imdlab("run", "response-time", "--bench", "manual", "--out", tmp_path / "run")
    assert done.code == 2 and "must switch under voltage" in done.err and not (tmp_path / "run").exists()


def test_a_daq_cannot_be_manual(tmp_path):
    (tmp_path / "bench.toml").write_text('extends = "sim"\ndaq.driver = "manual"')
    with pytest.raises(InputError, match=r"daq\.driver: manual is not a driver for this role"):
        load_bench(tmp_path / "bench.toml")
