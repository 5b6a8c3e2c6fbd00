"""An exact exchange with a server unlike the twin's: big-endian, with absolute packet numbers."""

import socket
import struct
import sys
import threading
import time
from contextlib import contextmanager, suppress

import numpy as np
import pytest
from pydantic import ValidationError

from instruments.daqs.xcp_daq import XcpDaq
from instruments.errors import InstrumentError
from instruments.links.a2l import A2l
from tests.instruments.transcript import context

A2L = """ASAP2_VERSION 1 61
/begin PROJECT p "a /begin in a text" /begin MODULE m ""  // a comment /end MODULE
/include "missing.aml"
/begin COMPU_METHOD tenth "" RAT_FUNC "%5.1" "V" COEFFS 0 10 0 0 0 1 /end COMPU_METHOD
/begin COMPU_METHOD kilo "" LINEAR "%5.1" "kV" COEFFS_LINEAR 0.0001 -1 /end COMPU_METHOD
/begin COMPU_METHOD curve "" TAB_INTP "%5.1" "V" /end COMPU_METHOD
/begin MEASUREMENT HV.P "the \\"plus\\" pole, 10 MΩ" SWORD tenth 0 0 -2000 2000
  ECU_ADDRESS 0x10 /end MEASUREMENT
/begin MEASUREMENT HV.N "" UWORD kilo 0 0 -1 1 ECU_ADDRESS 18 ECU_ADDRESS_EXTENSION 2 /end MEASUREMENT
/begin MEASUREMENT Bus "" FLOAT32_IEEE NO_COMPU_METHOD 0 0 -2e3 2e3 PHYS_UNIT "V" ECU_ADDRESS 0x20
  BYTE_ORDER MSB_LAST /end MEASUREMENT
/begin MEASUREMENT Door "" UBYTE NO_COMPU_METHOD 0 0 0 1 BIT_MASK 0x4 ECU_ADDRESS 0x30 /* bit 2 */
  /begin IF_DATA XCP /begin DAQ_EVENT VARIABLE
  /begin AVAILABLE_EVENT_LIST EVENT 1 EVENT 7 /end AVAILABLE_EVENT_LIST
  /begin DEFAULT_EVENT_LIST EVENT 7 /end DEFAULT_EVENT_LIST /end DAQ_EVENT /end IF_DATA /end MEASUREMENT
/begin MEASUREMENT Bent "" UWORD curve 0 0 0 1 ECU_ADDRESS 0x40 /end MEASUREMENT
/begin MEASUREMENT Row "" UWORD tenth 0 0 0 1 MATRIX_DIM 4 1 1 ECU_ADDRESS 0x50 /end MEASUREMENT
/end MODULE /end PROJECT
"""
SIGNALS = {"vp": "HV.P", "vn": "hv.n", "u": "Bus", "interlock": "Door"}
EVENT = '/begin EVENT "fast" "f" 0x3 DAQ 0xFF {} {} 0 /end EVENT'
IDLE = ("FD", "FF 00 00 00 0000")
GREETING = [("FF 00", "FF 04 01 FF 0200 01 01"), ("FA 01", "FE 20"), IDLE]
CAPABILITIES = [("DA", "FF 11 0008 0008 01 00"), ("D9", "FF 01 08 01 08 52 0001")]  # 16 bits of 100 µs
SETUP = [*GREETING, *CAPABILITIES, IDLE]
SETUP += [(command, "FF") for command in ("D6", "D5 00 0002", "D4 00 0001 01", "D4 00 0002 01")]
SETUP += [(command, "FF") for command in ("D3 00 0001 00 03", "D3 00 0002 00 01", "E2 00 0001 00 00")]
SETUP += [
    (command, "FF") for command in ("E1 FF 02 00 00000010", "E1 FF 02 02 00000012", "E1 FF 04 00 00000020")
]
SETUP += [
    (command, "FF") for command in ("E0 10 0001 0003 01 00", "E2 00 0002 00 00", "E1 FF 01 00 00000030")
]
SETUP += [("E0 10 0002 0007 01 00", "FF"), ("DE 02 0001", "FF 05"), ("DE 02 0002", "FF 06"), ("DD 01", "FF")]
RUNNING, GOODBYE = ("FD", "FF 40 00 00 0000"), ("FE", "FF")


def settings(folder, text=A2L, **fields):
    (folder / "daq.a2l").write_text(text, encoding="utf-8")
    table = {"driver": "x", "resource": "twin", "a2l": folder / "daq.a2l", "signals": SIGNALS, "event": 3}
    return XcpDaq.Settings(
        **table | {"max_v": 2e3, "rate_hz": 1e3, "input_ohm": 1e7, "accuracy_v": 1} | fields
    )


