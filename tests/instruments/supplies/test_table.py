"""What a supply's table may say. Nothing here opens a connection."""

import re
import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import TypeAdapter, ValidationError

from instruments.links.commands import CommandOrTemplate, Query, filled, quantity, spelt_out
from instruments.supplies.table import SHIPPED, SupplyTable
from lab.bench.file import load_bench
from lab.errors import InputError

TEXT = (Path(__file__).parents[2] / "data/supplies/version-1.toml").read_text(encoding="utf-8")
PLAIN = {"on": "OUTP ON", "off": "OUTP OFF", "query": "OUTP?"}


def table(**fields):
    given = tomllib.loads(TEXT) | fields
    return SupplyTable.model_validate({name: value for name, value in given.items() if value is not None})


def bench(folder, content):
    (folder / "supply.toml").write_bytes(content)
    path = folder / "bench.toml"
    path.write_text('extends = "sim"\nsupply = { driver = "scpi-supply", table = "supply.toml" }')
    return load_bench(path)


@pytest.mark.parametrize(
    "fields",
    [
        {"output": {"on": "OUTP ON", "query": "OUTP?"}},
        {"output": {"on": "OUTP ON", "off": "OUTP OFF"}},
        {"output": PLAIN | {"is_on": ["1", "0.0"]}},
        {"output": PLAIN | {"bit": 3, "is_on": "YES"}},
        {"output": PLAIN | {"query": "*OPC?"}},
        {"output": PLAIN | {"query": "SOURce:VOLTage:LEVel?"}},
        {"output": PLAIN | {"query": "syst:err?"}},
        {"output": PLAIN | {"off": "OUTP ON"}},
        {"output": PLAIN | {"off": [":OUTPut1:STATe 1", "OUTP OFF"]}},
        {"output": PLAIN | {"on": "HV 1", "off": "OUTP:START"}},
        {"measure": "VOLTage?"},
        {"measure": "MEAS:CURR?"},
        {"local": "output on"},
        {"clear": "*RCL 1"},
        {"setup": "OUTP:STAT ON"},
        {"limit": "OUTP {value}"},
    ],
    ids=str,
)
def test_a_table_that_cannot_prove_off_is_refused(fields):
    with pytest.raises(ValidationError, match='cannot prove "off"'):
        table(**fields)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"output": PLAIN | {"on": "OUTP OFF", "off": "OUTP ON"}}, "on and off are swapped"),
        ({"measure": None}, "measure"),
        ({"power": {"set": "SOUR:VOLTAGE {value}", "query": "POW?"}}, "also given to voltage"),
        ({"voltage": {"set": "VOLT {value}", "query": "VOLT?", "step": 900}}, "less than or equal to 10"),
        ({"voltage": {"set": "VOLT", "query": "VOLT?"}}, "where the number goes"),
        ({"watchdog": {"period": {"set": "W {value}", "query": "W?"}, "arm": "W ON"}}, "that it is armed"),
        ({"remote": "SYST:REM;:OUTP ON"}, "write one command"),
        ({"remote": "SYST:REM\nOUTP ON"}, "a line break"),
        ({"remote": "SYST:REM\u2028OUTP ON"}, "plain ASCII"),
        ({"remote": 'DISP:TEXT "hello'}, "swallow the next command"),
        ({"remote": "DATA #299"}, "swallow the next command"),
        ({"limit": "LIM {value.__class__}"}, "braces that are not understood"),
        ({"limit": "LIM {value:;>9}"}, "write one command"),
        ({"errors": "SYST:ERR? OUTP?"}, "one question mark"),
    ],
)
def test_other_mistakes_are_named(fields, cause):
    with pytest.raises(ValidationError, match=cause):
        table(**fields)


@pytest.mark.parametrize(
    "fields",
    [
        {"output": {"on": ":VOLT ON", "off": ":VOLT OFF", "query": ":READ:CHAN:STAT?", "bit": 3}},
        {
            "output": {
                "on": "OUTP:INH OFF",
                "off": "OUTP:INH ON",
                "query": "OUTP:INH?",
                "is_on": 0,
                "is_off": 1,
            }
        },
        {"output": {"on": ["INST 2", "OUTP ON"], "off": ["INST 2", "VOLT 0", "OUTP OFF"], "query": "OUTP?"}},
        {"setup": ["OUTP:PROT:STAT ON", "DISP:TEXT 'it is \"live\"'"]},
    ],
)
def test_odd_supplies_are_not_refused(fields):
    assert table(**fields).output.on


PIECES = [*"A:?;{}\n\r\0\x85 ", "RES", "{value}", "{value:", ".2f}", "010d}"]


@given(st.lists(st.sampled_from(PIECES), max_size=4).map("".join), st.floats(0, 1e12))
def test_whatever_is_accepted_is_one_line_and_one_command(text, value):
    for kind, whole in (
        (CommandOrTemplate, f"{text} {{value}}"),
        (CommandOrTemplate, text),
        (Query, f"{text}?"),
    ):
        try:
            message = filled(TypeAdapter(kind).validate_python(whole), value)
        except ValidationError:
            continue
        assert re.fullmatch("[ -:<-z]+", message) and ("?" in message) == (kind is Query)


@pytest.mark.parametrize(
    ("reply", "unit", "scale", "value"),
    [
        ("100", "A", 1000, 0.1),
        ("100 mA", "A", 1, 0.1),
        ("100.000E-3A", "A", 1000, 0.1),
        ("1.5kV", "V", 0.001, 1500),
        ("+8.0E2 VDC", "V", 1, 800),
        ("3000MS", "s", 1, 3),
        ("1 MOHM", "ohm", 1, 1e6),
        ("10K", "ohm", 1, 1e4),
        ("1.09UF", "F", 1, 1.09e-6),
    ],
)
def test_a_unit_in_a_reply_counts_for_more_than_the_scale(reply, unit, scale, value):
    assert quantity(reply, unit, scale) == pytest.approx(value)


@pytest.mark.parametrize("reply", ["", "0,800", "0.0 A", "OFF", "0 V 800 V"])
def test_a_reply_that_is_not_one_voltage_is_never_taken_for_zero(reply):
    with pytest.raises(ValueError, match=re.escape(reply) or None):
        quantity(reply, "V", 1)


def test_words_that_only_look_alike_stay_apart():
    texts = ["OUTP:START", "OUTP:STANDBY", "OUTP?", "OUTP2?", "OUTV?", "VOLT?", "VOLT:PROT?", "VOLT? MAX"]
    assert len({spelt_out(text) for text in texts}) == len(texts)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_version_1_opens_however_it_was_saved_and_the_run_keeps_its_text(encoding, tmp_path):
    file = bench(tmp_path, TEXT.replace("\n", "\r\n").replace("measure", "Measure").encode(encoding))
    assert file.settings("supply").table == table() and "HV2000" in file.texts["supply-supply.toml"]


def test_a_later_version_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"supply\.toml: version: this imdlab reads version 1"):
        bench(tmp_path, TEXT.replace("version = 1", "version = 2").encode())


@pytest.mark.parametrize("name", SHIPPED)
def test_ours_are_tables_like_any_other(name, tmp_path):
    assert bench(tmp_path, SHIPPED[name].read_bytes()).settings("supply").table.description
