"""Turn a journal into `run.h5`, in little memory, and put the file in place only once it is whole."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from instruments.roles import SIGNALS, Table
from lab.errors import InputError
from lab.files import replacing
from lab.recording.journal import Entry, entries
from lab.recording.model import PointResult, RunInfo

FORMAT, VERSION = "imdlab-run", 2
_UNITS = SIGNALS | {"time_s": "s"}
_BLOCKS_HELD, _ROWS_HELD = 150, 100_000
_CHUNK_ROWS = {"waveform": 16384, "can": 16384}


def build(journal: Path, target: Path) -> None:
    with replacing(target) as draft, draft.open("x+b") as raw, h5py.File(raw, "w") as file:
        builder = _Builder(file)
        for entry in entries(journal):
            builder.take(entry)
        if "plan" not in builder.info:
            raise InputError(f"{journal}: the run ended before anything was recorded")
        builder.finish()


class _Builder:
    def __init__(self, file: h5py.File) -> None:
        self.info: dict[str, Any] = {}
        self._file = file
        self._points = file.create_group("points", track_order=True)
        self._point = ""
        self._results: dict[str, PointResult] = {}
        self._blocks: dict[str, list[Table]] = {}
        self._events: list[tuple[float, str, str]] = []
        self._warnings: list[str] = []
        self._damaged = 0

    def take(self, entry: Entry) -> None:
        fields = entry.fields
        if entry.kind == "run":
            self._move_to("")
            self.info |= fields
        elif entry.kind == "point":
            self._begin(PointResult.model_validate(fields))
        elif entry.kind == "result":
            self._results[fields["id"]] = PointResult.model_validate(fields)
            self._move_to("")
        elif entry.kind == "capture":
            group = self._group()
            spans = [*group.attrs.get("captures_s", ()), (fields["start_s"], fields["end_s"])]
            group.attrs["captures_s"] = spans
        elif entry.kind == "event":
            self._events.append((fields["time_s"], self._point, fields["text"]))
        elif entry.kind == "warning":
            self._warnings.append(fields["text"])
        elif entry.kind == "damage":
            self._damaged += fields["bytes"]
        for name, table in entry.tables.items():
            self._blocks.setdefault(name, []).append(table)
            if len(self._blocks[name]) >= _BLOCKS_HELD or len(table["time_s"]) >= _ROWS_HELD:
                self._flush(name)

    def finish(self) -> None:
        self._move_to("")
        if self._damaged:
            self._warnings.append(
                f"{self._damaged} bytes of the journal were cut off or damaged, and left out"
            )
        info = RunInfo.model_validate(
            self.info | {"warnings": [*dict.fromkeys(self.info.get("warnings", []) + self._warnings)]}
        )
        file = self._file
        file.attrs.update(format=FORMAT, format_version=VERSION, simulated=info.simulated)
        file["run"] = info.model_dump_json(exclude={"files"})
        settings = file.create_group("settings", track_order=True)
        for name, text in info.files.items():
            settings[name] = _text(text)
        for point, result in self._results.items():
            self._points.require_group(point)["result"] = result.model_dump_json()
        events = file.create_group("events")
        events["time_s"] = np.array([event[0] for event in self._events], float)
        events["time_s"].attrs["unit"] = "s"
        for place, name in ((1, "point"), (2, "text")):
            texts = [_text(str(event[place])) for event in self._events]
            events.create_dataset(name, (len(texts),), h5py.string_dtype(), texts or None)

    def _begin(self, result: PointResult) -> None:
        self._move_to(result.id)
        if result.id in self._points:  # an attempt that did not finish, before the run was resumed
            kept = self._file.require_group("abandoned")
            self._file.move(f"points/{result.id}", f"abandoned/{len(kept) + 1}-{result.id}")
        self._points.create_group(result.id)
        self._results[result.id] = result

    def _move_to(self, point: str) -> None:
        for name in list(self._blocks):
            self._flush(name)
        self._point = point

    def _group(self) -> h5py.Group:
        return self._file.require_group(f"points/{self._point}" if self._point else "between")

    def _flush(self, name: str) -> None:
        blocks, group = self._blocks.pop(name), self._group().require_group(name)
        # A frame that we sent is recorded before those that were still on their way.
        order = np.concatenate([block["time_s"] for block in blocks]).argsort(kind="stable")
        for key in blocks[0]:
            columns = [block[key] for block in blocks]
            if columns[0].ndim == 2:  # payloads are 8 bytes wide, until a CAN FD frame comes
                width = max(column.shape[1] for column in columns)
                columns = [c if c.shape[1] == width else np.pad(c, ((0, 0), (0, 56))) for c in columns]
            _extend(group, key, np.concatenate(columns)[order], _CHUNK_ROWS.get(name, 1024))


def _extend(group: h5py.Group, key: str, rows: np.ndarray, chunk_rows: int) -> None:
    if key not in group:
        chunks = (chunk_rows, *rows.shape[1:])
        packing = {"compression": "gzip", "compression_opts": 1, "shuffle": True, "fletcher32": True}
        dataset = group.create_dataset(key, data=rows, maxshape=(None,) * rows.ndim, chunks=chunks, **packing)
        dataset.attrs["unit"] = _UNITS.get(key, "")
        return
    dataset = group[key]
    start = len(dataset)
    dataset.resize((start + len(rows), *np.maximum(dataset.shape[1:], rows.shape[1:]).astype(int)))
    dataset[(slice(start, None), *(slice(width) for width in rows.shape[1:]))] = rows


def _text(text: str) -> str:
    """HDF5 takes neither a NUL nor half a surrogate pair."""
    return text.encode("utf-8", "replace").decode().replace("\0", "\ufffd")
