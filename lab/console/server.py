"""The console over HTTP. Every request needs the token, our own host name and our own origin."""

import ipaddress
import json
import os
import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from socketserver import ThreadingTCPServer
from typing import Any
from urllib.parse import parse_qs, unquote

from jinja2 import Environment, PackageLoader
from pydantic import ValidationError

from lab.console import catalogue
from lab.console.actions import Actions
from lab.errors import BAD_INPUT, InputError

_PAGE = Path(__file__).with_name("page")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".json": "application/json"}
_LARGEST = 100_000
_OWN_POLICY = "default-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
# A report gets an origin of its own, so that nothing in a results folder can work the bench.
_REPORT_POLICY = (
    "sandbox allow-scripts allow-downloads allow-modals; default-src 'none'; img-src data: blob:; "
    "script-src 'unsafe-inline'; style-src 'unsafe-inline'; frame-ancestors 'none'"
)


class Server(ThreadingTCPServer):
    daemon_threads = True
    allow_reuse_address = os.name != "nt"  # on Windows it would let two consoles share a port
    request_queue_size = 64

    def __init__(self, actions: Actions, host: str, port: int) -> None:
        try:
            address = ipaddress.ip_address(socket.gethostbyname(host))
            if address.is_unspecified:
                raise InputError(f"--host {host}: give the one address or name that the tablet will use")
            super().__init__((str(address), port), _Handler)
        except (OSError, UnicodeError) as error:
            hint = "Choose another --port, or a --host that is this computer's IPv4 address or name"
            raise InputError(f"cannot listen on {host}:{port}: {error}. {hint}") from error
        self.actions, self.token, self.loopback = actions, secrets.token_urlsafe(16), address.is_loopback
        self.hosts = {host.lower(), str(address), *["localhost"] * address.is_loopback}
        self.url = f"http://{host}:{self.server_address[1]}/?token={self.token}"
        pages = Environment(loader=PackageLoader("lab.console", "page"), autoescape=True)
        self.index = (
            pages.get_template("index.html").render(token=self.token, bench=actions.runner.file).encode()
        )

    @contextmanager
    def serving(self) -> Iterator[None]:
        threading.Thread(target=self.serve_forever, args=(0.1,), daemon=True).start()
        with self:
            try:
                yield
            finally:
                self.shutdown()


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 20

    def handle(self) -> None:
        with suppress(OSError):  # the browser has gone
            super().handle()

    def log_message(self, format: str, *args: Any) -> None:
        """Silent: a request's line holds the token."""

    def do_GET(self) -> None:
        actions = self.server.actions
        match self._route():
            case None:
                pass
            case [""]:
                self._send(self.server.index, ".html")
            case ["state"]:
                self._reply(actions.runner.view())
            case ["lists"]:
                self._reply(actions.lists())
            case ["page", name] if name in (own.name for own in _PAGE.iterdir()):
                self._send((_PAGE / name).read_bytes(), Path(name).suffix)
            case ["runs", run, name] if path := catalogue.run_file(run, name):
                self._send(path, path.suffix, policy=_REPORT_POLICY)
            case _:
                self._refuse(HTTPStatus.NOT_FOUND, "There is nothing here.")

    def do_POST(self) -> None:
        actions, size = self.server.actions, self.headers.get("Content-Length", "0")
        if not (size.isdecimal() and len(size) < 9 and int(size) <= _LARGEST):
            return self._refuse(HTTPStatus.BAD_REQUEST, "The request is too long.")
        body = self.rfile.read(int(size))  # even if it is refused: closing over unread bytes loses the reply
        if (route := self._route()) is None:
            return None
        if not (
            order := {"start": actions.start, "answer": actions.answer, "stop": actions.stop}.get(
                "/".join(route)
            )
        ):
            return self._refuse(HTTPStatus.NOT_FOUND, "There is no such order.")
        try:
            reply = order(body)
        except ValidationError as error:
            found = error.errors()[0]
            text = "it holds a control character" if "pattern" in found["type"] else found["msg"]
            return self._refuse(HTTPStatus.BAD_REQUEST, ": ".join(map(str, (*found["loc"], text))))
        except BAD_INPUT as error:
            return self._refuse(HTTPStatus.CONFLICT, str(error))
        return self._reply(reply or {})

    def _route(self) -> list[str] | None:
        """The parts of the path, or None once the request has been refused."""
        path, _, query = self.path.partition("?")
        host, token = self.headers.get("Host", "").lower(), parse_qs(query).get("token", [""])[0]
        if host.partition(":")[0] not in self.server.hosts:
            cause = "The console does not answer to this host name."
        elif self.headers.get("Origin", f"http://{host}").lower() != f"http://{host}":
            cause = "The console takes no request from another site."
        elif not secrets.compare_digest(token.encode(), self.server.token.encode()):
            cause = "The token is wrong or missing. Open the whole address that `imdlab console` printed."
        else:
            return [unquote(part) for part in path.split("/")[1:]]
        self._refuse(HTTPStatus.FORBIDDEN, cause)
        return None

    def _refuse(self, status: HTTPStatus, cause: str) -> None:
        self._send(cause.encode(errors="replace"), ".txt", status)

    def _reply(self, content: dict[str, Any]) -> None:
        self._send(json.dumps(content, separators=(",", ":")).encode(), ".json")

    def _send(
        self, body: bytes | Path, suffix: str, status: HTTPStatus = HTTPStatus.OK, policy: str = _OWN_POLICY
    ) -> None:
        kind = "text/plain" if suffix == ".txt" else _TYPES.get(suffix)
        self.send_response(status)
        for name, value in {
            "Content-Type": f"{kind}; charset=utf-8" if kind else "application/octet-stream",
            "Content-Length": len(body) if isinstance(body, bytes) else body.stat().st_size,
            "Content-Security-Policy": policy,
            "Cache-Control": "no-store",
            "Referrer-Policy": "same-origin",
            "X-Content-Type-Options": "nosniff",
        }.items():
            self.send_header(name, str(value))
        self.end_headers()
        if isinstance(body, bytes):
            self.wfile.write(body)
        else:
            with body.open("rb") as file:
                self.connection.sendfile(file)
