"""docs/own-bms.md, as a user follows it."""

import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from lab.theory.methods import declare
from tests.manual import DOCS, copy_examples

BLOCKS = re.findall(r"```console\n(.*?)```", (DOCS / "own-bms.md").read_text(encoding="utf-8"), re.DOTALL)
INIT, *RUNS = (shlex.split(line)[1:] for block in BLOCKS for line in block.splitlines())


@pytest.fixture(autouse=True)
def _examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    copy_examples("own-bms.md", tmp_path)


def table(name):
    return tomllib.loads(Path(name).read_text(encoding="utf-8"))["monitors"]["bms"]


def test_the_draft_has_the_signal_map_of_the_page(imdlab):
    assert imdlab(*INIT).code == 0
    assert table("bench.toml")["signals"] == table("rehearsal.toml")["signals"]


@pytest.mark.parametrize("command", RUNS, ids=lambda command: command[1])
def test_each_run_passes_as_printed(command, imdlab):
    done = imdlab(*command)
    assert done.code == 0 and re.search("PASS.*SIMULATED", done.out), done
    if command[1] == "characterise":
        found, shown = tomllib.loads(re.search("circuit = .*", done.out)[0]), table("known.toml")
        found, shown = (declare(own["circuit"]).model_dump() for own in (found, shown))
        for name, value in shown.items():
            assert found[name] == (pytest.approx(value, rel=1e-3) if isinstance(value, float) else value)


@pytest.mark.slow
def test_so_does_the_test_that_spoils_a_crc(tmp_path):
    copy_examples("monitors.md", tmp_path)
    command = [sys.executable, "-m", "pytest", "test_sleep.py", "--bench=rehearsal.toml"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0 and "1 passed" in done.stdout, done.stdout
