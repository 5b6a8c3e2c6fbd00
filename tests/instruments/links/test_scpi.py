import math
import socket
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from instruments.errors import InstrumentError
from instruments.links.scpi import ScpiDriver, ScpiSettings, number
from tests.instruments.transcript import HANG_UP, context, transcript

HELLO = ("*IDN?", "Maker,Box,1,1.0")


class Box(ScpiDriver):
    IDENTITY = "Maker,Box"
    MODELS = "a Box"
    GAP_S = 0.01
    IDLE_S = 3.0


def test_a_late_reply_never_answers_the_next_query():
    def late(link):
        time.sleep(0.7)
        link.sendall(b"0.0\n")

    with transcript(Box, [HELLO, ("A?", late), HELLO, ("B?", "800")], timeout_s=0.5) as box:
        with pytest.raises(InstrumentError, match=r"no answer to A\?"):
            box.query("A?", number)
        assert box.query("B?", number) == 800


def test_a_reply_that_makes_no_sense_also_ends_the_connection():
    with transcript(Box, [HELLO, ("A?", "\xffx\n0.0"), HELLO, ("B?", "800\r")]) as box:
        with pytest.raises(InstrumentError, match="was answered with"):
            box.query("A?", number)
        assert box.query("B?", number) == 800


def test_it_reconnects_after_the_instrument_hangs_up():
    with transcript(Box, [HELLO, ("A?", HANG_UP), HELLO, ("A?", "1")], timeout_s=0.5) as box:
        with pytest.raises(InstrumentError):
            box.query("A?", number)
        assert box.query("A?", number) == 1


def test_an_idle_socket_is_not_trusted_with_a_write():
    with transcript(Box, [HELLO, HELLO, "OFF"]) as box:
        box.open()
        box.context.clock.sleep(3.1)
        box.write("OFF")


def test_another_instrument_at_the_address_gets_no_command():
    with (
        transcript(Box, [("*IDN?", "Other,Thing")]) as box,
        pytest.raises(InstrumentError, match="not as a Box"),
    ):
        box.write("OUTP ON")


def test_a_port_that_refuses_is_named():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        resource = f"TCPIP::127.0.0.1::{unused.getsockname()[1]}::SOCKET"
        with pytest.raises(InstrumentError, match=f"supply .{resource}"):
            Box(ScpiSettings(driver="box", resource=resource), context("supply")).open()


def test_a_command_reports_the_whole_error_queue():
    errors = [
        ("SYST:ERR?", reply)
        for reply in ('-222,"Data out of range"', '-100,"Command error"', '+0,"No error"')
    ]
    with transcript(Box, [HELLO, "X 9", *errors]) as box, pytest.raises(InstrumentError, match=r"-222.*-100"):
        box.command("X 9")


def test_messages_are_paced_and_threads_take_turns():
    exchanges = [HELLO, *[("A?", str(count)) for count in range(60)]]
    with transcript(Box, exchanges) as box, ThreadPoolExecutor(4) as threads:
        assert sorted(threads.map(lambda _: box.query("A?", int), range(60))) == list(range(60))
        assert box.context.clock.now() == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("reply", "value"), [("43.50V", 43.5), ("500.0 V", 500), ("3.5kW", 3500), ("+1.04530000E+01", 10.453)]
)
def test_numbers_as_the_manuals_print_them(reply, value):
    assert number(reply) == value


@pytest.mark.parametrize("reply", ["+9.90000000E+37", "-9.9E37"])
def test_an_overload_is_not_a_number(reply):
    assert math.isnan(number(reply))


@pytest.mark.parametrize("resource", ["TCPIP::<address>::5025::SOCKET", "10.0.0.1"])
def test_a_placeholder_is_no_address(resource):
    with pytest.raises(ValueError, match=r"placeholder|not a VISA resource"):
        ScpiSettings(driver="box", resource=resource)
