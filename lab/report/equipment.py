"""The instruments and the devices of a run, from their identities and the bench files that the run kept."""

import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from lab.config import table_of
from lab.errors import InputError
from lab.recording.model import RunInfo
from lab.report.model import Cell, Column, Table

NOT_RECORDED = Cell("not recorded", "quiet")
_ROLES = {"supply": "Supply", "daq": "Data acquisition", "meter": "Multimeter", "rack": "Rack"}
_ROLES |= {"interlock": "Interlock"}
_PARTS = {"relays": "relays", "rp": "Rp", "rn": "Rn", "cp": "Cp", "cn": "Cn"}
_PARTS |= {"fault_p": "fault on +", "fault_n": "fault on −"}
_PART = re.compile(rf"(?:^|; )({'|'.join(_PARTS)}): ")
_DESCRIPTION = re.compile(r"(?i)\s*\((?:[^()]|\([^()]*\))*\.(?:dbc|a2l)\)")
_BENCH_FILE = re.compile(r"(?:(\d+)-)?bench-(\d+)-")


@dataclass(frozen=True)
class Instrument:
    """`table` is its name in the bench file. `bench` tells the benches of one pytest run apart.

    `part` is set for one of several instruments that make up a rack.
    """

    bench: str
    table: str
    part: str
    model: str
    serial: str
    firmware: str
    settings: dict[str, Any]

    @property
    def is_device(self) -> bool:
        return self.table.startswith("monitors.")

    @property
    def name(self) -> str:
        role = _ROLES.get(self.table, self.table.partition(".")[2] or self.table)
        return f"{role}, {_PARTS[self.part]}" if self.part else role


def bench_tables(info: RunInfo, merged: bool = True) -> list[dict[str, Any]]:
    """The settings of each bench of the run, or else those of each file."""
    layers: dict[int, dict[int, dict[str, Any]]] = {1: {}}
    for name, text in info.files.items():
        if match := _BENCH_FILE.match(name):
            with suppress(InputError):
                layers.setdefault(int(match[1] or 1), {})[int(match[2])] = table_of(text, Path(name))
    if not merged:
        return [table for own in layers.values() for table in own.values()]
    return [_extended(layers[1] | layers.get(number, {})) for number in range(1, max(layers) + 1)]


def instruments(info: RunInfo) -> list[Instrument]:
    tables, found = bench_tables(info), []
    benches: dict[str, int] = {}
    for key, identity in info.identities.items():
        match = re.fullmatch(r"(?:(.*?) )?((?:monitors|instruments)\..+|\S+)", key)
        bench, table = (match[1] or "", match[2]) if match else ("", key)
        number = benches.setdefault(bench, len(benches))
        settings = tables[number] if number < len(tables) else tables[0]
        for part in table.split(".", 1):
            settings = settings.get(part) or {}
        if table == "can":  # its identity is its address
            continue
        for part, text in _parts(identity).items():
            own = settings.get(part, {}) if part not in ("", "relays") else settings
            model, serial, firmware = _identified(text)
            if not (serial or firmware):
                model = str(own.get("make_and_model", "")) or model
            serial = serial or str(own.get("serial_number", ""))
            found.append(Instrument(bench, table, part, model, serial, firmware, own))
    return found


def table(info: RunInfo) -> Table:
    titles = {"Role": 2.1, "Make and model": 4.6, "Serial number": 1.9, "Firmware": 2.6}
    titles |= {"Calibrated on": 1.7, "Calibration due": 1.9}
    rows = [
        [
            Cell(own.name),
            Cell(own.model, note=own.bench),
            Cell(own.serial) if own.serial else NOT_RECORDED,
            Cell(own.firmware),
            Cell(str(own.settings["calibrated_on"])) if "calibrated_on" in own.settings else NOT_RECORDED,
            _due(own, info),
        ]
        for own in instruments(info)
        if not own.is_device
    ]
    return Table([Column(title, width) for title, width in titles.items()], rows)


def is_overdue(instrument: Instrument, info: RunInfo) -> bool:
    due = str(instrument.settings.get("calibration_due", ""))[:10]
    return bool(due) and due < max([info.started, *info.resumed])[:10]


def _due(instrument: Instrument, info: RunInfo) -> Cell:
    if not (due := str(instrument.settings.get("calibration_due", ""))[:10]):
        return NOT_RECORDED
    return Cell(due, "error", "overdue") if is_overdue(instrument, info) else Cell(due)


def _parts(identity: str) -> dict[str, str]:
    """A rack of decade boxes lists the identity of each, as in `rp: ...; rn: ...`."""
    before, *listed = _PART.split(identity)
    return {"": identity} if before or not listed else dict(zip(listed[::2], listed[1::2], strict=True))


def _identified(identity: str) -> tuple[str, str, str]:
    """Model, serial number and firmware, from a reply to `*IDN?` or from a monitor's three fields."""
    identity = _DESCRIPTION.sub("", identity)
    mainframe, _, module = identity.partition(" with a ")
    if module and mainframe.count(",") > 2:
        model, serial, firmware = _identified(mainframe)
        return f"{model} with a {module}", serial, firmware
    parts = [part.strip() for part in identity.split(",")]
    if len(parts) == 3 and parts[1].startswith("software "):
        return parts[0], "", ", ".join(parts[1:])
    if len(parts) < 3 or re.match(r"[a-z]+ [a-z]", parts[1]):  # a description in words
        return ", ".join(parts), "", ""
    if len(parts) > 3:
        return f"{parts[0]} {parts[1]}", "" if parts[2] == "0" else parts[2], " ".join(parts[3:]).strip()
    if re.match(r"[Vv]\d|\d+\.\d|$", parts[2]):
        return parts[0], parts[1], parts[2]
    return f"{parts[0]} {parts[1]}", parts[2], ""


def _extended(layers: dict[int, dict[str, Any]]) -> dict[str, Any]:
    """The first file, over those that it extends."""
    whole: dict[str, Any] = {}
    for depth in sorted(layers):
        whole = _over(whole, layers[depth])
        if "extends" not in layers[depth]:
            break
    return whole


def _over(child: dict[str, Any], parent: dict[str, Any]) -> dict[str, Any]:
    both = [key for key, own in child.items() if isinstance(own, dict) and isinstance(parent.get(key), dict)]
    return parent | child | {key: _over(child[key], parent[key]) for key in both}
