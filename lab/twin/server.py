"""The twin's sockets on loopback. Each port is as late and as short of connections as its manners say."""

import math
import selectors
import socket
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from lab.twin.manners import Manners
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
        self.held: deque[tuple[float, bytes]] = deque()  # replies, each with the time when it is due
        self._unsent = bytearray()

    def reply(self, content: bytes, measured: bool = False) -> None:
        """Send an answer as late as the instrument would. Answers keep their order."""
        listener, twin = self.listener, self.listener.twin
        delay_s = listener.varied(listener.manners.reply_s + (listener.manners.reading_s if measured else 0))
        if not (delay_s or self.held):
            self.send(content)
            return
        due_s = max(twin.now_s + delay_s, self.held[-1][0] if self.held else 0)
        self.held.append((due_s, content))
        twin.at(due_s, lambda: self.send(self.held.popleft()[1]))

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


@dataclass(frozen=True)
class Peer:
    """The sender of a datagram."""

    link: socket.socket
    address: Any
    received: bytearray = field(compare=False)

    def send(self, content: bytes) -> None:
        with suppress(OSError):
            self.link.sendto(content, self.address)


class Listener(Part):
    """A part with a TCP port."""

    AWKWARD = Manners()
    idle_s = math.inf
    datagrams = False  # its port is for UDP instead, and `serve` gets a Peer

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
        if listener.datagrams:
            link = socket.socket(type=socket.SOCK_DGRAM)
            link.bind((HOST, 0))
        else:
            link = socket.create_server((HOST, 0))
        link.setblocking(False)
        self._selector.register(link, selectors.EVENT_READ, listener)
        return link.getsockname()[1]

    def resources(self) -> dict[str, dict[str, str]]:
        """Open a port for each instrument that has one."""
        listeners = {name: part for name, part in self._twin.parts.items() if isinstance(part, Listener)}
        return {name: {"resource": resource(self.listen(part))} for name, part in listeners.items()}

    def reply_due_s(self, name: str) -> float | None:
        """When an instrument, or a box of a rack, will send the next reply that it holds back."""
        with self._twin.lock:
            own = [each for each in self._connections if f"{each.listener.name}.".startswith(f"{name}.")]
            owed = [each.held[0][0] for each in own if each.held]
        return min(owed, default=None)

    def wait(self, seconds: float) -> None:
        with suppress(OSError, ValueError):  # another thread may close a socket meanwhile
            self._selector.select(seconds)

    def drain(self) -> None:
        """Handle all that has arrived."""
        with self._twin.lock:
            self._close_ended()
            while ready := self._selector.select(0):
                # Accept last, so that a client that has left does not keep the next one out.
                talking = [key.data for key, _ in ready if isinstance(key.data, Connection)]
                for connection in talking:
                    self._read(connection)
                for key, _ in [] if talking else ready:
                    assert isinstance(key.fileobj, socket.socket)
                    take = self._receive if key.data.datagrams else self._accept
                    take(key.fileobj, key.data)
                self._close_ended()

    def close(self) -> None:
        for key in list(self._selector.get_map().values()):
            assert isinstance(key.fileobj, socket.socket)
            key.fileobj.close()
        self._selector.close()

    def _receive(self, port: socket.socket, listener: Any) -> None:
        with suppress(OSError):  # Windows reports here that an earlier datagram found no port
            content, address = port.recvfrom(65536)
            listener.serve(Peer(port, address, bytearray(content)))

    def _accept(self, port: socket.socket, listener: Listener) -> None:
        with suppress(OSError):
            link, _ = port.accept()
            if sum(each.listener is listener for each in self._connections) >= listener.manners.clients:
                self._twin.log(f"{listener.name} refused a further client")
                link.close()
                return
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
