"""The twin's sockets on loopback. Each port takes several connections."""

import math
import selectors
import socket
from contextlib import suppress

from lab.twin.part import Part
from lab.twin.twin import Twin

HOST = "127.0.0.1"
_LARGEST = 4_000_000


class Connection:
    def __init__(self, link: socket.socket, listener: "Listener") -> None:
        self.link, self.listener = link, listener
        self.received = bytearray()
        self.heard_s = listener.twin.now_s
        self.open = True
        self._unsent = bytearray()

    def send(self, content: bytes) -> None:
        self._unsent += content
        try:
            del self._unsent[: self.link.send(self._unsent) if self._unsent else 0]
        except BlockingIOError:
            self.open = self.open and len(self._unsent) < _LARGEST
        except OSError:
            self.open = False

    def take(self, end: bytes) -> list[str]:
        """The messages that have arrived whole."""
        *messages, self.received = self.received.split(end)
        return [message.decode("latin-1").strip() for message in messages]


class Listener(Part):
    """A part with a TCP port."""

    idle_s = math.inf

    def greet(self, connection: Connection) -> None:
        """A client has connected."""

    def serve(self, connection: Connection) -> None:
        """Take what is whole from `connection.received`, and answer it."""
        raise NotImplementedError


class Server:
    def __init__(self, twin: Twin) -> None:
        self._twin = twin
        self._selector = selectors.DefaultSelector()
        self._connections: list[Connection] = []

    def listen(self, listener: Listener) -> int:
        link = socket.create_server((HOST, 0))
        link.setblocking(False)
        self._selector.register(link, selectors.EVENT_READ, listener)
        return link.getsockname()[1]

    def resources(self) -> dict[str, dict[str, str]]:
        """Open a port for each instrument that has one."""
        listeners = {name: part for name, part in self._twin.parts.items() if isinstance(part, Listener)}
        return {name: {"resource": resource(self.listen(part))} for name, part in listeners.items()}

    def wait(self, seconds: float) -> None:
        with suppress(OSError, ValueError):  # another thread may close a socket meanwhile
            self._selector.select(seconds)

    def drain(self) -> None:
        """Handle all that has arrived."""
        with self._twin.lock:
            self._close_ended()
            while ready := self._selector.select(0):
                for key, _ in ready:
                    assert isinstance(key.fileobj, socket.socket)
                    if isinstance(key.data, Connection):
                        self._read(key.data)
                    else:
                        self._accept(key.fileobj, key.data)
                self._close_ended()

    def close(self) -> None:
        for key in list(self._selector.get_map().values()):
            assert isinstance(key.fileobj, socket.socket)
            key.fileobj.close()
        self._selector.close()

    def _accept(self, port: socket.socket, listener: Listener) -> None:
        with suppress(OSError):
            link, _ = port.accept()
            link.setblocking(False)
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._connections.append(connection := Connection(link, listener))
            self._selector.register(link, selectors.EVENT_READ, connection)
            listener.greet(connection)

    def _read(self, connection: Connection) -> None:
        content = b""
        with suppress(OSError):
            content = connection.link.recv(65536)
        connection.received += content
        connection.heard_s = self._twin.now_s
        connection.open = bool(content) and len(connection.received) < _LARGEST
        if connection.open:
            connection.listener.serve(connection)

    def _close_ended(self) -> None:
        for connection in list(self._connections):
            if not connection.open or self._twin.now_s - connection.heard_s > connection.listener.idle_s:
                connection.open = False
                self._selector.unregister(connection.link)
                connection.link.close()
                self._connections.remove(connection)


def resource(port: int) -> str:
    return f"TCPIP::{HOST}::{port}::SOCKET"
