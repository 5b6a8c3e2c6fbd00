"""A device on a virtual CAN bus that expects exact requests and gives exact replies, all in hex."""

import uuid
from contextlib import contextmanager

import can

from instruments.links.can_link import CanLink, CanSettings
from tests.instruments.transcript import Clock, context


class Device:
    """It sends `broadcast` every `period_s`. An exchange is a request, or a request and its replies."""

    def __init__(self, bus, clock, ids, broadcast, exchanges, period_s):
        self.broadcast, self.heard, self.heard_s = broadcast, [], []
        self.script = [(step,) if isinstance(step, str) else step for step in exchanges]
        self._bus, self._clock, self._ids, self._period_s, self._due_s = bus, clock, ids, period_s, 0

    def send(self, frame_id, text):
        data, extended = bytes.fromhex(text), frame_id > 0x7FF
        self._bus.send(can.Message(self._clock.now(), frame_id, extended, data=data))

    def work(self, _):
        while request := self._bus.recv(0):
            assert (request.arbitration_id, request.is_extended_id) == (self._ids[0], self._ids[0] > 0x7FF)
            self.heard.append(request.data.hex(" ").upper())
            self.heard_s.append(self._clock.now())
            expected, *replies = (self.script[len(self.heard) - 1 :] or [(None,)])[0]
            for reply in replies * (expected == self.heard[-1]):
                self.send(*reply if isinstance(reply, tuple) else (self._ids[1], reply))
        if self.broadcast and self._clock.now() >= self._due_s:
            self._due_s = self._clock.now() + self._period_s
            self.send(*self.broadcast)


@contextmanager
def conversation(driver, exchanges=(), broadcast=None, ids=(0x22, 0x23), period_s=0.1, **settings):
    """Yield the driver and the device. The requests must be all those of `exchanges`, in order."""
    clock, channel = Clock(), str(uuid.uuid4())
    link = CanLink(CanSettings(interface="virtual", channel=channel), clock)
    table = {"driver": "under-test", "max_v": 1000, "circuit": {}} | settings
    with can.Bus(channel, "virtual", preserve_timestamps=True, ignore_config=True) as bus:
        device = Device(bus, clock, ids, broadcast, exchanges, period_s)
        clock.spawn(device.work)
        link.open()
        try:
            yield driver(driver.Settings(**table), context("monitors.dut", clock, link)), device
            clock.sleep(0.1)
            assert device.heard == [step[0] for step in device.script]
        finally:
            link.close()


def told(monitor, device, frame_id, *payloads):
    """What the driver makes of these frames, and of no others."""
    device.broadcast = None
    monitor.read()
    for payload in payloads:
        device.send(frame_id, payload)
    monitor.context.wait(0.1)
    (table,) = monitor.read().values()
    return {name: column.tolist() for name, column in table.items()}
