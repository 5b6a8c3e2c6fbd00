"""SCPI commands that a user writes into a file. Each text is one command, and can never become two."""

import re
from contextlib import suppress
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from instruments.links.scpi import number

_PLACE = re.compile(r"\{value(?::((?:0\d{1,2})?(?:d|\.\d[feE])))?\}")
_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:E[-+]?\d+)?)"
_PREFIXES = {"P": 1e-12, "N": 1e-9, "U": 1e-6, "M": 1e-3, "": 1.0, "K": 1e3}
_LONGEST = 200
# SCPI's long forms of the words that matter to a supply's output, and the words that may be left out.
_WORDS = ("OUTPUT", "VOLTAGE", "CURRENT", "POWER", "MEASURE", "PROTECTION", "CONFIGURE", "STATE", "START")
_OPTIONAL = ("SOURCE", "LEVEL", "IMMEDIATE", "AMPLITUDE", "SCALAR", "DC")


def _single(text: str) -> str:
    odd = re.search(r"[^ -~]|;", text)
    if odd:
        found = "a line break" if odd[0] in "\r\n" else repr(odd[0])
        raise ValueError(f"{text[:60]!r} has {found} in it: write one command, in plain ASCII")
    if re.search(r"#\d", text) or re.search("[\"']", re.sub("\"[^\"]*\"|'[^']*'", "", text)):
        raise ValueError(f"{text[:60]!r} opens a quote or a data block, which would swallow the next command")
    if re.search("<.*>", text):
        raise ValueError(f"{text!r} is a placeholder: put the command from the manual there")
    if not 0 < len(text.strip()) <= _LONGEST:
        raise ValueError(f"a command has from 1 to {_LONGEST} characters")
    return text.strip()


def _no_braces(text: str) -> str:
    if re.search("[{}]", text):
        raise ValueError(f"{text!r} has a brace in it, but this command takes no value")
    return text


def _unanswered(text: str) -> str:
    if "?" in text:
        raise ValueError(f"{text!r} is a query, but this must be a command that gets no reply")
    return text


def _answered(text: str) -> str:
    if text.count("?") != 1:
        raise ValueError(f"{text!r} is not a query: it must have one question mark")
    return text


def _at_most_one_place(text: str) -> str:
    rest, places = _PLACE.subn("", text)
    if places > 1 or re.search("[{}]", rest):
        hint = "Write {value} once, or with a format such as {value:.2f} or {value:010d}"
        raise ValueError(f"{text!r} has braces that are not understood. {hint}")
    return text


def _one_place(text: str) -> str:
    if not takes_value(text):
        raise ValueError(f"{text!r} must have {{value}} where the number goes")
    return text


def listed(value: Any) -> Any:
    """One entry may stand for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def _reply(value: Any) -> str:
    if type(value) not in (str, int, float) or not re.fullmatch(r"[ -~]*[!-~][ -~]*", str(value)):
        raise ValueError(f"{value!r:.60} is not a reply: write one line of plain ASCII, in quotes")
    if re.fullmatch("<.*>", str(value)):
        raise ValueError(f"{value!r} is a placeholder: put the instrument's own reply there")
    return str(value).strip()


def _some(entries: tuple[str, ...]) -> tuple[str, ...]:
    if not entries:
        raise ValueError("this must not be empty")
    return entries


NOT_EMPTY = AfterValidator(_some)
_Write = Annotated[str, AfterValidator(_single), AfterValidator(_unanswered)]
Command = Annotated[_Write, AfterValidator(_no_braces)]
Commands = Annotated[tuple[Command, ...], BeforeValidator(listed)]
Query = Annotated[str, AfterValidator(_single), AfterValidator(_no_braces), AfterValidator(_answered)]
CommandOrTemplate = Annotated[_Write, AfterValidator(_at_most_one_place)]
Template = Annotated[CommandOrTemplate, AfterValidator(_one_place)]
Replies = Annotated[tuple[Annotated[str, BeforeValidator(_reply)], ...], BeforeValidator(listed)]
Scale = Annotated[float, Field(gt=0, allow_inf_nan=False)]


def takes_value(text: str) -> bool:
    return _PLACE.search(text) is not None


def filled(template: str, value: float) -> str:
    return _PLACE.sub(lambda place: _digits(value, place[1]), template)


def value_in(template: str, message: str) -> float | None:
    """The number in a message that was made from this template, or None for any other message."""
    before, _, after = _PLACE.split(template)
    pattern = re.escape(before.upper()) + _NUMBER + re.escape(after.upper())
    match = re.fullmatch(pattern, message.strip().upper())
    return float(match[1]) if match else None


def plain(text: str) -> str:
    """For comparing commands, which are the same in any letter case, spacing and format of the value."""
    text = re.sub(r"\{.*\}", "{value}", text.upper())
    return " ".join(text.split()).removeprefix(":")


def spelt_out(text: str) -> str:
    """One spelling for all of SCPI's: "OUTP 1" and ":OUTPut1:STATe ON" both give "OUTPUT 1"."""
    header, _, arguments = plain(text).partition(" ")
    words = [_long_form(word.removesuffix("1")) for word in header.removesuffix("?").split(":")]
    path = ":".join(word for word in words if word not in _OPTIONAL).replace("OUTPUT:STATE", "OUTPUT")
    values = [{"ON": "1", "OFF": "0"}.get(each.strip(), each.strip()) for each in arguments.split(",")]
    return f"{path}{'?' if header.endswith('?') else ''} {','.join(values)}".strip()


def quantity(reply: str, unit: str, scale: float) -> float:
    """In SI units. A bare number is in the instrument's own, of which `scale` make one."""
    text = reply.strip().upper()
    if re.fullmatch(_NUMBER, text):
        return number(text) / scale
    match = re.fullmatch(rf"{_NUMBER} ?(?:([PNUMK]?){unit.upper()}(?:S|DC)?|(K))", text)
    if not match:
        raise ValueError(reply)
    prefix = match[2] or match[3] or ""
    if prefix == "M" and unit == "ohm":  # SCPI's one exception: elsewhere, M is milli
        return number(match[1]) * 1e6
    return number(match[1]) * _PREFIXES[prefix]


def among(reply: str, replies: tuple[str, ...]) -> bool:
    """Letter case and quotes do not count, and "+1.0" is "1"."""
    return _meaning(reply) in [_meaning(each) for each in replies]


def identity_pattern(words: tuple[str, ...]) -> str:
    """It matches a reply to *IDN? that has all the words in it."""
    return "".join(f"(?=.*{re.escape(word)})" for word in words)


def error_code(reply: str) -> int:
    """Zero is an empty queue."""
    if re.fullmatch(r'"?NO ERRORS?"?', reply, re.IGNORECASE):
        return 0
    return int(reply.split(",")[0])


def _long_form(word: str) -> str:
    return next((long for long in _WORDS + _OPTIONAL if len(word) >= 3 and long.startswith(word)), word)


def _meaning(reply: str) -> float | str:
    text = reply.strip().strip("\"'").upper()
    with suppress(ValueError):
        return number(text)
    return text


def _digits(value: float, style: str | None) -> str:
    if not style:
        return np.format_float_positional(value, precision=10, fractional=False, trim="-")
    return format(round(value) if style.endswith("d") else value, style)
