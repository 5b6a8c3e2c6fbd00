"""Open a DBC file, ours or a user's."""

import codecs
import re
from functools import cache
from pathlib import Path

from cantools.database import Database, load_string

from dbc.errors import DbcError

MAX_BYTES = 20_000_000
_EXTENDED = 1 << 31
_MESSAGE = re.compile(r"^\s*BO_\s+(\d+)\s+(\w+)\s*:((?:.*\n\s*SG_\s)*.*)", re.MULTILINE)
_VALUE_TABLE = re.compile(r'^[ \t]*VAL_[ \t]+(\d+)\s+(\w+)(?:"(?:\\"|[^"])*+"|[^";])*+;', re.MULTILINE)
_IDENTIFIER = re.compile(r"\b((?:BO_|SG_|VAL_|SIG_VALTYPE_|SG_MUL_VAL_|SIG_GROUP_|BO_TX_BU_)[ \t]+)(\d+)")


def locate(name: str, folder: Path = Path()) -> Path:
    """The path of one of our DBCs, by its name without `.dbc`, or else of a file, relative to `folder`."""
    ours = Path(__file__).with_name(f"{Path(name).name.replace('-', '_')}.dbc")
    return ours if name == Path(name).stem and ours.exists() else folder / name


def read_text(path: Path) -> str:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise DbcError(f"{path}: too large for a DBC file; the limit is {MAX_BYTES // 10**6} MB")
        content = path.read_bytes()
    except OSError as error:
        raise DbcError(f"{path}: cannot read the DBC file: {error.strerror}") from error
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
    return re.sub(r"\r+\n?", "\n", text)


def load(path: Path, notes: list[str] | None = None) -> Database:
    """Read a DBC. What had to be repaired for that is added to `notes`."""
    text = read_text(path)
    if not _MESSAGE.search(text):
        raise DbcError(f"{path}: not a valid DBC file: it defines no message (BO_)")
    try:
        database, repairs = _parse(text)
    except Exception as error:
        reason = str(error).removeprefix("DBC: ").strip('"')[:300]
        raise DbcError(f"{path}: not a valid DBC file: {reason}") from error
    if notes is not None:
        notes += [f"{path.name}: {repair}" for repair in repairs]
    return database


@cache
def _parse(text: str) -> tuple[Database, tuple[str, ...]]:
    repairs: list[str] = []
    text = _mark_extended(_drop_orphans(text, repairs), repairs)
    database = load_string(text, "dbc", strict=False)
    assert isinstance(database, Database)
    return database, tuple(repairs)


def _drop_orphans(text: str, repairs: list[str]) -> str:
    """Editors leave the value tables of deleted signals behind, and cantools refuses the file for them."""
    signals = {
        (frame_id, signal)
        for frame_id, name, body in _MESSAGE.findall(text)
        for signal in re.findall(r"SG_\s+(\w+)", body)
        if name != "VECTOR__INDEPENDENT_SIG_MSG" or int(frame_id) == 0xC0000000
    }
    orphans = [match for match in _VALUE_TABLE.finditer(text) if match.groups() not in signals]
    for match in orphans:
        text = text.replace(match[0], "\n" * match[0].count("\n"))  # errors keep their line numbers
    if orphans:
        names = ", ".join(match[2] for match in orphans[:10])
        repairs.append(f"ignored {len(orphans)} value tables of signals that no message has: {names}.")
    return text


def _mark_extended(text: str, repairs: list[str]) -> str:
    """An identifier of more than 11 bits is an extended one, even if its writer left out the mark."""
    unmarked = {frame_id for frame_id, _, _ in _MESSAGE.findall(text) if 0x7FF < int(frame_id) < 1 << 29}
    if not unmarked:
        return text
    repairs.append(f"took {len(unmarked)} identifiers of more than 11 bits as extended.")
    return _IDENTIFIER.sub(lambda m: f"{m[1]}{int(m[2]) | _EXTENDED}" if m[2] in unmarked else m[0], text)
