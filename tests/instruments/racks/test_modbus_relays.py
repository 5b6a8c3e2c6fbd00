"""Frames as in the Modbus application protocol specification, whose examples are coils 20 to 38, and 173."""

import socket
import threading
from contextlib import contextmanager, suppress

import pytest
from pydantic import ValidationError

from instruments.errors import InstrumentError
from instruments.racks.modbus_relays import ModbusRelays
from tests.instruments.transcript import context

READ = "01 0013 0013"
TABLE = {"driver": "modbus-relays", "max_v": 2000, "switches": {f"k{n}": 17000 + n for n in range(20, 39)}}


@contextmanager
def board(exchanges):
    """An exchange is a request and its replies, each with how many transactions it is late."""
    heard = []

    def talk(link):
        with link, suppress(OSError):
            while frame := link.recv(260):
                heard.append(frame[2:])
                for late, reply in exchanges[len(heard) - 1][1]:
                    link.sendall((int.from_bytes(frame[:2]) - late).to_bytes(2) + framed(reply))

    def serve():
        with suppress(OSError):
            while True:
                talk(port.accept()[0])

    with socket.create_server(("127.0.0.1", 0)) as port:
        threading.Thread(target=serve, daemon=True).start()
        resource = f"TCPIP::127.0.0.1::{port.getsockname()[1]}::SOCKET"
        timeout_s = 5 if all(replies for _, replies in exchanges) else 0.5
        rack = ModbusRelays(ModbusRelays.Settings(**TABLE, resource=resource, timeout_s=timeout_s), context())
        yield rack
        rack.close()
        port.shutdown(socket.SHUT_RDWR)
    assert heard == [framed(request) for request, _ in exchanges]


def framed(pdu):
    body = bytes([17]) + bytes.fromhex(pdu)
    return bytes(2) + len(body).to_bytes(2) + body


def test_it_reads_and_writes_coils():
    on, off = "05 00AC FF00", "05 00AC 0000"
    with board([(READ, [(0, "01 03 CD 6B 05")]), (on, [(0, on)]), (off, [(0, off)])]) as rack:
        assert rack.closed() == {17000 + n for n in (20, 22, 23, 26, 27, 28, 29, 31, 33, 34, 36, 38)}
        rack.switch({17173}, True)
        rack.switch({17173}, False)


def test_a_board_need_not_identify_itself():
    with board([(READ, [(0, "01 03 000000")]), ("2B 0E 01 00", [(0, "AB 01")])]) as rack:
        assert "no identity" in rack.open()


def test_a_late_reply_that_a_gateway_passes_on_answers_nothing():
    with board([(READ, []), (READ, [(1, "01 03 FFFF07")]), (READ, [(0, "01 03 010000")])]) as rack:
        for _ in range(2):
            with pytest.raises(InstrumentError, match="no answer from unit 17"):
                rack.closed()
        assert rack.closed() == {17020}


@pytest.mark.parametrize(("reply", "cause"), [("81 02", "no such relay"), ("01 01 FF", "gave 8 coils")])
def test_a_board_with_too_few_relays_is_an_error(reply, cause):
    with board([(READ, [(0, reply)])]) as rack, pytest.raises(InstrumentError, match=cause):
        rack.closed()


@pytest.mark.parametrize(
    ("fields", "cause"),
    [({"resource": "ASRL3::INSTR"}, "TCPIP::HOST::502"), ({"switches": {"k": 2000}}, "counted from 1")],
)
def test_what_modbus_cannot_address_is_refused(fields, cause):
    with pytest.raises(ValidationError, match=cause):
        ModbusRelays.Settings(**TABLE | {"resource": "twin"} | fields)
