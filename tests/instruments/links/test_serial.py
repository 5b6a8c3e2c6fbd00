"""A serial instrument on a pseudo-terminal, whose settings the operating system shows."""

import os
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import pytest
import pyvisa

from instruments.errors import InstrumentError
from instruments.links.scpi import ScpiDriver, ScpiSettings, number
from instruments.links.serial_port import port_name
from lab.bench.site import RealClock
from lab.bench.waiting import Waiting
from tests.instruments.transcript import context

posix = pytest.mark.skipif(os.name == "nt", reason="Windows has no pseudo-terminals")


class Box(ScpiDriver):
    IDENTITY = "Maker,Box"
    MODELS = "a Box"


@contextmanager
def box(answers, end=b"\n", **settings):
    """`answers` has a delay and a reply for each message."""
    theirs, ours = os.openpty()

    def serve():
        heard = b""
        with suppress(OSError):
            while True:
                *messages, heard = (heard + os.read(theirs, 100)).split(end)
                for delay_s, reply in (answers[message] for message in messages if message in answers):
                    time.sleep(delay_s)
                    os.write(theirs, reply + end)

    threading.Thread(target=serve, daemon=True).start()
    driver = Box(ScpiSettings(driver="box", resource=os.ttyname(ours), **settings), context())
    try:
        yield driver, ours
    finally:
        driver.close()
        os.close(ours)
        os.close(theirs)


@pytest.mark.parametrize(
    "written", ["COM3", "com3", " COM3: ", "ASRL3::INSTR", "ASRLCOM3::INSTR", r"\\.\COM3"]
)
def test_a_windows_port_is_understood_however_it_is_written(written):
    resource = ScpiSettings(driver="box", resource=written).resource
    assert (resource, port_name(resource)) == ("ASRL3::INSTR", "COM3")


@pytest.mark.parametrize("written", ["crlf", "CR+LF", "<CR><LF>", "\r\n"])
def test_a_terminator_is_understood_however_it_is_written(written):
    assert ScpiSettings(driver="box", resource="COM3", terminator=written).terminator == "CRLF"


@posix
def test_the_port_gets_the_settings_of_the_bench_file():
    import termios

    line = {"baud_rate": 19200, "stop_bits": 2, "flow_control": "XON/XOFF", "terminator": "CR"}
    with box({b"*IDN?": (0, b"Maker,Box")}, b"\r", **line) as (driver, port):
        assert driver.open() == "Maker,Box"
        input_flags, _, control_flags, _, speed, *_ = termios.tcgetattr(port)
    assert (speed, bool(control_flags & termios.CSTOPB)) == (termios.B19200, True)
    assert input_flags & termios.IXON


@posix
@pytest.mark.parametrize("late_s", [0.55, 0.8])
def test_a_late_reply_never_answers_the_next_query(late_s):
    answers = {b"*IDN?": (0, b"Maker,Box"), b"A?": (late_s, b"0.0"), b"B?": (0, b"800")}
    with box(answers, timeout_s=0.5) as (driver, _):
        with pytest.raises(InstrumentError, match="that it is set to 9600 baud, 8N1, LF"):
            driver.query("A?", number)
        assert driver.query("B?", number) == 800


def on_usb(monkeypatch, own, **calls):
    def clear():
        raise pyvisa.VisaIOError(pyvisa.constants.StatusCode.error_nonsupported_operation)

    usb = SimpleNamespace(**{"clear": clear, "close": lambda: None} | calls)
    manager = SimpleNamespace(open_resource=lambda *given, **options: usb)
    monkeypatch.setattr(pyvisa, "ResourceManager", lambda library: manager)
    return Box(ScpiSettings(driver="box", resource="USB0::0x1234::0x5678::1::INSTR"), own)


def test_a_usb_instrument_without_a_device_clear_gets_back_in_step(monkeypatch):
    unread = ["0.0"]  # the reply to a query that had timed out

    def write(message):
        unread.append({"*IDN?": "Maker,Box", "B?": "800"}[message])

    driver = on_usb(monkeypatch, context(), write=write, read=lambda: unread.pop(0))
    assert driver.query("B?", number) == 800


def test_a_write_or_a_close_that_blocks_does_not_block_the_bench(monkeypatch):
    polled, freed, waits = threading.Event(), threading.Event(), []

    def write(message):
        polled.clear()
        waits.append(polled.wait(10))

    waiting = Waiting(RealClock(), lambda: polled.set() or 0.01)
    own = replace(context(), attend=partial(waiting.attend, "box"))
    calls = {"write": write, "read": lambda: "Maker,Box", "close": lambda: waits.append(freed.wait(10))}
    driver = on_usb(monkeypatch, own, **calls)
    driver.open()
    driver.close()
    assert waits == [True]
    freed.set()
