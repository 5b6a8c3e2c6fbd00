"""The syntax of an A2L file: nested blocks of words."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from dbc.errors import DbcError
from dbc.load import read_text

_TOKEN = re.compile(r'/\*.*?\*/|//[^\n]*|"(?:\\.|""|[^"\\])*"|(?:[^\s"/]|/(?![*/]))+', re.DOTALL)
_DEEPEST = 8


@dataclass
class Block:
    kind: str
    words: list[str] = field(default_factory=list)
    blocks: list["Block"] = field(default_factory=list)

    def within(self, kind: str) -> Iterator["Block"]:
        waiting = self.blocks[::-1]
        while waiting:
            block = waiting.pop()
            waiting += block.blocks[::-1]
            if block.kind == kind:
                yield block

    def named(self, kind: str, name: str) -> "Block":
        for block in self.within(kind):
            if block.words[:1] == [name]:
                return block
        raise ValueError(f"there is no {kind} {name}")

    def after(self, keyword: str, count: int = 1) -> list[str]:
        start = self.words.index(keyword) + 1 if keyword in self.words else len(self.words)
        return self.words[start : start + count]


def integer(word: str) -> int:
    return int(word, 16 if "x" in word.lower() else 10)


def number(word: str) -> float:
    return float(integer(word) if "x" in word.lower() else word)


def parse(path: Path) -> Block:
    open_blocks = [Block("")]
    tokens = _tokens(path, 0)
    for token in tokens:
        if token == "/begin":
            block = Block(next(tokens, ""))
            open_blocks[-1].blocks.append(block)
            open_blocks.append(block)
        elif token != "/end":
            open_blocks[-1].words.append(token)
        elif (kind := next(tokens, "")) != open_blocks.pop().kind or not open_blocks:
            raise ValueError(f"{path.name}: /end {kind[:40]} has no /begin, so the file is damaged")
    if len(open_blocks) > 1:
        raise ValueError(f"{path.name} ends inside a {open_blocks[-1].kind[:40]}, so it is cut short")
    return open_blocks[0]


def _tokens(path: Path, depth: int) -> Iterator[str]:
    """An included `.aml` file only describes the syntax, and is often not at hand."""
    if depth > _DEEPEST:
        raise ValueError(f"{path.name} includes itself")
    tokens = (match[0] for match in _TOKEN.finditer(a2l_text(path)) if match[0][:2] not in ("/*", "//"))
    for token in tokens:
        if token != "/include":
            yield token
            continue
        name = next(tokens, "").strip('"').replace("\\", "/")
        if not name.lower().endswith(".aml"):
            yield from _tokens(path.parent / name, depth + 1)


def a2l_text(path: Path) -> str:
    try:
        return read_text(path)
    except DbcError as error:
        raise ValueError(str(error).replace("a DBC", "an A2L").replace("the DBC", "the A2L")) from None
