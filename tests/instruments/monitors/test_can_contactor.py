"""Frames are written out byte by byte, and travel over python-can's virtual bus."""

import uuid

import can
import pytest
from pydantic import ValidationError

from instruments.errors import SettingError
from instruments.links.can_link import CanLink, CanSettings
from instruments.monitors.can_contactor import CanContactor, ContactorSettings
from instruments.supplies.no_supply import NoSupply
from lab.bench.file import load_bench
from tests.instruments.transcript import Clock, context

TABLE = load_bench("contactor").table["monitors"]["contactor"]


def test_commands_and_status():
    clock, channel = Clock(), uuid.uuid4().hex
    link = CanLink(CanSettings(interface="virtual", channel=channel), clock)
    link.open()
    with can.Bus(channel, "virtual") as device:
        contactor = CanContactor(ContactorSettings(**TABLE), context("contactor", clock, link))
        contactor.start()
        contactor.command("pre-charge")
        contactor.command("reset")
        device.send(
            can.Message(arbitration_id=0x401, data=bytes.fromhex("0618FC0000000000"), is_extended_id=False)
        )
        clock.sleep(0.1)
        status = contactor.read()["Status"]
        contactor.stop()
        sent = [(frame.arbitration_id, frame.data.hex()) for frame in iter(lambda: device.recv(0), None)]
    link.close()
    assert sent == [(0x400, "0300"), (0x400, "0001"), (0x400, "0000")]
    assert [status[gate][0] for gate in ("pdsg", "dsg", "pchg", "chg", "efuse")] == [0, 1, 1, 0, 0]
    assert status["current_a"][0] == pytest.approx(-1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"message": "Order"}, "has no message 'Order'"),
        ({"charge": {"Mood": 4}}, "commands.charge: Command has no signal 'Mood'; it has Mode, Reset"),
        ({"charge": {"Mode": 300}}, "commands.charge: .*300"),
    ],
)
def test_a_command_that_cannot_be_sent_is_refused_with_the_bench_file(change, message):
    with pytest.raises(ValidationError, match=message):
        ContactorSettings(**TABLE | {"commands": TABLE["commands"] | change})


def test_no_supply_is_off_and_stays_off():
    supply = NoSupply(NoSupply.Settings(driver="no-supply"), context())
    with pytest.raises(SettingError, match="no supply"):
        supply.prepare(0)
    assert supply.status().on is False
    with pytest.raises(ValidationError):
        NoSupply.Settings(driver="no-supply", max_v=1000)
