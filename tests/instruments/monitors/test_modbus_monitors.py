"""Exact frames. The channel `4874 2400 0102 0001` is 250 kΩ with a prewarning, by Bender's tables."""

import math
import socket
import struct
import threading
from contextlib import contextmanager, suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from instruments.errors import DeviceError, SettingError
from instruments.links.register_map import Register, blocks
from instruments.monitors.bender_isocha425hv import BenderIsoCha425Hv
from instruments.monitors.modbus_monitor import ModbusMonitor
from tests.instruments.transcript import context

COUNTER, VOLTS, PREWARNING = "40A0 0000 0001 03FE", "4448 0000 0004 004C", "4874 2400 0102 0001"
CAPACITANCE = "3586 37BD 0008 0052"
NAME = [("03 2648 000A", "03 14" + b"isoCHA425HV".ljust(20).hex()), ("03 265C 0002", "03 04 0262 0064")]
DOLD = {
    "r": {"area": "input", "address": 2000, "scale": 100},
    "alarm": {"area": "input", "address": 1, "equals": 6},
    "warning": {"area": "input", "address": 1, "equals": [6, 7]},
}


def sweep(resistance=PREWARNING, counter=COUNTER, bus=VOLTS):
    return [
        ("03 0408 0004", f"03 08 {counter}"),
        ("03 03F0 0010", f"03 20 {bus} {CAPACITANCE} {VOLTS} {VOLTS}"),
        ("03 03E8 0004", f"03 08 {resistance}"),
    ]


@contextmanager
def device(driver, exchanges, **settings):
    """With TCP framing an exchange is two PDUs, and with RTU two whole frames. No reply is silence."""
    heard = []

    def talk(link):
        with link, suppress(OSError, IndexError):
            while frame := link.recv(260):
                heard.append(frame if "framing" in settings else frame[7:])
                if reply := bytes.fromhex(exchanges[len(heard) - 1][1]):
                    head = frame[:4] + (len(reply) + 1).to_bytes(2) + frame[6:7]
                    link.sendall(reply if "framing" in settings else head + reply)

    def serve():
        with suppress(OSError):
            while True:
                talk(port.accept()[0])

    with socket.create_server(("127.0.0.1", 0)) as port:
        threading.Thread(target=serve, daemon=True).start()
        table = {
            "driver": "x",
            "max_v": 1000,
            "resource": f"TCPIP::127.0.0.1::{port.getsockname()[1]}::SOCKET",
        }
        table |= {"period_s": 5, "timeout_s": 2 if all(reply for _, reply in exchanges) else 0.3}
        yield driver(driver.Settings(**table | settings), context())
        with suppress(OSError):
            port.shutdown(socket.SHUT_RDWR)
    assert heard == [bytes.fromhex(request) for request, _ in exchanges]


def last(monitor):
    return {name: column[-1] for name, column in monitor.read()["registers"].items()}


def decoded(**channels):
    words = {}
    for request, reply in sweep(**channels):
        first = int(request.split()[1], 16)
        found = struct.iter_unpack(">H", bytes.fromhex(reply)[2:])
        words |= {("holding", first + place): word for place, (word,) in enumerate(found)}
    return BenderIsoCha425Hv.Settings(driver="x", max_v=1000, resource="twin").decode_words(words)


def test_the_isocha_is_read_counter_first_and_only_a_moved_counter_is_new():
    moved = sweep(counter="40C0 0000 0001 03FE")
    with device(BenderIsoCha425Hv, [*sweep(), *NAME, *sweep(), *moved]) as monitor:
        assert monitor.start() == "Bender isoCHA425HV,software 610,version 100"
        monitor.context.wait(5)
        monitor.context.wait(5)
        table = monitor.read()["registers"]
        monitor.stop()
    assert table["new"].tolist() == [False, False, True]
    assert [table[name][0] for name in ("r", "u", "warning", "alarm")] == [250e3, 800, 1, 0]
    assert table["cy"][0] == pytest.approx(1e-6)


def test_its_levels_are_written_in_an_order_that_it_takes_read_back_and_restored():
    def read(address, value):
        return f"03 {address} 0001", f"03 02 {value:04X}"

    def write(address, before, value):
        request = f"10 {address} 0001 02 {value:04X}", f"10 {address} 0001"
        return [read(address, before), request, read(address, value)]

    alarm, warning = "0BBF", "0BBD"
    raising = [read(alarm, 50), read(warning, 90), read(warning, 90)]
    raising += write(warning, 90, 500) + write(alarm, 50, 100)
    test = ("10 1F45 0001 02 5445", "10 1F45 0001")
    lowering = [read(warning, 500), *write(alarm, 100, 50), *write(warning, 500, 90)]
    with device(BenderIsoCha425Hv, [*sweep(), *NAME, *raising, test, *lowering]) as monitor:
        monitor.start()
        monitor.set_levels(100e3, 500e3)
        monitor.self_test()
        monitor.stop()
    with pytest.raises(SettingError, match="the alarm below the warning"):
        BenderIsoCha425Hv.check_levels(100e3, 100e3)


