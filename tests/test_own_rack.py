"""The pages on a lab's own equipment, run as they are printed."""

import re
import sys

import pytest

from tests.manual import copy_examples, install, printed_commands
from tests.rig import quick_plan


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def steps(imdlab, tmp_path):
    """The walk-through's commands that follow `init` and the writing of its files."""
    init, *later = printed_commands("own-rack.md")
    assert imdlab(*init).code == 0
    copy_examples("own-rack.md", tmp_path)
    return later


def test_the_walk_through_rehearses_on_the_twin(steps, imdlab, tmp_path):
    rehearsal = [step for step in steps if "rehearsal.toml" in step]
    assert [step[0] for step in rehearsal] == ["commission", "run"]
    for step in rehearsal:
        done = imdlab(*step)
        assert done.code == 0 and re.search("PASS: .* on a SIMULATED bench", done.out), done
    assert len(list(tmp_path.glob("results/*/report.html"))) == 2


def test_its_supply_and_boxes_take_under_40_lines(steps, tmp_path):
    bench = (tmp_path / "bench.toml").read_text()
    text = (tmp_path / "supply.toml").read_text() + bench[bench.index("[supply]") : bench.index("[rack.cp]")]
    assert "[rack.rn]" in text and len(re.findall(r"(?m)^[^#\n]", text)) < 40


def test_its_real_bench_connects_to_nothing_until_it_has_addresses(steps, imdlab, monkeypatch):
    monkeypatch.setattr("socket.socket", None)
    assert [imdlab(*step).code for step in steps if "bench.toml" in step] == [2, 2, 2, 2]


@pytest.mark.slow
def test_its_last_steps_pass_with_the_twin_at_each_address(steps, imdlab, tmp_path):
    bench = tmp_path / "bench.toml"
    text = re.sub('TCPIP::<[^"]*', "twin", bench.read_text()).replace("<interface>", "imdlab-twin")
    bench.write_text(text.replace("<channel>", "twin") + "[twin]\noperator = true\n")
    assert [imdlab(*step).code for step in steps if "bench.toml" in step] == [0, 0, 0, 0]


@pytest.mark.parametrize("page", ["supplies.md", "decades.md", "emulators.md"])
def test_the_example_of_each_page_passes_a_short_plan(page, imdlab, tmp_path, monkeypatch):
    monkeypatch.setattr("lab.report.html.write", lambda *_: None)
    copy_examples(page, tmp_path)
    if page == "emulators.md":
        install(tmp_path / "myhv", monkeypatch)
    bench = tmp_path / printed_commands(page)[-1][-1]
    quick = 'extends = "sim"\nmonitors.switching.circuit.dwell_s = 0.5'
    bench.write_text(bench.read_text().replace('extends = "sim"', quick))
    done = imdlab("run", quick_plan(tmp_path), "--bench", bench)
    sys.modules.pop("myhv", None)
    assert done.code == 0 and "1 of 1 points passed" in done.out, done
