"""Read the recordings, logs and tables that labs have."""

import math
import re
from dataclasses import replace
from pathlib import Path

from instruments.units import parse
from lab.errors import InputError
from lab.importers import binary, lines, mat, spice
from lab.importers.assemble import aligned, assemble, merge, unique
from lab.importers.clock import Timing
from lab.importers.files import SIMULATED, choose, kind_of
from lab.importers.group import Group
from lab.importers.text import BLOCK_BYTES, read_columns
from lab.importers.waveforms import Waveforms
from lab.importers.workbook import read_text

__all__ = ["Waveforms", "load_waveforms"]

_READERS = {
    "mdf": binary.read_mdf,
    "tdms": binary.read_tdms,
    "parquet": binary.read_parquet,
    "mat": mat.read_mat,
    "spice": spice.read_spice,
}


def load_waveforms(
    path: Path,
    time: str | int | None = None,
    time_unit: str | None = None,
    *,
    time_step: str | float | None = None,
    decimal: str | None = None,
    point: str | None = None,
) -> Waveforms:
    """Read a recording, whatever its format. The keywords are the options in `lab.cli.import_options`."""
    path, timing = Path(path), Timing(time, time_unit, _step_s(time_step))
    notes: list[str] = []
    kind = kind_of(path)
    simulated = kind == "spice"
    if kind == "hdf5":
        from lab.importers.run_file import read_waveform

        groups, simulated = read_waveform(path, point)
    elif kind in _READERS:
        groups = _READERS[kind](path, notes)
        simulated |= SIMULATED in notes or any(c.name == "simulated" for g in groups for c in g.columns)
    else:
        groups = _read_columns(path, kind, point, decimal, notes)
        simulated = _from_simulation([column.name for column in groups[0].columns])
    if point is not None and kind in ("mdf", "tdms"):
        groups = [groups[choose(path, unique([group.name for group in groups]), point, "group")]]
    elif point is not None and kind not in ("hdf5", "xlsx"):
        notes.append(f"Ignored --point {point}: this file has no points, sheets or groups.")
    found = _merged(path, groups, timing, notes)
    return replace(found, notes=(*notes, *found.notes), simulated=simulated)


def _read_columns(
    path: Path, kind: str, sheet: str | None, decimal: str | None, notes: list[str]
) -> list[Group]:
    if kind == "text":
        blocks = map(lines.as_text, lines.blocks(path, BLOCK_BYTES))
        return read_columns(str(path), blocks, lines.tail(path), None, decimal, notes)
    text = read_text(path, kind, sheet, notes)
    return read_columns(str(path), iter([text]), text[-5000:], "\t", decimal, notes)


def _merged(path: Path, groups: list[Group], timing: Timing, notes: list[str]) -> Waveforms:
    """All groups that can be read. One of settings or events must not keep the user from the others."""
    parts, names, errors = [], [], []
    for group in groups:
        try:
            parts.append(assemble(str(path), group, timing))
            names.append(group.name)
        except InputError as error:
            errors.append(error)
            notes.append(f"Skipped the group {group.name!r}: {str(error).removeprefix(f'{path}: ')}")
    if not parts:
        raise errors[0] if errors else InputError(" ".join([f"{path}: the file holds no samples.", *notes]))
    return merge(aligned(parts), names)


def _from_simulation(names: list[str]) -> bool:
    """SPICE's names, or the column that `imdlab decode` adds for a simulated run."""
    return "simulated" in names or all(re.match(r"(?i)time$|[vi]x?\(.+\)$", name) for name in names)


def _step_s(time_step: str | float | None) -> float | None:
    if time_step is None:
        return None
    try:
        step_s = parse(time_step, "s")
    except ValueError as error:
        raise InputError(f"--time-step: {error}") from error
    if not 0 < step_s < math.inf:
        raise InputError(f"--time-step {time_step}: give a time above zero, such as 1ms")
    return step_s
