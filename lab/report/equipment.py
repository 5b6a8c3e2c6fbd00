"""The instruments and the devices of a run, from their identities and the bench files that the run kept."""

import re
import tomllib
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from lab.recording.model import RunInfo
from lab.report.model import Cell, Column, Table

NOT_RECORDED = Cell("not recorded", "quiet")
_ROLES = {"supply": "Supply", "daq": "Data acquisition", "meter": "Multimeter", "rack": "Rack"}
_BENCH_FILE = re.compile(r"(?:(\d+)-)?bench-(\d+)-")


@dataclass(frozen=True)
class Instrument:
    """`table` is its name in the bench file. `bench` tells the benches of one pytest run apart."""

    bench: str
    table: str
    model: str
    serial: str
    firmware: str
    settings: dict[str, Any]

    @property
    def is_device(self) -> bool:
        return self.table.startswith("monitors.")

    @property
    def name(self) -> str:
        return _ROLES.get(self.table, self.table.partition(".")[2] or self.table)


def bench_tables(info: RunInfo, merged: bool = True) -> list[dict[str, Any]]:
    """The settings of each bench of the run, or else those of each file."""
    layers: dict[int, dict[int, dict[str, Any]]] = {1: {}}
    for name, text in info.files.items():
        if match := _BENCH_FILE.match(name):
            with suppress(tomllib.TOMLDecodeError):
                layers.setdefault(int(match[1] or 1), {})[int(match[2])] = tomllib.loads(text)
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
        if table != "can":  # its identity is its address
            model, serial, firmware = _identified(identity)
            serial = serial or str(settings.get("serial_number", ""))
            found.append(Instrument(bench, table, model, serial, firmware, settings))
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


def _due(instrument: Instrument, info: RunInfo) -> Cell:
    if not (due := str(instrument.settings.get("calibration_due", ""))[:10]):
        return NOT_RECORDED
    last_day = max([info.started, *info.resumed])[:10]
    return Cell(due, "error", "overdue") if due < last_day else Cell(due)


def _identified(identity: str) -> tuple[str, str, str]:
    """Model, serial number and firmware, from a reply to `*IDN?` or from a monitor's three fields."""
    parts = [part.strip() for part in re.sub(r"(?i)\s*\([^()]*\.dbc\)", "", identity).split(",")]
    if len(parts) > 3:
        return f"{parts[0]} {parts[1]}", "" if parts[2] == "0" else parts[2], " ".join(parts[3:]).strip()
    if len(parts) == 3 and re.match(r"[Vv]\d|\d+\.\d|$", parts[2]):
        return parts[0], parts[1], parts[2]
    if len(parts) == 3:
        return f"{parts[0]} {parts[1]}", parts[2], ""
    return ", ".join(parts), "", ""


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
