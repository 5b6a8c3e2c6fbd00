"""Quantities in words."""

import re
import tomllib
from functools import cache
from pathlib import Path

SIGNALS = {"r": "R", "r_uncorrected": "R uncorrected", "rp": "Rp", "rn": "Rn", "cy": "Cy"}
SIGNALS |= {"u": "Bus", "vp": "Vp", "vn": "Vn", "device_error": "device error", "self_test": "self test"}
SIGNALS |= {"lead_p_fault": "+ lead fault", "lead_n_fault": "− lead fault", "chassis_fault": "chassis fault"}

_JOINED = re.compile(r"(?<![\w.`-])[a-z][a-z0-9]*(?:_[a-z0-9]+)+(?![\w`-])")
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
    return built_in(quantity) or plain(quantity)


def on_an_axis(label: str) -> str:
    """The chart of drift calls its rows `plan.quantity`."""
    plan, _, quantity = label.rpartition(".")
    words = built_in(quantity) if plan else None
    return f"{words} ({plan})" if words else within(label)


def plain(name: str) -> str:
    """A user's own `alarm_delay` becomes "Alarm delay". What is not such a name stays as it was typed."""
    if not _IDENTIFIER.fullmatch(name):
        return name
    words = name.replace("_", " ")
    return words[0].upper() + words[1:] if words.islower() else words


def within(text: str) -> str:
    """A finding or a label, with the built-in names in it put into words. A lone word is left alone."""

    def words(match: re.Match[str]) -> str:
        if match[0] in SIGNALS:
            return SIGNALS[match[0]]
        found = built_in(match[0])
        return found if found and match[0] == text else f"“{found}”" if found else match[0]

    return _JOINED.sub(words, text)
