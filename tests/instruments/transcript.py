"""A server on loopback that expects exact SCPI messages and gives exact replies."""

import socket
import threading
import time
from contextlib import contextmanager, suppress

from instruments.driver import Context

HANG_UP = object()


class Clock:
    """Its sleeps take no time."""

    def __init__(self):
        self.time_s = 0.0
        self.work = []

    def now(self):
        return self.time_s

    def sleep(self, seconds):
        self.time_s += seconds
        for work in self.work:
            work(0)

    def spawn(self, work):
        self.work.append(work)
        return lambda: self.work.remove(work)


def context(name="instrument", clock=None, can=None):
    clock = clock or Clock()
    return Context(name, clock, clock.sleep, lambda prompt: "", lambda text: None, can)


@contextmanager
def transcript(driver, exchanges, **settings):
    """Yield a driver whose messages must be those of `exchanges`, all of them and in order.

    An exchange is a message without a reply, or a pair of a message and its reply. The reply may be
    HANG_UP, or a function of the connection.
    """
    script = [(step, None) if isinstance(step, str) else step for step in exchanges]
    heard = []

    def talk(link):
        with link, link.makefile("rb") as lines, suppress(OSError):
            for line in lines:
                heard.append(line.decode().removesuffix("\n"))
                expected, reply = script[len(heard) - 1] if len(heard) <= len(script) else (None, HANG_UP)
                if reply is HANG_UP or heard[-1] != expected:
                    return
                if callable(reply):
                    reply(link)
                elif reply is not None:
                    link.sendall(f"{reply}\n".encode("latin-1"))

    def serve():
        with suppress(OSError):
            while True:
                talk(port.accept()[0])

    with socket.create_server(("127.0.0.1", 0)) as port:
        threading.Thread(target=serve, daemon=True).start()
        resource = f"TCPIP::127.0.0.1::{port.getsockname()[1]}::SOCKET"
        table = {"driver": "under-test", "resource": resource, "timeout_s": 5, "acts_within_s": 0} | settings
        instrument = driver(driver.Settings(**table), context())
        try:
            yield instrument
            deadline = time.monotonic() + 5
            while len(heard) < len(script) and time.monotonic() < deadline:
                time.sleep(0.005)
        finally:
            assert heard == [message for message, _ in script]
            instrument.close()
            with suppress(OSError):
                port.shutdown(socket.SHUT_RDWR)
