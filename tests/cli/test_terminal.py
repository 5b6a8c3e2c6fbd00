"""`imdlab run` as a real process on a pseudo-terminal."""

import codecs
import io
import os
import re
import select
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress

import pytest

from instruments.driver import Prompt
from lab.api import open_run
from lab.bench.states import State
from lab.cli.keyboard import edited
from lab.cli.status import Status
from lab.cli.terminal import Terminal
from lab.cli.text import duration
from lab.errors import BenchError
from lab.recording.model import PointResult
from lab.run.plan import load_plan
from tests.rig import quick_bench, quick_plan

on_a_pty = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminal of this kind")
LOGIN = (
    "import os, sys; os.login_tty(0); os.execv(sys.executable, [sys.executable, '-m', 'lab', *sys.argv[1:]])"
)
PROMPT = r"(?m)^> (?P<text>.*) Type (?P<word>yes|done|the reading):|Report: "
DETAILS = ("--operator", "A", "--serial", "1", "--firmware", "1", "--notes", "")


class Screen:
    def __init__(self, process, tty):
        self.process, self.tty, self.raw, self._seen = process, tty, "", 0
        self._decoder = codecs.getincrementaldecoder("utf-8")()

    @property
    def text(self):
        return re.sub(r"\x1b\[[\d;?]*[A-Za-z]|\r|\a", "", self.raw.replace("\x1b[2K", "\n"))

    def expect(self, pattern):
        deadline = time.monotonic() + 90
        while not (found := re.compile(pattern).search(self.text, self._seen)):
            assert time.monotonic() < deadline, self.text[-2000:]
            time.sleep(0.05)
            if select.select([self.tty], [], [], 0)[0]:
                self.raw += self._decoder.decode(os.read(self.tty, 65536))
        self._seen = found.end()
        return found

    def type(self, keys):
        os.write(self.tty, keys.encode())

    def exit_code(self):
        with suppress(OSError):
            while content := os.read(self.tty, 65536):
                self.raw += self._decoder.decode(content)
        return self.process.wait(60)


@contextmanager
def at_terminal(*arguments, term="xterm"):
    ours, theirs = os.openpty()
    environment = os.environ | {"TERM": term, "COLUMNS": "300", "PYTHONUTF8": "1"}
    command = [sys.executable, "-c", LOGIN, "run", *map(str, arguments)]
    with subprocess.Popen(command, stdin=theirs, env=environment) as process:
        os.close(theirs)
        try:
            yield Screen(process, ours)
        finally:
            process.kill()
            with suppress(OSError):
                os.close(ours)


@on_a_pty
def test_a_person_completes_the_campaign_on_a_manual_rack_and_meter(tmp_path):
    import termios

    serial, asked = "[bold]=SN-1[/red] <b>", []
    options = ("--bench", "manual", "--fault", "misdialled", "--out", tmp_path, "--firmware", "V2")
    with at_terminal(*options) as screen:
        for question, answer in (("Your name", "Åsa Ö"), ("Serial number", serial), ("Notes", "")):
            screen.expect(question)
            screen.type(f"{answer}\r")
        while (prompt := screen.expect(PROMPT))["text"]:
            asked.append(text := prompt["text"])
            shown = re.search(r"shows (.*)\.\)", text)
            answer = shown[1].replace(".", ",") if shown else prompt["word"]
            screen.type("100\r" if answer == "100 kΩ" and "prefix" not in text else f"{answer}\r")
        assert termios.tcgetattr(screen.tty)[3] & termios.ECHO
        assert screen.exit_code() == 0

    settings = [value for text in asked for value in re.findall(r"Set Rp to (\d+ .Ω)", text)]
    assert settings == ["1 MΩ", "1 MΩ", "100 kΩ", "1 MΩ"]
    assert sum("The meter reads 10 MΩ, but Rp must be 1 MΩ" in text for text in asked) == 1
    assert sum("You typed 100 Ω, but about 100 kΩ is expected" in text for text in asked) == 1
    assert "PASS: 12 of 12 points passed on a SIMULATED bench" in screen.text
    for shown in (
        "LIVE: HIGH VOLTAGE",
        "SAFE: proved",
        r"Bus +(1000|999)\.\d V",
        r"of 12 points, about \d+ s left",
    ):
        assert re.search(shown, screen.text)
    run = open_run(tmp_path)
    assert run.info.details == {"operator": "Åsa Ö", "serial": serial, "firmware": "V2"}
    assert run.events().text.str.contains("Cp. Answered by the operator: 1,09", regex=False).any()


