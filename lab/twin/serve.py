"""The twin in real time, for a runner in another process."""

import copy
import time
from pathlib import Path
from typing import Any, NoReturn

import tomli_w

from lab.errors import InputError
from lab.files import replacing
from lab.twin.control import Control
from lab.twin.server import HOST, Server, resource
from lab.twin.socketcand import Socketcand
from lab.twin.twin import Twin

_STEP_S = 0.005
_HEAD = "# Written by `imdlab sim serve`. It holds for as long as that process runs.\n"


def write_bench(twin: Twin, server: Server, path: Path) -> None:
    """Open the ports, and write the bench file that leads to them."""
    if path.exists() and not path.read_bytes().startswith(_HEAD.encode()) and path.stat().st_size:
        raise InputError(f"{path} exists and was not written by `imdlab sim serve`: choose another name")
    for name in (name for name, own in twin.file.devices.items() if own.driver.uses_library):
        hint = "Use `imdlab run` on this bench file, without serving it"
        raise InputError(f"{twin.file.path}: {name}.driver: its stand-in has no socket to serve. {hint}")
    table: dict[str, Any] = copy.deepcopy(twin.file.table)
    for name, address in server.resources().items():
        role, _, own = name.partition(".")
        device = table[role][own] if own else table[role]
        device.update(address)
        device.pop("timeout_s", None)
    table.get("safety", {}).pop("poll_s", None)
    options = {"host": HOST, "port": server.listen(Socketcand(twin)), "tcp_tune": True}
    table["can"] = {"interface": "socketcand", "channel": "can0", "options": options}
    table["twin"] = {"control": resource(server.listen(Control(twin, "control", None)))}
    table["twin"] |= {"operator": True} if twin.settings.operator else {}
    table |= {"name": f"{twin.file.name} (served)", "simulated": True}
    with replacing(path) as draft:
        draft.write_bytes((_HEAD + tomli_w.dumps({"version": 1} | table)).encode())


def serve(twin: Twin, server: Server) -> NoReturn:
    start_s, told = time.perf_counter(), 0
    while True:
        server.wait(_STEP_S)
        twin.advance(time.perf_counter() - start_s)
        server.drain()
        for act in twin.unsafe[told:]:
            print(f"unsafe: {act}", flush=True)
        told = len(twin.unsafe)