def test_another_device_at_that_address_is_not_written_to():
    other = ("03 2648 000A", "03 14" + b"isoGEN523".ljust(20).hex())
    with (
        device(BenderIsoCha425Hv, [*sweep(), other]) as monitor,
        pytest.raises(DeviceError, match="isoGEN523"),
    ):
        monitor.start()


@pytest.mark.parametrize(
    ("channels", "flag"),
    [
        ({"resistance": "4974 2400 0202 0066"}, "chassis_fault"),
        ({"bus": "0000 0000 0204 0065"}, "lead_p_fault"),
        ({"counter": "0000 0000 0201 0073"}, "device_error"),
        ({"resistance": "4974 2400 00C2 0047"}, None),  # invalid
        ({"resistance": "0000 0000 0000 0000"}, None),  # not initialised
    ],
)
def test_a_channel_that_holds_no_value_reads_neither_as_a_resistance_nor_as_no_alarm(channels, flag):
    values = decoded(**channels)
    assert np.isnan([values["r"], values["alarm"], values["warning"]]).all()
    assert flag is None or values[flag] == 1


def test_a_bound_is_no_reading_but_its_alarm_counts():
    values = decoded(resistance="447A 0000 0542 0001")
    assert math.isnan(values["r"]) and (values["alarm"], values["warning"]) == (1, 1)


def test_rtu_frames_are_those_of_the_textbook_and_a_wrong_crc_is_no_reading():
    """Registers 107 to 109 of unit 17, the usual example of Modicon's reference guide."""
    request, reply = "11 03 006B 0003 7687", "11 03 06 AE41 5652 4340 49AD"
    signals = {"r": {"address": 107, "type": "uint32", "scale": 1}, "alarm": {"address": 109, "bit": 6}}
    exchanges = [(request, reply.replace("4340", "4300")), (request, reply)]
    with device(ModbusMonitor, exchanges, framing="rtu", unit=17, signals=signals, timeout_s=0.3) as monitor:
        monitor.start()
        table = monitor.read()["registers"]
        monitor.stop()
    assert (table["r"].tolist(), table["alarm"].tolist()) == ([0xAE415652], [1])


def test_silence_reads_as_not_available_until_the_monitor_answers_again():
    state, resistance = "04 0001 0001", "04 07D0 0001"
    sound = [(state, "04 02 0001"), (resistance, "04 02 2710")]
    faulty = [(state, "04 02 0007"), (resistance, "04 02 FFFF")]
    with device(ModbusMonitor, [*sound, (state, ""), (state, "84 0B"), *faulty], signals=DOLD) as monitor:
        monitor.start()
        assert [*last(monitor).values()][1:4] == [1e6, 0, 0]
        monitor.context.wait(5)
        assert monitor.read() == {}
        monitor.context.wait(6)
        assert np.isnan([*last(monitor).values()][1:4]).all()
        monitor.context.wait(10)
        np.testing.assert_equal([*last(monitor).values()][1:4], [np.nan, 0, 1])
        monitor.stop()


def test_a_float_may_have_its_low_word_first():
    words = {("holding", 4112): 0x2400, ("holding", 4113): 0x4874}
    assert Register(address=4112, type="float32", low_word_first=True, scale=1).value(words) == 250e3


@given(st.lists(st.tuples(st.integers(0, 400), st.sampled_from(["uint16", "float32"])), max_size=300))
def test_the_requests_cover_every_register_whole_and_nothing_else(places):
    registers = [Register(address=address, type=kind) for address, kind in places]
    found = [set(range(block.address, block.address + block.size)) for block in blocks(registers)]
    wanted = [{address for _, address in register.places} for register in registers]
    assert set().union(*found) == set().union(*wanted) and all(len(own) <= 125 for own in found)
    assert all(any(own <= block for block in found) for own in wanted)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"signals": {"r": {"address": 1}}}, "needs a register with a scale"),
        ({"signals": {"alarm": {"address": 1}}}, "is a flag"),
        ({"signals": {"alarm": {"address": 1, "bit": 16}}}, "has no bit 16"),
        ({"signals": {"u": {"address": 1, "scale": 1}}}, "needs r or alarm"),
        ({"signals": DOLD | {"riso": DOLD["r"]}}, "riso is none of"),
        ({"resource": "COM3", "unit": 0}, "from 1 to 247"),
        ({"resource": "COM3", "framing": "tcp"}, "a serial port takes"),
        ({"resource": "GPIB0::5::INSTR"}, "TCPIP::HOST::502"),
    ],
)
def test_a_map_or_a_link_that_cannot_work_is_refused(fields, cause):
    with pytest.raises(ValidationError, match=cause):
        ModbusMonitor.Settings(**{"driver": "x", "max_v": 1000, "resource": "twin", "signals": DOLD} | fields)
