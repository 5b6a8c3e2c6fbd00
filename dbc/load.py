"""Open a CAN database, ours or a user's: DBC, ARXML, KCD or SYM."""

import codecs
import logging
import re
from collections import defaultdict
from functools import cache
from pathlib import Path

from cantools.database import Database, load_string
from cantools.database.can import Message, Signal

from dbc.attributes import attributes
from dbc.errors import DbcError
from dbc.other_formats import current_sym, marked_kcd
from dbc.repair import Repairs, definitions
from dbc.statements import statements

MAX_BYTES = 100_000_000
_FORMATS = {
    "arxml": r"<(\w+:)?AUTOSAR\b",
    "kcd": r"<(\w+:)?NetworkDefinition\b",
    "sym": r"(?m)^\s*FormatVersion=",
}


def locate(name: str, folder: Path = Path()) -> Path:
    """The path of one of our DBCs, by its name without `.dbc`, or else of a file, relative to `folder`."""
    ours = Path(__file__).with_name(f"{Path(name).name.replace('-', '_')}.dbc")
    return ours if name == Path(name).stem and ours.exists() else folder / name


def read_text(path: Path) -> str:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise DbcError(f"{path}: too large for a CAN database; the limit is {MAX_BYTES // 10**6} MB")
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
    """Read a database, whose format is told by its content. What had to be repaired is added to `notes`."""
    text = read_text(path)
    kind = next((kind for kind, mark in _FORMATS.items() if re.search(mark, text[:20_000])), "dbc")
    try:
        database, repairs = _parse(text, kind)
    except Exception as error:
        reason = re.sub(r"^[A-Z]+: ", "", str(error)).strip('"')[:300] or type(error).__name__
        if isinstance(error.__cause__ or error, TypeError | AttributeError | LookupError) and kind != "dbc":
            raise DbcError(
                f"{path}: cantools cannot read this {kind.upper()} file ({reason}). Export it as a DBC."
            ) from error
        raise DbcError(f"{path}: not a valid {kind.upper()} file: {reason}") from error
    if notes is not None:
        notes += [f"{path.name}: {repair}" for repair in repairs]
    return database


@cache
def _parse(text: str, kind: str) -> tuple[Database, tuple[str, ...]]:
    repairs = Repairs()
    if kind == "dbc":
        database = _repaired(text, repairs)
    else:
        mend = {"sym": current_sym, "kcd": marked_kcd}.get(kind)
        database = _with_cantools((mend(text, repairs) if mend else text).lstrip(), kind)
    if not database.messages:
        raise ValueError("it defines no message")
    by_id = defaultdict(list)
    for message in database.messages:
        by_id[message.bus_name, message.frame_id, message.is_extended_frame].append(message.name)
        _settle_signals(message, repairs)
    for *others, last in by_id.values():
        if others:
            repairs.add(
                "used the last message for {} identifiers that have several", f"{last} (not {others[0]})"
            )
    return database, tuple(repairs.notes())


def _with_cantools(text: str, kind: str) -> Database:
    """What cantools logs about names that occur twice is in our notes, where it matters."""
    logger = logging.getLogger("cantools")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        database = load_string(text, kind, strict=False)
    finally:
        logger.setLevel(level)
    assert isinstance(database, Database)
    return database


def _repaired(text: str, repairs: Repairs) -> Database:
    found = list(statements(text))
    if not any(statement.keyword == "BO_" for statement in found):
        raise ValueError("it defines no message (BO_)")
    lines, optional = definitions(found, repairs), attributes(found, repairs)

    def load_with(names: list[str]) -> Database:
        return _with_cantools("\n".join(lines + [line for name in names for line in optional[name]]), "dbc")

    def refused(names: list[str]) -> list[str]:
        try:
            load_with(names)
        except Exception:
            middle = len(names) // 2
            return refused(names[:middle]) + refused(names[middle:]) if middle else names
        return []

    try:
        database = load_with(list(optional))
    except Exception:
        load_with([])  # raises if the fault is not in the attributes
        for name in refused(list(optional)):
            repairs.add("ignored {} attributes whose values do not fit their definition", name)
            del optional[name]
        database = load_with(list(optional))
    _restore_names(database, {alias: name for name, alias in repairs.aliases.items()})
    if re.search(r'(?mi)^\s*BA_\s+"ProtocolType"\s+"J1939"', text):
        for message in database.messages:
            message.protocol = "j1939" if message.is_extended_frame else message.protocol
    return database


def _restore_names(database: Database, names: dict[str, str]) -> None:
    if not names:
        return
    for message in database.messages:
        message.name = names.get(message.name, message.name)
        for signal in message.signals:
            signal.name = names.get(signal.name, signal.name)
            if signal.multiplexer_signal in names:
                signal.multiplexer_signal = names[signal.multiplexer_signal]
        message.refresh(strict=False)
    database.refresh()


def _settle_signals(message: Message, repairs: Repairs) -> None:
    first: dict[str, Signal] = {}
    for signal in message.signals:
        # cantools gives a value table or a type only to the first of the signals that share its name.
        namesake = first.setdefault(signal.name, signal)
        if signal is not namesake and signal.length == namesake.length:
            for one, other in ((signal, namesake), (namesake, signal)):
                one.choices = one.choices or other.choices
                one.is_float = one.is_float or other.is_float
        if signal.is_float and signal.length not in (16, 32, 64):
            raise ValueError(
                f"{message.name}.{signal.name} is a float of {signal.length} bits. Give it 32 or 64."
            )
        if signal.scale == 0:
            repairs.add("found {} signals with a factor of 0, which always read their offset", signal.name)
