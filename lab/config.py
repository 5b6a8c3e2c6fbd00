"""Reading the TOML files that people write: plans and bench files."""

import difflib
import re
import tomllib
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from lab.errors import InputError
from lab.files import decode_text

M = TypeVar("M", bound=BaseModel)
VERSION = 1
_LARGEST = 1_000_000
_DEEPEST = 32


def read_toml(path: Path) -> tuple[str, dict[str, Any]]:
    """The file's text, and its table without `version`. Field names may be in any letter case."""
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from error
    if len(content) > _LARGEST:
        raise InputError(f"{path}: over 1 MB, so this is not a plan or a bench file")
    text = decode_text(content)
    table = table_of(text, path)
    if str(version := table.pop("version", VERSION)) != str(VERSION):
        raise InputError(f"{path}: version: this imdlab reads version {VERSION}, not {version!r}")
    return text, table


def table_of(text: str, path: Path) -> dict[str, Any]:
    """The table of a plan's or a bench file's text, with its field names in lower case."""
    try:
        return _lowered(path, parse_toml(text.replace("\u00a0", " "), path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}{_hint(text, str(error))}") from error


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    """Like `tomllib.loads`, but refuses a depth at which Python would run out of stack, here or later."""
    too_deep = InputError(f"{path}: lists or tables are nested too deeply: the limit is {_DEEPEST} levels")
    # A key with thousands of dots would take tomllib minutes.
    if re.search(rf"(?m)^[\[ \t]*+(?:[\w\"' -]++\.){{{10 * _DEEPEST}}}", text):
        raise too_deep
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    level: list[Any] = [table]
    for _ in range(_DEEPEST):
        items = [item for outer in level for item in (outer.values() if isinstance(outer, dict) else outer)]
        level = [item for item in items if isinstance(item, dict | list)]
    if level:
        raise too_deep
    return table


def _lowered(path: Path, value: Any) -> Any:
    if isinstance(value, list):
        return [_lowered(path, item) for item in value]
    if not isinstance(value, dict):
        return value
    table = {}
    for key, item in value.items():
        name = key if key[:1].isdigit() else key.lower()  # 1M is not 1m
        if name in table:
            raise InputError(f"{path}: {name} is given twice, in different letter case")
        table[name] = item if name == "options" else _lowered(path, item)
    return table


def _hint(text: str, error: str) -> str:
    place = re.search(r"line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    if re.search("[“”„‘’]", line):
        return '. Use straight quotes: "'
    if "\\" in line:
        return ". Write a path with / or in 'single quotes'"
    if re.search(r"=\s*\[?\s*[-\d.]+(,\d|\s*[^\d\s.,\]#])", line):
        return '. Put a value with a unit or a decimal comma in quotes, as in "2,18 µF"'
    return ""


def validated(model: type[M], table: Any, path: Path, where: str = "") -> M:
    """Check a table against its model. The error names the file and each wrong field."""
    try:
        return model.model_validate(table, context={"folder": path.parent})
    except ValidationError as error:
        raise explained(error, model, path, where) from None


def explained(error: ValidationError, model: type[BaseModel], path: Path, where: str) -> InputError:
    return InputError("\n".join(f"{path}: {_problem(model, where, found)}" for found in error.errors()[:8]))


def _problem(model: type[BaseModel], where: str, found: Any) -> str:
    field = ".".join(str(part) for part in (where, *found["loc"]) if part != "")
    text = found["msg"].removeprefix("Value error, ")
    if found["type"] == "missing":
        text = "this field is required"
    elif found["type"] == "extra_forbidden":
        known = model.model_fields if len(found["loc"]) == 1 else ()
        text = "unknown field" + suggestion(found["loc"][-1], known)
    elif found["type"] != "value_error":
        text = f"{text[0].lower()}{text[1:]}, not {found['input']!r:.60}"
    return f"{field}: {text}" if field else text


def suggestion(name: object, known: Any) -> str:
    near = difflib.get_close_matches(str(name), list(known), 1)
    return f"; did you mean {near[0]}?" if near else f"; known: {', '.join(sorted(known))}" if known else ""


def plugin(kind: str, name: object, where: str) -> Any:
    """A driver or a procedure, ours or a user's, by its entry point."""
    found = entry_points(group=f"imdlab.{kind}s")
    wanted = next((entry for entry in found if entry.name.lower() == str(name).strip().lower()), None)
    if wanted is None:
        problem = "this field is required" if name is None else f"there is no {kind} {name!r}"
        raise InputError(f"{where}: {problem}{suggestion(name, found.names)}")
    try:
        return wanted.load()
    except ImportError as error:
        raise InputError(f"{where}: the {kind} {name} cannot be loaded: {error}") from error
