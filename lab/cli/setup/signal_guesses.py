"""Which signals of a DBC may be a monitor's, by their names, units and labels."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from cantools.database.can import Message, Signal

from dbc import codec, encode
from instruments.roles import SIGNALS
from instruments.units import parse

# Each pattern is searched in a name's words, which are in lower case with a space between them.
_ISO = r"\br?iso(?:l\w*|res\w*)?\b|insul|\brins\b|\bleak"
INSULATION = rf"{_ISO}|\bim[dc]\b"
_ON_REQUEST = r"\b(?:req\w*|rsp|resp\w*|cmd|command)\b"
_SETTING = r"\b(?:thr\w*|lim\w*|req\w*|cmd|command|set\w*|cfg|config\w*|reserved|unused|cell\w*|temp\w*)\b"
_POSITIVE = r"pos\b|positive|plus|\b[ruv]?p\b"
_NEGATIVE = r"neg\b|negative|minus|\b[ruv]?n\b"
_RAW = r"orig|\braw\b|uncorr"
_CHASSIS = r"chassis|earth|ground|gnd|\bpe\b"
_LEAD = r"lead|conn|wire|\bopen"
_FAULT = r"fault|\bflt\b|fail|\berr"
_ALARM = r"alarm|\balm\b|critical|severe|\blow\b|\btrip"
_WARNING = r"warn|\bwrn\b|pre ?alarm"
_DEVICE = r"device|internal|hardware|\bhw\b|sensor|circuit"
_OUTDATED = r"outdated|stale"
_OTHER_FLAG = rf"{_LEAD}|{_DEVICE}|{_CHASSIS}|{_POSITIVE}|{_NEGATIVE}|{_OUTDATED}"
_OTHER_FLAG += r"|balance|volt|test|alive|\bcal|\bbit \d"
_SOUND = r"\b(?:no|none|ok|good|normal|inactive)\b"
COUNTER = r"cnt|count|\bctr\b|\bcntr\b|alive|\b[ab]c\b|\bsqc\b|\bbz\b"
CRC = r"crc|check ?sum|\bchks|\bcks"
_ALIVE = r"alive|roll|\bmsg\b|message|frame|\bseq|\be 2 e\b|life|heart|\bsqc\b|\bbz\b|\b[ab]c\b"

# For each signal of the map: the patterns that a name must have, and the one that it must not have.
_NAMES = {
    "r": ((), f"{_POSITIVE}|{_NEGATIVE}|{_RAW}"),
    "r_uncorrected": ((_RAW,), f"{_POSITIVE}|{_NEGATIVE}"),
    "rp": ((_POSITIVE,), _NEGATIVE),
    "rn": ((_NEGATIVE,), _POSITIVE),
    "cy": ((), f"{_POSITIVE}|{_NEGATIVE}|link"),
    "u": ((r"\b(?:hv|pack|bus|system|batt?\w*|link)\b",), f"{_POSITIVE}|{_NEGATIVE}|{_CHASSIS}|min|max|lv"),
    "vp": ((_POSITIVE,), _NEGATIVE),
    "vn": ((_NEGATIVE,), _POSITIVE),
    "alarm": ((f"{_ALARM}|{_FAULT}",), f"{_OTHER_FLAG}|{_WARNING}"),
    "warning": ((_WARNING,), _OTHER_FLAG),
    "outdated": ((_OUTDATED,), None),
    "device_error": ((_DEVICE, _FAULT), _LEAD),
    "self_test": ((r"self ?test",), rf"{_FAULT}|result|\bok\b|pass|done"),
    "lead_p_fault": ((_POSITIVE, _LEAD), None),
    "lead_n_fault": ((_NEGATIVE, _LEAD), None),
    "chassis_fault": ((_CHASSIS, f"{_LEAD}|{_FAULT}"), "lift"),
}


@dataclass(frozen=True)
class Guess:
    """`equals` holds the codes that raise a flag. Without `has_unit`, the user must give a scale."""

    message: Message
    signal: Signal
    equals: tuple[int, ...] = ()
    has_unit: bool = True


def has(pattern: str, name: str) -> bool:
    words = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", name)
    return bool(re.search(pattern, " ".join(words).lower()))


def guesses(messages: list[Message]) -> dict[str, list[Guess]]:
    """For each signal of the map that has any, its candidates with the likeliest first."""
    usable = [
        (message, signal)
        for message in messages
        for signal in message.signals
        if message.length <= 64 and codec.last_byte(signal) < message.length and not signal.is_multiplexer
        if not has(_SETTING, signal.name) and not has(_ON_REQUEST, message.name)
    ]
    found: dict[str, list[Guess]] = {}
    home: Message | None = None  # the message with the first resistance
    for name in _NAMES:
        own = [guess for pair in usable for guess in _candidates(name, *pair, home)]
        if own:
            found[name] = _ranked(own, home)
            home = home or (found[name][0].message if SIGNALS[name] == "ohm" else None)
    if home and (
        counters := [Guess(home, signal) for signal in home.signals if _counts_results(home, signal)]
    ):
        found["counter"] = _ranked(counters, home)
    return found


def _ranked(found: list[Guess], home: Message | None) -> list[Guess]:
    def likelihood(guess: Guess) -> tuple[int, ...]:
        name, message = _title(guess.signal), guess.message
        nearness = 2 * has(INSULATION, name) + has(INSULATION, message.name) + 2 * (message is home)
        plain = not guess.signal.multiplexer_signal
        return guess.has_unit, nearness, has(_ISO, name), plain, has(_ALARM, name), -len(name)

    return sorted(found, key=likelihood, reverse=True)


def _candidates(name: str, message: Message, signal: Signal, home: Message | None) -> Iterator[Guess]:
    if home and home.senders and message.senders and not set(home.senders) & set(message.senders):
        return
    wanted, unwanted = _NAMES[name]
    allowed = not (unwanted and has(unwanted, _title(signal)))
    named = allowed and all(has(pattern, _title(signal)) for pattern in wanted)
    near = message is home or has(INSULATION, signal.name) or has(INSULATION, message.name)
    unit = SIGNALS[name]
    if unit == "ohm" and named and signal.length >= 8:
        if _largest(signal, unit) >= 1e5:  # a cell's or a shunt's resistance is far less
            yield Guess(message, signal)
        elif near and _is_named_a_resistance(signal):
            yield Guess(message, signal, has_unit=False)
    elif unit in ("V", "F") and named and (near or name in ("u", "cy")):
        if _largest(signal, unit) > (100 if unit == "V" else 0):
            yield Guess(message, signal)
    elif not unit and near and allowed:
        yield from _flag(name, message, signal, named)


def _title(signal: Signal) -> str:
    """Its name. A flag may be named only by its bit, or only by its subject: its label says the rest."""
    label = str(signal.choices.get(1, "")) if signal.choices and signal.length == 1 else ""
    if label and has(r"\bbit \d", signal.name):
        return label
    return f"{signal.name} {label}" if has(_FAULT, label) and not has(_SOUND, label) else signal.name


def _flag(name: str, message: Message, signal: Signal, named: bool) -> Iterator[Guess]:
    """The labels go before the name: a flag may well be 0 for a fault."""
    labels = {code: str(label) for code, label in (signal.choices or {}).items()}
    labels = {code: label for code, label in labels.items() if code not in codec.not_available(signal)}

    def codes(pattern: str, unless: str = _SOUND) -> tuple[int, ...]:
        return tuple(code for code, label in labels.items() if has(pattern, label) and not has(unless, label))

    other = f"{_SOUND}|{_OTHER_FLAG}|{_WARNING}"
    alarms, warnings = codes(_ALARM, other) or codes(_FAULT, other), codes(_WARNING)
    labelled = {"alarm": alarms, "warning": warnings and warnings + alarms}.get(name, ())
    if named:
        labelled = labelled or codes(rf"{_FAULT}|\b(?:active|true|yes|set|on|running)\b", f"{_SOUND}|not")
    if signal.length == 1 and named and labelled in ((), (1,)):
        yield Guess(message, signal)
    elif labelled and len(labelled) < 2**signal.length:
        yield Guess(message, signal, tuple(sorted({*labelled})))
    elif signal.length <= 2 and name == "alarm" and has(r"\b(?:ok|good)\b", signal.name):
        yield Guess(message, signal, (0,))
    elif signal.length == 2 and named and encode.is_j1939(message):
        yield Guess(message, signal, (1,))


def _largest(signal: Signal, unit: str) -> float:
    """The most that it can carry, or 0 if it has another unit or none."""
    try:
        each = parse(f"1 {signal.unit}", unit) if signal.unit else 0.0
    except ValueError:
        return 0.0
    return each * abs(2.0**signal.length * signal.scale + signal.offset)


def _is_named_a_resistance(signal: Signal) -> bool:
    if has(rf"stat|quality|bias|{_FAULT}|{_WARNING}|{COUNTER}", signal.name):
        return False
    return has(r"\br ?iso\b|\biso r\b|\bres\b|resist", signal.name) or has("ohm", signal.unit or "")


def _counts_results(message: Message, signal: Signal) -> bool:
    """An alive counter moves with every frame, so with it a stale reading would pass for a new one."""
    if not has(COUNTER, signal.name) or has(f"{_ALIVE}|{_FAULT}", signal.name):
        return False
    protected = any(has(CRC, own.name) for own in message.signals)
    return has(r"meas|result|update", signal.name) or not (protected or signal.length <= 4)
