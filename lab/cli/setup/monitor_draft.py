"""`imdlab init --dbc`: a first table for a monitor, in which every guess is marked."""

import os
import re
from pathlib import Path

import tomli_w
from cantools.database.can import Message

from dbc.load import load
from lab.cli.setup.signal_guesses import COUNTER, CRC, INSULATION, Guess, guesses, has

_ENABLING = r"enab|\ben\b|\bena\b|wake|start|activ"
_MOST_OTHERS, _MOST_FRAMES = 2, 5


def table_name(dbc: Path) -> str:
    name = re.sub(r"[^a-z0-9]+", "-", dbc.stem.lower()).strip("-")
    return name if name[:1].isalpha() and len(name) <= 20 else "bms"


def draft(dbc: Path, folder: Path) -> str:
    """The tables for a bench file in `folder`."""
    messages, name = load(dbc).messages, table_name(dbc)
    found = guesses(messages)
    lines = [
        f"[monitors.{name}]",
        'driver = "can-monitor"',
        f"dbc = {_string(_path(dbc, folder))}",
        "max_v = 1000",
        '# alarm_ohm = "100k"    # its levels, if they are not 100 and 500 ohms for each volt',
        '# warning_ohm = "500k"',
        "",
        "# Drafted from the DBC's names and units. Check each guess against the monitor's specification.",
        f"[monitors.{name}.signals]",
    ]
    if "r" not in found and not found.keys() & {"alarm", "warning"}:
        lines.append('r = "<name>"  # no signal looks like the insulation resistance, or like an alarm')
    lines += [f"{own} = {_entry(each[0], messages)}  # guess: {_reason(each)}" for own, each in found.items()]
    if "r" in found and "counter" not in found:
        lines.append(
            "# No counter of measurements was found. An alive counter, which counts frames, is none."
        )
    for message in _needed(messages, found):
        lines += ["", *(f"# {line}" for line in _send(name, message))]
    return "\n".join(lines) + "\n"


def _path(dbc: Path, folder: Path) -> str:
    try:
        path = Path(os.path.relpath(dbc.resolve(), folder.resolve()))
    except ValueError:  # on another drive
        return dbc.resolve().as_posix()
    return (dbc.resolve() if path.parts[:2] == ("..", "..") else path).as_posix()


def _entry(guess: Guess, messages: list[Message]) -> str:
    signal, wanted = guess.signal, guess.signal.name.lower()
    holders = [message for message in messages for own in message.signals if own.name.lower() == wanted]
    name = _string(signal.name if len(holders) == 1 else f"{guess.message.name}.{signal.name}")
    fields = []
    if holders.count(guess.message) > 1 and signal.multiplexer_ids:
        fields.append(f"page = {signal.multiplexer_ids[0]}")
    if guess.equals:
        fields.append(f"equals = {guess.equals[0] if len(guess.equals) == 1 else list(guess.equals)}")
    if not guess.has_unit:
        fields.append('scale = "<ohms for each of its units>"')
    return f"{{ signal = {name}, {', '.join(fields)} }}" if fields else name


def _reason(candidates: list[Guess]) -> str:
    signal, equals = candidates[0].signal, candidates[0].equals
    text = f"by its name and its unit, {signal.unit}" if signal.unit else "by its name"
    raising = equals or ((1,) if signal.length == 1 else ())
    if labels := [str(label) for code, label in (signal.choices or {}).items() if code in raising]:
        text = f"by its name and its {'label' if len(labels) == 1 else 'labels'} {' and '.join(labels)}"
    if others := [f"{own.message.name}.{own.signal.name}" for own in candidates[1 : 1 + _MOST_OTHERS]]:
        text += f"; or else {' or '.join(others)}"
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _needed(messages: list[Message], found: dict[str, list[Guess]]) -> list[Message]:
    """Other nodes' messages to the monitor that have an enabling flag, or a counter and a CRC."""
    own = [each[0].message for each in found.values()]
    nodes = {node for message in own for node in message.senders}
    heard = [
        message
        for message in messages
        if message not in own and not nodes & set(message.senders)
        if nodes & message.receivers or not (nodes and message.receivers - {"Vector__XXX"})
        if _flags(message) or (_named(message, COUNTER) and _named(message, CRC))
    ]
    return sorted(heard, key=lambda message: not _flags(message))[:_MOST_FRAMES]


def _send(name: str, message: Message) -> list[str]:
    """It is commented out, since a guessed frame could close a real contactor."""
    lines = [
        "guess: it may need this frame. Nothing is sent until you check every signal and remove the # signs.",
        f"[[monitors.{name}.send]]",
        f"message = {_string(message.name)}",
    ]
    if not message.cycle_time:
        lines.append('period_s = "<seconds>"')
    if flags := _flags(message):
        lines.append(f"signals = {{ {', '.join(f'{_key(flag)} = 1' for flag in flags)} }}")
    lines += [f"counter = {_string(own)}" for own in _named(message, COUNTER)[:1]]
    for own in _named(message, CRC)[:1]:
        lines.append(f'crc = {{ signal = {_string(own)}, profile = "<profile>", data_id = "<data ID>" }}')
    return lines


def _named(message: Message, pattern: str) -> list[str]:
    return [signal.name for signal in message.signals if has(pattern, signal.name)]


def _flags(message: Message) -> list[str]:
    """Those that seem to switch the measurement on."""
    names = [signal.name for signal in message.signals if signal.length <= 2 and has(_ENABLING, signal.name)]
    return [name for name in dict.fromkeys(names) if has(f"{INSULATION}|meas", name)]


def _string(text: str) -> str:
    return tomli_w.dumps({"x": text}).removeprefix("x = ").strip()


def _key(name: str) -> str:
    return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")
