"""Going through a long text file in bounded memory."""

import codecs
from collections.abc import Iterator
from pathlib import Path

from lab.files import decode_text, encoding_of

_LONGEST_LINE = 4_000_000


def blocks(path: Path, size: int) -> Iterator[bytes]:
    """Runs of whole lines that end in line feeds, in UTF-8 or Windows-1252. The file's last may lack one."""
    rest = b""
    for chunk in _chunks(path, size):
        rest += chunk
        # A carriage return at the very end may be half of a line end.
        end = rest.rfind(b"\n") + 1 or rest.rstrip(b"\r").rfind(b"\r") + 1
        if not end and len(rest) > _LONGEST_LINE:
            end = len(rest)
        if end:
            yield _with_line_feeds(rest[:end])
            rest = rest[end:]
    if last := rest.rstrip(b"\x1a"):
        yield _with_line_feeds(last)


def as_text(block: bytes) -> str:
    try:
        return block.decode()
    except UnicodeDecodeError:
        return block.decode("cp1252", "replace")


def split(block: str) -> list[str]:
    return block.removesuffix("\n").split("\n")


def tail(path: Path, size: int = 8192) -> str:
    """The end of the file, which may start within a line."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - size, 0) // 4 * 4)
        return decode_text(file.read())


def _chunks(path: Path, size: int) -> Iterator[bytes]:
    with path.open("rb") as file:
        chunk = file.read(size)
        encoding = encoding_of(chunk)
        wide = None if encoding == "utf-8-sig" else codecs.getincrementaldecoder(encoding)("replace")
        chunk = chunk.removeprefix(codecs.BOM_UTF8)
        while chunk:
            yield wide.decode(chunk).encode() if wide else chunk
            chunk = file.read(size)


def _with_line_feeds(block: bytes) -> bytes:
    if b"\r" not in block:
        return block
    return block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
