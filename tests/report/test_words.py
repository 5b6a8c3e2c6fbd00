"""Names, numbers, equipment and charts, as a report gives them."""

import ast
import math
import re
import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from instruments.units import parse
from lab.recording.model import Chart, RunInfo, Trace
from lab.report import charts, conditions, equipment, names, numbers
from lab.theory.quantities import UNITS
from tests.report.made import check, point

ROOT = Path(__file__).parents[2]
RECORDING = {"check", "agree", "info", "require", "inconclusive"}


def recorded_names():
    """The first argument of each call that records a quantity, with `*` for what is filled in."""
    for path in (*ROOT.glob("procedures/**/*.py"), *ROOT.glob("lab/**/*.py")):
        for call in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(call, ast.Call) and call.args and getattr(call.func, "attr", "") in RECORDING:
                first = call.args[0]
                parts = first.values if isinstance(first, ast.JoinedStr) else [first]
                if re.search("record|summary", ast.unparse(call.func)):
                    yield "".join(part.value if isinstance(part, ast.Constant) else "*" for part in parts)


def test_every_built_in_quantity_has_a_name():
    table = tomllib.loads((ROOT / "lab/report/quantities.toml").read_text("utf-8"))
    nightly = tomllib.loads((ROOT / "results/baseline-nightly-sim.toml").read_text("utf-8"))
    found = {*UNITS, *recorded_names(), *(name for own in nightly["points"].values() for name in own)}
    assert len(found) > 70
    unnamed = [
        name
        for name in sorted(found - {"*.*"})  # a value that drifted is named after its own quantity
        if not names.built_in(name.replace("*", "x"))
        and not any(re.fullmatch(name.replace("*", ".+"), key) for key in table)
    ]
    assert unnamed == []


@pytest.mark.parametrize(
    ("quantity", "words"),
    [("alarm_delay", "Alarm delay"), ("CAN_load", "CAN load"), ("<b>#1_$x$", "<b>#1_$x$"), ("李", "李")],
)
def test_a_users_own_quantity_gets_a_name(quantity, words):
    assert names.in_words(quantity) == words


@pytest.mark.parametrize(
    ("fields", "result", "limits"),
    [
        ({"measured": 16.984, "uncertainty": 0.0577}, "16.98 ± 0.12 s", "at most 30 s"),
        ({"measured": 30.0001, "uncertainty": math.nan, "verdict": "fail"}, "30.0001 s", "at most 30 s"),
        (
            {
                "measured": 778e3,
                "uncertainty": 80e3,
                "unit": "ohm",
                "expected": 1e6,
                "low": 8e5,
                "high": 12e5,
            },
            "0.78 ± 0.16 MΩ",
            "0.8 to 1.2 MΩ",
        ),
        (
            {"measured": -0.0123, "uncertainty": 1e-3, "unit": "1", "high": 0.15},
            "−1.23 ± 0.20 %",
            "at most 15 %",
        ),
        ({"measured": 0, "unit": "", "low": 1, "high": 1}, "no", "yes"),
        ({"measured": math.inf, "unit": "ohm", "low": 1e7, "high": math.inf}, "open", "at least 10 MΩ"),
        ({"measured": math.nan, "verdict": "error"}, "no result", "at most 30 s"),
    ],
)
def test_a_result_has_its_expanded_uncertainty(fields, result, limits):
    assert (numbers.result(check(**fields)), numbers.limits(check(**fields))) == (result, limits)


@given(st.floats(1e-9, 1e9), st.floats(1e-9, 10), st.sampled_from(["V", "ohm", "F", "s", "1"]))
def test_rounding_keeps_the_uncertainty_and_the_value_within_it(value, share, unit):
    found = check(measured=value, uncertainty=value * share, unit=unit)
    number, _, doubt, shown_unit = numbers.result(found).split()
    printed, expanded = (parse(f"{own} {shown_unit}", unit) for own in (number, doubt))
    assert expanded >= 2 * value * share * 0.95
    assert abs(printed - value) <= expanded


@pytest.mark.parametrize(
    ("fields", "expected", "limits"),
    [
        (
            {"measured": 290.17, "expected": 290.1602, "low": 289.7004, "high": 290.6301},
            "290.16",
            "289.70 to 290.63",
        ),
        (
            {"measured": 450.0, "expected": 454.5454, "low": 386.3636, "high": 522.7272},
            "454.55",
            "386 to 523",
        ),
        ({"measured": 522.8, "expected": 450, "low": 386.3636, "high": 522.7272}, "450", "386.36 to 522.73"),
    ],
)
def test_limits_end_in_one_place_and_never_hide_a_miss(fields, expected, limits):
    found = check(unit="V", **fields)
    assert (numbers.expected(found), numbers.limits(found)) == (f"{expected} V", f"{limits} V")


@given(st.floats(1, 900), st.floats(1e-4, 0.5), st.floats(-1.5, 1.5), st.floats(1e-4, 1))
def test_a_failed_value_is_printed_outside_its_printed_limits(middle, share, place, doubt):
    half = middle * share
    fields = {"low": middle - half, "high": middle + half, "uncertainty": doubt * half, "unit": "V"}
    found = check(measured=middle + place * half, verdict="fail" if abs(place) > 1.001 else "pass", **fields)
    low, high = numbers.limits(found).split(" to ")
    low = low if " " in low else f"{low} {high.split()[1]}"
    number, _, _, unit = numbers.result(found).split()
    low_v, value_v, high_v = (parse(own, "V") for own in (low, f"{number} {unit}", high))
    assert found.verdict == "pass" or not low_v <= value_v <= high_v


