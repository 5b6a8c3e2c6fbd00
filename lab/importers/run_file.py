"""The waveforms and CAN frames of one point in imdlab's own `run.h5`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path

import h5py

from dbc.frames import Frames
from lab.errors import InputError
from lab.importers.files import check_values, choose, parsing
from lab.importers.group import Column, Group
from lab.importers.labels import listed
from lab.recording.build import FORMAT, VERSION

_ORDER = ("time_s", "vp", "vn", "u", "interlock")


def read_waveform(path: Path, point: str | None) -> tuple[list[Group], bool]:
    """The point's channels, and whether the bench was simulated."""
    with _point(path, point, "waveform") as (part, simulated):
        names = [name for name in _ORDER if name in part] + [name for name in part if name not in _ORDER]
        columns = [
            Column(name.removesuffix("_s"), part[name].attrs.get("unit", ""), part[name][()].astype(float))
            for name in names
        ]
        return [Group(columns)], simulated


def read_frames(path: Path, point: str | None) -> tuple[Frames, bool]:
    with _point(path, point, "can") as (part, simulated):
        return Frames(**{field.name: part[field.name][()] for field in fields(Frames)}), simulated


@contextmanager
def _point(path: Path, point: str | None, part: str) -> Iterator[tuple[h5py.Group, bool]]:
    with parsing(path, "HDF5 file"), h5py.File(path, "r") as file:
        if file.attrs.get("format") != FORMAT:
            raise InputError(f"{path}: this HDF5 file is not a run of imdlab. Export its channels as CSV.")
        if (version := file.attrs["format_version"]) > VERSION:
            raise InputError(f"{path}: the run has format version {version}. Update imdlab to read it.")
        ids = [name for name, group in file.get("points", {}).items() if part in group]
        if not ids:
            raise InputError(f"{path}: no point of this run has {part} data")
        if point is None and len(ids) > 1:
            raise InputError(f"{path}: the run has {len(ids)} points. Give --point one of {listed(ids, 50)}.")
        found = file["points"][ids[0 if point is None else choose(path, ids, point, "point")]][part]
        check_values(path, sum(len(dataset) for dataset in found.values()))
        yield found, bool(file.attrs["simulated"])
