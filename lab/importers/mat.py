"""Waveforms in MATLAB's files: vectors, a matrix, or a struct of them."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from lab.importers import labels
from lab.importers.binary import floats
from lab.importers.files import check_values, parsing
from lab.importers.group import Column, Group


def read_mat(path: Path, notes: list[str]) -> list[Group]:
    with parsing(path, "MAT file"):
        found = _load(path)
    single = {labels.key(n.rpartition(".")[2]): value.item() for n, value in found.items() if value.size == 1}
    arrays = {name: value for name, value in found.items() if value.size > 1 and value.dtype.kind in "biuf"}
    count = max((max(value.shape) for value in arrays.values()), default=0)
    units = {True: single.get("horizontalunits", ""), False: single.get("verticalunits", "")}
    columns = []
    for label, value in arrays.items():
        if max(value.shape) != count or value.ndim > 2:
            notes.append(f"Skipped {label!r}, which is no column of {count} samples.")
            continue
        table = np.atleast_2d(value if value.shape[-1] == count else value.T)
        name, unit = labels.split(label)
        for number, values in enumerate(table, 1):
            known = unit or str(units[labels.is_time(name)])
            columns.append(Column(f"{name} {number}" if len(table) > 1 else name, known, floats(values)))
    step_s = _first(single, "sampleinterval", "tinterval", "dt") or 1 / (
        _first(single, "fs", "samplerate") or np.inf
    )
    return [Group(columns, start_s=_first(single, "tstart", "t0"), step_s=step_s or None)] if columns else []


def _load(path: Path) -> dict[str, np.ndarray]:
    import h5py
    from scipy.io import loadmat, whosmat

    if not h5py.is_hdf5(path):
        with path.open("rb") as file:
            check_values(path, sum(int(np.prod(shape)) for _, shape, _ in whosmat(file)))
            return dict(_variables("", loadmat(file, simplify_cells=True)))
    with h5py.File(path, "r") as file:  # version 7.3
        names: list[str] = []
        file.visit(names.append)
        datasets = [file[n] for n in names if n[0] != "#" and isinstance(file[n], h5py.Dataset)]
        check_values(path, sum(dataset.size for dataset in datasets))
        numeric = [dataset for dataset in datasets if dataset.attrs.get("MATLAB_class") != b"char"]
        return {dataset.name[1:].replace("/", "."): np.squeeze(dataset[()]) for dataset in numeric}


def _variables(prefix: str, struct: dict[str, Any]) -> Iterator[tuple[str, np.ndarray]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _variables(f"{prefix}{name}.", value)
        elif not name.startswith("__") and isinstance(value, np.ndarray | float | int | str):
            yield prefix + name, np.asarray(value)


def _first(settings: dict[str, Any], *names: str) -> float:
    return next((float(settings[n]) for n in names if isinstance(settings.get(n), float | int)), 0.0)
