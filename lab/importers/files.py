"""What kind of file this is, told by its content, and the limits on its size."""

import importlib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from lab.errors import BAD_INPUT, InputError
from lab.files import decode_text
from lab.importers.labels import find, listed

MAX_BYTES = 1_000_000_000
MAX_VALUES = 100_000_000
_SIGNATURES = {
    b"MDF     ": "mdf",
    b"UnFinMF ": "mdf",
    b"PAR1": "parquet",
    b"TDSm": "tdms",
    b"MATLAB": "mat",
    b"\x89HDF": "hdf5",
    b"PK\x03\x04": "xlsx",
    b"\xd0\xcf\x11\xe0": "xls",
    b"LOGG\x90": "blf",
    b"\x1f\x8b": "gzip",
    b"%PDF": "binary",
}
SIMULATED = "These frames come from a simulated bench, not from hardware."
# The headings of a table that is sure to hold CAN frames. Ours has signals, whatever they are called.
_CAN_TABLE = (
    r"(?i)^(?!time_s.bus.id.message)(?=.*\btime)(?=.*\b(arbitration_|can_?)?id\b)"
    r"(?=.*\b(extended|ide|dlc)\b)(?=.*\b(d1|data1?|databytes)\b)"
)
_TEXTS = {
    "busmaster": r"\A\*\*\*BUSMASTER",
    "crtd": r"^-?[\d.]+ \d*[RT](11|29) [\dA-Fa-f]+ ",
    "spice": r"\ATitle:[\s\S]*^Plotname:",
    "dbc": r"^(NS_ ?:|BO_ \d+ \w+ ?:|FormatVersion=\d|\s*<(AUTOSAR|NetworkDefinition)\b)",
    "candump": r"(?i)^[ \t]*(\([-\d.,: ]+\)[ \t]+\S+[ \t]+[\dA-F]+#|.*\S +[\dA-F]{3,8} +\[\d\d?\] )",
    "asc": r"(?i)^[ \t]*(base +(hex|dec)|-?[\d.,]+ +\d+ +\w+ +[RT]x +d )",
    "trc": r"(?i)^;(\$FILEVERSION|.*PCAN)",
    "can-table": _CAN_TABLE,  # last, as other logs name their columns too
}
CAN_LOGS = ("candump", "asc", "trc", "blf", "can-table", "busmaster", "crtd")


def kind_of(path: Path, max_bytes: int = MAX_BYTES) -> str:
    """One of the kinds above, `text` or `binary`. Refuses a file that is absent, empty or too large."""
    try:
        size = path.stat().st_size
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        start = head(path)
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}") from error
    if size > max_bytes:
        raise InputError(
            f"{path}: {size / 1e6:.0f} MB is over the limit of {max_bytes / 1e6:.0f} MB. Split the file."
        )
    for signature, kind in _SIGNATURES.items():
        if start.startswith(signature):
            return kind
    if path.suffix.lower() == ".mat" and b"\0" in start[:20]:
        return "mat"  # version 4, which PicoScope writes, has no signature
    text = decode_text(start)
    if not text.strip() and size == len(start):
        raise InputError(f"{path}: the file is empty")
    for kind, pattern in _TEXTS.items():
        if re.search(pattern, text, re.MULTILINE):
            return kind
    controls = sum(c < " " and c not in "\t\n\f\x1b" for c in text.rstrip("\0"))
    return "binary" if controls > len(text) / 20 else "text"


def head(path: Path, size: int = 4096) -> bytes:
    with path.open("rb") as file:
        return file.read(size)


def check_values(path: Path, count: int) -> None:
    """Refuse a compressed file that would not fit in memory, before unpacking it."""
    if count > MAX_VALUES:
        raise InputError(f"{path}: {count} values are over the limit of {MAX_VALUES}. Export a part of it.")


def extra(path: Path, module: str, name: str, job: str = "reading") -> ModuleType:
    """Import the library of the extra `name`."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise InputError(
            f"{path}: {job} {name.upper()} files needs {package}. "
            f'Run `pip install {package}`, or `pip install ".[{name}]"` in the imdlab checkout.'
        ) from error


@contextmanager
def parsing(path: Path, what: str) -> Iterator[None]:
    """Libraries raise almost anything on a damaged file."""
    try:
        yield
    except (*BAD_INPUT, MemoryError):
        raise
    except Exception as error:
        reason = str(error)[:200] or type(error).__name__
        raise InputError(f"{path}: this {what} is damaged or cut short: {reason}") from error


def choose(path: Path, names: list[str], wanted: str, what: str) -> int:
    """The index of the point, sheet or group that the user asked for."""
    if (index := find(wanted, names)) is None:
        raise InputError(f"{path}: there is no {what} {wanted!r}. Give --{what} one of {listed(names, 50)}.")
    return index
