"""Quantities in words."""

import re
import tomllib
from functools import cache
from pathlib import Path

_IDENTIFIER = re.compile(r"[^\W_]+(_[^\W_]+)*")


@cache
def _table() -> dict[str, str]:
    return tomllib.loads(Path(__file__).with_name("quantities.toml").read_text(encoding="utf-8"))


@cache
def built_in(quantity: str) -> str | None:
    if quantity in _table():
        return _table()[quantity]
    for pattern, words in _table().items():
        if "*" in pattern and (match := re.fullmatch(pattern.replace("*", r"(\w+)"), quantity)):
            return words.format(match[1].replace("_", " "))
    return None


def in_words(quantity: str) -> str:
    """A user's own `alarm_delay` becomes "Alarm delay". What is not such a name stays as it was typed."""
    if words := built_in(quantity):
        return words
    if not _IDENTIFIER.fullmatch(quantity):
        return quantity
    words = quantity.replace("_", " ")
    return words[0].upper() + words[1:] if words.islower() else words
