"""Reading the command table that a bench file's `[supply]` names."""

from pathlib import Path
from typing import Any

from instruments.supplies.table import SHIPPED, SupplyTable
from lab.config import read_toml, validated
from lab.errors import InputError


def with_commands(supply: dict[str, Any], bench: Path, texts: dict[str, str]) -> dict[str, Any]:
    """`supply` with the table itself in place of its name. The file's text is added to `texts`."""
    driver = str(supply.get("driver")).strip().lower()
    if driver in SHIPPED:
        _read(SHIPPED[driver], texts)
        return supply
    name = supply.get("table")
    if driver != "scpi-supply" or not isinstance(name, str):
        return supply
    path = SHIPPED.get(name.strip().lower(), Path(name))
    if not (path.is_absolute() and path.is_file()):  # one beside its bench file is absolute by now
        hint = f"Name a file beside the bench file, or one of {', '.join(SHIPPED)}"
        raise InputError(f"{bench}: supply.table: there is no table {name!r}. {hint}")
    return supply | {"table": _read(path, texts)}


def _read(path: Path, texts: dict[str, str]) -> SupplyTable:
    text, table = read_toml(path)
    texts[f"supply-{path.name}"] = text
    return validated(SupplyTable, table, path)
