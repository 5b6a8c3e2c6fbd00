"""`imdlab init` for each piece of equipment that it offers."""

import re
import tomllib

import pytest

from lab.cli.setup.equipment import MENUS

# What a user puts in for the placeholders, each in its turn. The rehearsal replaces the addresses.
ANSWERS = {
    '"<file.a2l>"': '"example_daq"',
    '"<file.dbc>"': '"example_board"',
    'vp = "<name>", vn = "<name>", u = "<name>"': 'vp = "Vp", vn = "Vn", u = "U"',
    'interlock = "<name>"': 'interlock = "Interlock"',
    'r = "<name>", alarm = "<name>"': 'r = "R_Parallel", alarm = "Alarm"',
    'counter = "<name>"': 'counter = "Counter"',
    '"<register>"': "33",
    '"<command> {value}"': '"RES {value}"',
    '"<query>?"': '"RES?"',
    '"<lowest>", "<highest>"': '"1k", "10M"',
    '"<volts>"': "1500",
    '"<watts>"': "10",
}
CHOICES = [(role, name) for role, menu in MENUS.items() for name in menu]


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rehearsal(folder, data):
    text = (folder / "bench.toml").read_text(encoding="utf-8")
    for placeholder, answer in ANSWERS.items():
        text = text.replace(placeholder, answer)
    (folder / "bench.toml").write_text(text, encoding="utf-8")
    (folder / "supply.toml").write_bytes((data / "supplies/version-1.toml").read_bytes())
    (folder / "rehearsal.toml").write_text(
        'extends = "bench.toml"\ntwin = { rehearse = true, operator = true }'
    )
    return folder / "rehearsal.toml"


@pytest.mark.parametrize(("role", "name"), CHOICES)
def test_each_choice_is_refused_as_written_and_sound_once_filled_in(role, name, imdlab, tmp_path, data):
    wired = ("--daq", "ni-daqmx") if name in ("bender-ir155", "contact-monitor") else ()
    assert imdlab("init", f"--{role}", name, *wired).code == 0
    as_written = imdlab("run", "plan.toml", "--bench", "bench.toml", "--dry-run")
    assert as_written.code == 2 and "<" in as_written.err
    done = imdlab("run", "plan.toml", "--bench", rehearsal(tmp_path, data), "--dry-run")
    assert done.code == 0, done


def test_it_asks_for_what_no_option_gives_and_writes_only_those_tables(imdlab, tmp_path, monkeypatch):
    answers = iter(["99", "Delta-SM15K ", "2", "bender-isocha425hv"])
    monkeypatch.setattr("lab.cli.keyboard.Keyboard.present", lambda: True)
    monkeypatch.setattr("builtins.input", lambda _: next(answers))
    done = imdlab("init", "--rack", "manual")
    assert re.findall(r"Which (\w+)", done.out) == ["supply", "DAQ", "monitor"] and "from 1 to" in done.out
    bench = tomllib.loads((tmp_path / "bench.toml").read_text(encoding="utf-8"))
    assert [bench[role]["driver"] for role in ("supply", "rack", "daq")] == [
        "delta-sm15k",
        "manual",
        "xcp-daq",
    ]
    assert "::8462::" in bench["supply"]["resource"] and list(bench["monitors"]) == ["isocha425hv"]
    assert "can" not in bench and not (tmp_path / "supply.toml").exists()


def test_a_misspelt_driver_writes_nothing(imdlab, tmp_path):
    done = imdlab("init", "--supply", "delta-sm15")
    assert done.code == 2 and "delta-sm15k" in done.err and not list(tmp_path.iterdir())