@on_a_pty
@pytest.mark.parametrize("term", ["xterm", "dumb"])
def test_nothing_stray_confirms_the_high_voltage(tmp_path, term):
    bench = quick_bench(tmp_path, 'rack.monitors = "manual"\nname = "[/red]\\u001b[2J"')
    options = (quick_plan(tmp_path), "--bench", bench, "--out", tmp_path / "run", *DETAILS)
    with at_terminal(*options, term=term) as screen:
        screen.type("yes\r" * 3)
        screen.expect("Connect the monitor.*Type done:")
        screen.type("done\ryes\ryes\r")
        screen.expect("HIGH VOLTAGE.*Type yes:")
        for stray in ("", "done", "y"):
            screen.type(f"{stray}\r")
            screen.expect("Type yes, or stop")
        screen.type("stop\r")
        assert screen.exit_code() == 130
    assert "1 point on [/red] [2J" in screen.raw
    assert not open_run(tmp_path / "run").events().text.str.contains("LIVE").any()


@on_a_pty
@pytest.mark.parametrize("ending", ["Ctrl-C", "the terminal closes"])
def test_a_manual_supply_is_asked_off_or_else_latched(tmp_path, ending):
    bench = quick_bench(tmp_path, 'supply.driver = "manual"\ntwin.speed = 20')
    plan = quick_plan(tmp_path, 'dut = "switching"\nvoltage_v = 800\nduration_s = 600')
    with at_terminal(plan, "--bench", bench, "--out", tmp_path / "run", *DETAILS) as screen:
        for text in ("OUTPUT OFF", "set the supply to 800 V"):
            screen.expect(f"{text}.*Type done:")
            screen.type("done\r")
        screen.expect(r"Bus +(800|799)\.\d V")
        if ending == "Ctrl-C":
            screen.type("\x1a\x13\x03")  # after Ctrl-Z and Ctrl-S, which must do nothing
            screen.expect("OUTPUT OFF.*Type done:")
            screen.type("\x03")
            screen.type("done\r")
            assert screen.exit_code() == 130
        else:
            os.close(screen.tty)
            screen.tty = -1
            assert screen.process.wait(60) == 3
    assert open_run(tmp_path / "run").info.ending == ("interrupted" if ending == "Ctrl-C" else "not-safe")


def test_output_that_nobody_reads_does_not_hold_up_the_bench(monkeypatch):
    drained = threading.Event()

    class Full(io.StringIO):
        def write(self, text):
            assert drained.wait(20)
            return super().write(text)

    monkeypatch.setattr(sys, "stdout", output := Full())
    terminal = Terminal(panel=True)
    terminal.point_finished(PointResult(id="first"))
    terminal.state_changed(State.LIVE)
    answer = terminal.ask(Prompt("Switch off."))
    assert not answer.done() and not output.getvalue()
    drained.set()
    terminal.close()
    assert output.getvalue().endswith("first: error\n> Switch off. Type yes:\n")
    with pytest.raises(BenchError, match="nobody is at the terminal"):
        answer.result()


def test_off_a_terminal_it_prints_plain_lines_and_keeps_the_details(imdlab, tmp_path):
    options = (
        "--bench",
        quick_bench(tmp_path),
        "--out",
        tmp_path / "run",
        "--serial",
        " 17 ",
        "--notes",
        "a\nb",
    )
    done = imdlab("run", quick_plan(tmp_path), *options)
    assert done.out.startswith("1 point on bench (SIMULATED)\n[1/1] switching-800V: pass\n")
    assert "\x1b" not in done.out and open_run(tmp_path / "run").info.details == {
        "serial": "17",
        "notes": "a\nb",
    }


def test_the_time_left_follows_the_pace_so_far(monkeypatch):
    now_s = [0.0]
    monkeypatch.setattr("lab.cli.status.time", type("Time", (), {"monotonic": lambda: now_s[0]}))
    status, steps = Status(), load_plan("campaign").steps
    status.begin("rack", steps, real_time=True)
    status.start_point(steps[0])
    assert status.left() == "about 12 min left"
    now_s[0] = 120
    status.finish_point()
    status.start_point(steps[1])
    now_s[0] = 180
    assert status.left() == "about 21 min left"
    assert [duration(seconds) for seconds in (42, 3599, 7500)] == ["42 s", "1 h 0 min", "2 h 5 min"]


def test_a_line_can_be_edited():
    assert edited("9", "97\x7f\x1b[D8\tk") == ("998 k", False)
    assert edited("wrong", "\x15OL\ryes\r") == ("OL", True)