@contextmanager
def server(folder, exchanges, **fields):
    """A reply may have data packets before it, each with its counter. Replies are counted apart."""
    heard = []

    def serve():
        with suppress(OSError, IndexError):
            while True:
                content, address = port.recvfrom(300)
                heard.append(content[4:])
                _, reply, *packets = exchanges[len(heard) - 1]
                for counter, packet in [*packets, (40_000, bytes.fromhex(reply))]:
                    if packet:
                        port.sendto(struct.pack("<HH", len(packet), counter) + packet, address)

    with socket.socket(type=socket.SOCK_DGRAM) as port:
        port.bind(("127.0.0.1", 0))
        threading.Thread(target=serve, daemon=True).start()
        resource = f"TCPIP::127.0.0.1::{port.getsockname()[1]}::SOCKET"
        daq = XcpDaq(settings(folder, **{"resource": resource, "timeout_s": 5} | fields), context())
        try:
            yield daq
        finally:
            daq.close()
    assert heard == [bytes.fromhex(request) for request, *_ in exchanges]


def sample(milliseconds, vp=4000):
    return struct.pack(">BHhH", 5, milliseconds * 10 % 2**16, vp, 6000) + struct.pack("<f", 800)


def door(milliseconds, byte):
    return struct.pack(">BHB", 6, milliseconds * 10 % 2**16, byte)


def read(daq, seconds=0.1):
    daq.context.wait(seconds)
    return daq.read()


def test_samples_lie_on_the_devices_clock_through_a_wrap_and_each_lost_one_is_counted(tmp_path):
    packets = [(65534, door(6550, 0xFC)), (65535, sample(6551)), (0, sample(6552)), (3, sample(6555))]
    packets += [(3, sample(6555)), (4, door(6556, 0xFB)), (5, sample(6556, vp=32767)), (6, sample(6557))]
    hooks = sys.excepthook, sys.displayhook
    with server(tmp_path, [*SETUP, (*RUNNING, *packets), GOODBYE]) as daq:
        assert daq.open() == "XCP server that gives no identity (daq.a2l)"
        samples = read(daq)
    nan = np.nan
    assert samples["time_s"] == pytest.approx(0.1 + np.arange(-6, 1) / 1000)
    np.testing.assert_allclose(samples["vp"], [400, 400, nan, nan, 400, nan, 400])
    np.testing.assert_allclose([samples["vn"][0], samples["u"][0]], [-400, 800])
    assert samples["interlock"].tolist() == [1, 1, 1, 1, 1, 0, 0]
    assert daq.lost_packets == 2 and hooks == (sys.excepthook, sys.displayhook)


@pytest.mark.parametrize("step_ms", [-600, 2000])
def test_a_step_of_its_clock_bends_no_time(step_ms, tmp_path):
    def block(number, offset_ms):
        return *RUNNING, *((n, sample(n + offset_ms)) for n in range(100 * number, 100 * number + 100))

    with server(tmp_path, [*SETUP, block(0, 0), block(1, step_ms), block(2, step_ms), GOODBYE]) as daq:
        daq.open()
        _, stepped, after = (read(daq) for _ in range(3))
    assert not len(stepped["time_s"]) and np.isnan(after["vp"]).tolist() == [True] * 100 + [False] * 100
    assert after["time_s"][-1] == pytest.approx(0.3)


def test_one_lost_reply_is_forgiven_and_a_server_that_restarted_is_set_up_anew(tmp_path):
    again = [("FD", ""), IDLE, *SETUP, (*RUNNING, (1, door(8, 4)), (2, sample(9))), GOODBYE]
    with server(tmp_path, [*SETUP, *again], timeout_s=1) as daq:
        daq.open()
        assert [len(read(daq)["time_s"]) for _ in range(3)] == [0, 0, 1]


def test_a_reply_is_not_awaited_for_ever_while_samples_come(tmp_path):
    with server(tmp_path, [*SETUP, ("FD", ""), GOODBYE], timeout_s=1) as daq:
        daq.open()
        transport, done = daq._session._master.transport, threading.Event()

        def stream():
            end_s = time.monotonic() + 10
            while not done.wait(0.02) and time.monotonic() < end_s:
                transport.process_response(sample(0), len(sample(0)), 0, 0)

        (thread := threading.Thread(target=stream)).start()
        daq.context.wait(0.1)
        assert thread.is_alive()
        done.set()


