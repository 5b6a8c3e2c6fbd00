"""Tables in which a column says, row by row, which channel a reading is from or which unit it has."""

from dataclasses import replace

import numpy as np

from lab.importers import labels
from lab.importers.group import Column, Group

UNIT = r"units?"
CHANNEL = r"channel(name|id|no|number)?|sensor(name|id)?|signal(name)?|tag(name)?"
_READING = r"reading|value|measurement|result"
_MOST_CHANNELS = 80


def taken_apart(group: Group, notes: list[str]) -> list[Group]:
    """A group for each channel and each kind of unit, so that no two of them share a column."""
    return [part for one in _by_channel(group, notes) for part in _with_units(one, notes)]


def _by_channel(group: Group, notes: list[str]) -> list[Group]:
    nameless = any(labels.is_called(column.name, _READING) for column in group.columns)
    for column in group.columns:
        if labels.is_called(column.name, CHANNEL) and (names := _channels(column, nameless)):
            notes.append(
                f"The rows are from {len(names)} channels, which were kept apart by {column.name!r}."
            )
            others = replace(group, columns=[c for c in group.columns if c is not column])
            return [_part(others, column.values == code, name) for code, name in names.items()]
    return [group]


def _channels(column: Column, nameless: bool) -> dict[float, str]:
    """The name for each value in the column, or nothing if it is a channel or a state itself.

    `nameless` is true if the table has a column of readings that does not say of what.
    """
    codes = np.unique(column.values)
    scanned = np.count_nonzero(np.diff(column.values)) > 0.9 * (len(column.values) - 1)
    if not 1 < len(codes) <= _MOST_CHANNELS or not (scanned or nameless):
        return {}
    if column.words:
        return {code: column.words[int(code)] or "unnamed" for code in codes}
    numbered = (codes % 1 == 0).all() and codes[0] >= 0 and len(column.values) >= 3 * len(codes)
    measured = column.unit or labels.key(column.name) in ("signal", "sensor")
    return {code: f"{code:.0f}" for code in codes} if numbered and not measured else {}


def _with_units(group: Group, notes: list[str]) -> list[Group]:
    columns = list(group.columns)
    for i, column in enumerate(group.columns):
        if not column.words:
            continue
        columns[i] = Column(column.name, "", np.full(len(column.values), np.nan))
        owner = _owner(columns, i, column.words) if labels.is_called(column.name, UNIT) else None
        if owner is None:
            continue
        bases, factors = zip(*(labels.base_unit(word) or (word, 1) for word in column.words), strict=True)
        codes = column.values.astype(int)
        found = list(dict.fromkeys(bases[code] for code in np.unique(codes) if bases[code]))
        if len(found) > 1:
            name = columns[owner].name
            notes.append(f"{name!r} holds {labels.listed(found)} by turns, which were kept apart.")
            of_row = np.array([base or found[0] for base in bases])[codes]
            return [p for base in found for p in _with_units(_part(group, of_row == base, base), notes)]
        values = columns[owner].values * np.take(factors, codes)
        columns[owner] = replace(columns[owner], unit=found[0] if found else "", values=values)
    return [replace(group, columns=columns)]


def _owner(columns: list[Column], place: int, words: tuple[str, ...]) -> int | None:
    """The column that these words are the units of. They might as well name the units under test."""
    bare = [i for i, column in enumerate(columns) if not column.unit and i != place]
    readings = [i for i in bare if labels.is_called(columns[i].name, _READING)]
    if place - 1 in bare:  # Fluke numbers its rows under `Reading`
        readings = [i for i in readings if i == place - 1 or (np.diff(columns[i].values) % 1).any()]
    if place - 1 in readings or (place - 1 in bare and not readings and any(map(labels.base_unit, words))):
        return place - 1
    return readings[0] if readings else None


def _part(group: Group, rows: np.ndarray, name: str) -> Group:
    columns = [replace(column, values=column.values[rows]) for column in group.columns]
    return replace(group, columns=columns, name=f"{group.name} {name}".strip(), tag=f"{group.tag}@{name}")