def test_the_recordings_of_many_points_do_not_share_a_chart():
    def drawn(length):
        x = [*range(length)]
        trace = Trace(chart=Chart(title="Residual"), name="r", style="line", x=x, y=x)
        return [own.point for own in charts.declared([point(name, traces=[trace]) for name in "abc"])]

    assert (drawn(40), drawn(400)) == ([""], ["a", "b", "c"])


def test_conditions_are_what_was_applied_and_never_a_default():
    applied = [{"voltage_v": volts, "rp_ohm": 2e6, "rn_ohm": math.inf, "cy_f": 0} for volts in (400, 800)]
    own = point(voltage_v=math.nan, settings={"rp_ohm": "Infinity"}, applied=applied, condition="<b>")
    events = [
        "fault resistors: positive open, negative 40 kΩ",
        "fault resistors: positive open, negative open",
    ]
    assert (
        conditions.in_words(own, [(0, "one", text) for text in events])
        == "<b> · 400 V, 800 V · Rp 2 MΩ · Rn open · Cy none · fault 40 kΩ on −"
    )
    assert math.isnan(conditions.single(own.model_copy(update={"applied": []}), "rp_ohm"))


def test_equipment_follows_extends_and_tells_benches_apart():
    files = {
        "bench-1-a.toml": 'extends = "base.toml"\nmeter.calibration_due = 2026-01-31',
        "bench-2-base.toml": "meter = { calibration_due = 2020-01-01, calibrated_on = 2025-01-31 }",
        "2-bench-1-b.toml": 'meter = { calibration_due = 2027-01-31, serial_number = "M-2" }',
    }
    identities = {"rack a meter": "Keysight,34465A,MY1,A.03", "rack b meter": "manual"}
    info = RunInfo(plan="p", started="2026-03-01", files=files, identities=identities)
    first, second = equipment.table(info).rows
    assert [cell.text for cell in first[1:]] == ["Keysight 34465A", "MY1", "A.03", "2025-01-31", "2026-01-31"]
    assert [cell.text for cell in second[2:]] == ["M-2", "", "not recorded", "2027-01-31"]
    assert (first[-1].note, second[-1].note) == ("overdue", "")


@pytest.mark.parametrize(("volts", "drawn"), [([800], False), ([600, 800], False), ([600, 800, 1000], True)])
def test_a_chart_needs_enough_values_and_shows_its_limit_across(volts, drawn):
    styles = {"a": "marker", "b": "marker", "limit": "line"}
    traces = [
        Trace(chart=Chart(title="Energy"), name=name, style=style, x=[own], y=[0.2])
        for own in volts
        for name, style in styles.items()
    ]
    [chart] = charts.declared([point(traces=traces)])
    assert charts.says_more_than_a_table(chart.figure) == drawn
    assert chart.figure.panels[0].series[-1].style == "level"
    assert not drawn or chart.figure.x_ticks == volts


@pytest.mark.parametrize(
    ("identity", "fields"),
    [
        ("EA GmbH & Co. KG, PS 11500-60, 123, V3.02", ("EA GmbH & Co. KG PS 11500-60", "123", "V3.02")),
        ("Keysight,DAQ970A,MY7,A.03 with a DAQM909A", ("Keysight DAQ970A with a DAQM909A", "MY7", "A.03")),
        ("Bender isoCHA425HV,software 640,version 4", ("Bender isoCHA425HV", "", "software 640, version 4")),
        ("contact-monitor, on the DAQ's inputs a, b", ("contact-monitor, on the DAQ's inputs a, b", "", "")),
        ("iso165C,,V1.2", ("iso165C", "", "V1.2")),
        ("ECU (rev 2) (project (1), final.A2L)", ("ECU (rev 2)", "", "")),
    ],
)
def test_an_identity_gives_no_serial_number_that_it_does_not_hold(identity, fields):
    [own] = equipment.instruments(RunInfo(plan="p", identities={"daq": identity}))
    assert (own.model, own.serial, own.firmware) == fields


def test_each_box_of_a_rack_has_its_own_row_however_the_bench_file_is_typed():
    text = '[Rack]\nMake_And_Model =\u00a0"Relay board"\nRP.Calibration_Due = 2027-01-31'
    identity = "relays: Modbus relay board that gives no identity; rp: IET,PRS-202,D6-1,1.0"
    info = RunInfo(plan="p", started="2026", files={"bench-1-a.toml": text}, identities={"rack": identity})
    assert [[cell.text for cell in row] for row in equipment.table(info).rows] == [
        ["Rack, relays", "Relay board", "not recorded", "", "not recorded", "not recorded"],
        ["Rack, Rp", "IET PRS-202", "D6-1", "1.0", "not recorded", "2027-01-31"],
    ]


def test_the_rows_of_the_chart_of_drift_have_names_in_words():
    assert names.on_an_axis("campaign.delta_v") == "Swing of the pole voltages (campaign)"
    assert names.on_an_axis("Rp of 1.5 MΩ") == "Rp of 1.5 MΩ"
