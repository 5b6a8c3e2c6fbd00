"""A served twin's own port. A request is a line of JSON, and so is its reply.

`{}` gives the twin's state, `{"interlock": false}` opens the loop, and `{"prompt": ...}` acts one out.
"""

import json
import socket
from dataclasses import asdict
from typing import Any

from instruments.driver import Prompt
from lab.errors import BenchError
from lab.twin.server import Connection, Listener


class Control(Listener):
    def serve(self, connection: Connection) -> None:
        for line in connection.take(b"\n"):
            try:
                reply = self._reply(json.loads(line))
            except (ValueError, TypeError, LookupError, AttributeError) as error:
                reply = {"error": str(error)}
            connection.send(f"{json.dumps(reply)}\n".encode())

    def _reply(self, asked: dict[str, Any]) -> dict[str, Any]:
        twin = self.twin
        if "prompt" in asked:
            return {"answer": twin.act(Prompt(**asked["prompt"]))}
        twin.interlock_closed = bool(asked.get("interlock", twin.interlock_closed))
        on = getattr(twin.parts["supply"], "emf_v", None) is not None
        state = {"time_s": twin.now_s, "output_on": on, "vp": twin.volts("p"), "vn": twin.volts("n")}
        return state | {"live": twin.live, "unsafe": twin.unsafe, "events": twin.events}


def request(resource: str, **asked: Any) -> dict[str, Any]:
    try:
        _, host, port, _ = resource.split("::")
        with socket.create_connection((host, int(port)), 5) as link, link.makefile() as replies:
            link.sendall(f"{json.dumps(asked)}\n".encode())
            return json.loads(replies.readline())
    except (OSError, ValueError) as error:
        raise BenchError(f"the twin at {resource} does not answer ({error}). Is it still served?") from error


def act(resource: str, prompt: Prompt) -> str:
    return request(resource, prompt=asdict(prompt))["answer"]