@pytest.mark.parametrize(
    ("exchanges", "cause"),
    [
        ([*GREETING[:2], ("FD", "FF 00 04 00 0000")], "seed and key"),
        ([*GREETING, ("DA", "FF 10 0008 0008 01 00")], "static"),
        ([*GREETING, CAPABILITIES[0], ("D9", "FF 01 08 01 08 00 0000")], "no time stamps"),
        ([*GREETING, CAPABILITIES[0], ("D9", "FF 01 08 01 08 32 0001")], "wrap every 0.0655 s"),
        ([*SETUP[:13], (SETUP[13][0], "FE 24")], "ERR_ACCESS_DENIED.*A2L file"),
    ],
)
def test_a_server_that_cannot_serve_is_named_and_left(exchanges, cause, tmp_path):
    with server(tmp_path, [*exchanges, GOODBYE] * 2) as daq, pytest.raises(InstrumentError, match=cause):
        daq.open()


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"signals": SIGNALS | {"vp": "HV_P"}}, "signals.vp: daq.a2l has no measurement 'HV_P'; try HV.P"),
        ({"signals": SIGNALS | {"vp": "Bent"}}, "curve is not linear"),
        ({"signals": SIGNALS | {"vp": "Row"}}, "it is an array"),
        ({"signals": SIGNALS | {"vp": "Door"}}, "not in V; give a scale"),
        ({"signals": SIGNALS | {"vp": "Bus"}}, "a measurement of its own"),
        ({"signals": SIGNALS | {"vp": {"signal": "HV.P", "scale": 0}}}, "a live bus as dead"),
        ({"text": A2L.replace("MATRIX_DIM 4 1 1", "MATRIX_DIM 1 4"), "aux": {"a": "Row"}}, "it is an array"),
        ({"text": A2L + "/begin INSTANCE box /end INSTANCE", "aux": {"a": "box.in"}}, "in an INSTANCE"),
        ({"text": A2L + EVENT.format(2, 6)}, "vp is on event 3, which daq.a2l gives 500 Hz, not 1000"),
        ({"event": None}, "ties HV.P to no event"),
        ({"text": A2L[:-30]}, "cut short|damaged"),
        ({"text": "VERSION"}, "has no MEASUREMENT"),
        ({"text": '/include "daq.a2l"'}, "includes itself"),
        ({"a2l": "absent.a2l"}, "cannot read the A2L file"),
    ],
)
def test_an_a2l_file_that_does_not_fit_is_refused(fields, cause, tmp_path):
    with pytest.raises(ValidationError, match=cause):
        settings(tmp_path, **fields)


@pytest.mark.parametrize(("cycle", "unit"), [(1, 6), (10, 5), (0, 0)])
def test_an_event_of_the_right_rate_or_of_none_is_taken(cycle, unit, tmp_path):
    assert settings(tmp_path, A2L + EVENT.format(cycle, unit)).rates_hz == {3: 1000}


def formula(text):
    return f'FORM "" "V" /begin FORMULA "{text}" /end FORMULA /end COMPU_METHOD'


def table(pairs):
    head = 'TAB_INTP "" "V" COMPU_TAB_REF t /end COMPU_METHOD /begin COMPU_TAB t "" TAB_INTP'
    return f"{head} {len(pairs.split()) // 2} {pairs} /end COMPU_TAB"


@pytest.mark.parametrize(
    ("method", "volts"),
    [
        (formula("X1*0.1-2000"), [-2000, -1900]),
        (formula("-(2 * (X - 500)) / 4 + 1e1"), [260, -240]),
        (table("0 -2000 40000 2000"), [-2000, -1900]),
        (table("0 0 10 1 30 3"), [0, 100]),
        (table("0 0 10 1 30 4"), None),
        (table("5 5"), None),
        *((formula(text), None) for text in ("X1*X1", "1/X1", "X1/0", "sqrt(X1)", "X1>>4", "7", "X1 +")),
        ('LINEAR "" "V" COEFFS_LINEAR nan 0 /end COMPU_METHOD', None),
    ],
)
def test_a_conversion_of_any_form_is_taken_if_it_is_a_straight_line(method, volts, tmp_path):
    text = A2L.replace('TAB_INTP "%5.1" "V" /end COMPU_METHOD', method).replace(
        "curve 0 0 0 1", "curve 0 0 0 0"
    )
    (tmp_path / "daq.a2l").write_text(text, encoding="utf-8")
    a2l = A2l(tmp_path / "daq.a2l")
    if volts:
        assert a2l.measurement("Bent").values(np.array([0, 1000], "u2")) == pytest.approx(volts)
    else:
        with pytest.raises(ValueError, match="is not linear"):
            a2l.measurement("Bent")


@pytest.mark.parametrize(("unit", "analogue"), [("-", False), ("bool", False), ("V", True), ("[mV]", True)])
def test_an_interlock_is_a_flag_unless_it_is_in_volts(unit, analogue, tmp_path):
    found = settings(tmp_path, A2L.replace("BIT_MASK", f'PHYS_UNIT "{unit}" BIT_MASK'))
    assert found.channels["signals.interlock"].is_analogue == analogue


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_an_a2l_file_may_be_saved_on_windows_and_in_parts(encoding, tmp_path):
    expected = settings(tmp_path).channels["signals.vp"].measurement
    head, keyword, rest = A2L.replace("\n", "\r\n").partition("/begin MEASUREMENT")
    (tmp_path / "main.a2l").write_bytes(f'{head} /include "part two.a2l"'.encode(encoding))
    (tmp_path / "part two.a2l").write_bytes((keyword + rest).encode(encoding, "replace"))
    assert A2l(tmp_path / "main.a2l").measurement("HV.P") == expected
