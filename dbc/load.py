"""Open a DBC file, ours or a user's."""

from functools import cache
from pathlib import Path

from cantools.database import Database, load_string

from dbc.errors import DbcError


def locate(name: str, folder: Path = Path()) -> Path:
    """The path of one of our DBCs, by its name without `.dbc`, or else of a file, relative to `folder`."""
    ours = Path(__file__).with_name(f"{Path(name).name.replace('-', '_')}.dbc")
    return ours if name == Path(name).stem and ours.exists() else folder / name


def read_text(path: Path) -> str:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise DbcError(f"{path}: cannot read the DBC file: {error.strerror}") from error
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace")


def load(path: Path) -> Database:
    try:
        return _parse(read_text(path))
    except DbcError:
        raise
    except Exception as error:
        raise DbcError(f"{path}: not a valid DBC file: {error}") from error


@cache
def _parse(text: str) -> Database:
    database = load_string(text, "dbc", strict=False)
    assert isinstance(database, Database)
    return database
