"""Write a DBC's statements again in the form that cantools takes, and keep a list of what that changed."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

from dbc.statements import NUMBER, TEXT, Statement

_EXTENDED = 1 << 31
_NOBODY = "Vector__XXX"
_UNPLACED = "VECTOR__INDEPENDENT_SIG_MSG"
_RESERVED = re.compile(r"VERSION|FILTER|(BA|BO|BS|BU|CAT|CM|EV|NS|SG|SIG|VAL)_([A-Z_]*_)?")
_NEEDED = {
    "BO_": "BO_ 768 Status: 8 Sender",
    "SG_": 'SG_ Name : 0|16@1+ (1,0) [0|0] "V" Receiver',
    "SIG_VALTYPE_": "SIG_VALTYPE_ 768 Name : 1;",
    "SG_MUL_VAL_": "SG_MUL_VAL_ 768 Name Multiplexer 1-1;",
}
_MOST_PAGES = 100_000


@dataclass
class Repairs:
    """The places of each kind of repair. `aliases` leads from a name to the one that cantools is given."""

    places: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    aliases: dict[str, str] = field(default_factory=dict)

    def add(self, what: str, where: str | Statement) -> None:
        """`what` holds `{}` for the count."""
        self.places[what].append(where if isinstance(where, str) else f"line {where.line}")

    def notes(self) -> list[str]:
        return [
            f"{what.format(len(places))}: {', '.join(places[:10])}{', ...' if len(places) > 10 else ''}."
            for what, places in self.places.items()
        ]

    def name(self, name: str) -> str:
        if re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) and not _RESERVED.fullmatch(name):
            return name
        if name not in self.aliases:
            self.aliases[name] = f"repaired_name_{len(self.aliases)}"
            self.add("accepted {} names that the DBC format does not allow", name)
        return self.aliases[name]

    def nodes(self, written: str) -> list[str]:
        return [self.name(name) for name in re.findall(r"[^\s,;]+", written)]


def frame_id(written: str) -> int:
    """An identifier of more than 11 bits is an extended one, even if its writer left out the mark."""
    number = _whole(written)
    return number if number <= 0x7FF else number & 0x1FFFFFFF | _EXTENDED


def quoted(text: str) -> str:
    """cantools would take a backslash before the closing quote as an escape."""
    return f'{text[:-1]} "' if text.endswith('\\"') else text


def definitions(found: list[Statement], repairs: Repairs) -> list[str]:
    """All but the attributes. Raises ValueError on a statement whose loss would give wrong values."""
    for each in found:
        _check(each, repairs)
    found = [each for each in found if each.fields]
    paged = {(frame_id(s.fields["id"]), s.fields["name"]) for s in found if s.keyword == "SG_MUL_VAL_"}
    nodes = [node for s in found if s.keyword == "BU_" for node in repairs.nodes(s.fields["nodes"])]
    lines, known = [f"BU_: {' '.join(nodes)}"], set()
    for message, signals in _messages(found):
        number = frame_id(message.fields["id"])
        lines.append(_message(message, repairs))
        for signal in _placed(signals, {name for owner, name in paged if owner == number}, repairs):
            lines.append(_signal(signal, repairs))
            known.add((number, signal.fields["name"]))
    return lines + [line for each in found if (line := _remark(each, known, repairs))]


def _check(statement: Statement, repairs: Repairs) -> None:
    keyword = (
        "SG_" if re.search(r"\d\|\d+@", statement.text) and statement.keyword != "CM_" else statement.keyword
    )
    if statement.fields:
        if statement.fields.get("end", ";") is None:
            repairs.add("added {} missing semicolons", statement)
    elif keyword in _NEEDED:
        raise ValueError(
            f"line {statement.line} cannot be read: {statement.text.splitlines()[0][:100]!r}. "
            f"Write it like `{_NEEDED[keyword]}`, or delete it."
        )
    elif keyword == "VAL_":
        repairs.add("ignored {} value tables that cannot be read, so their codes read as numbers", statement)
    else:
        repairs.add("ignored {} comments, attributes or other lines that cannot be read", statement)


def _messages(found: list[Statement]) -> list[tuple[Statement, list[Statement]]]:
    messages: list[tuple[Statement, list[Statement]]] = []
    for each in found:
        if each.keyword == "BO_":
            messages.append((each, []))
        elif each.keyword == "SG_" and not messages:
            raise ValueError(f"line {each.line} has a signal before any message. Move it below its BO_ line.")
        elif each.keyword == "SG_":
            messages[-1][1].append(each)
    # Editors keep the signals that no frame carries in a message of their own.
    return [
        (message, signals)
        for message, signals in messages
        if message.fields["name"] != _UNPLACED
        and _whole(message.fields["id"]) not in (0xC0000000, 0x40000000)
    ]


def _message(statement: Statement, repairs: Repairs) -> str:
    fields = statement.fields
    written, number = _whole(fields["id"]), frame_id(fields["id"])
    if written & 0x60000000:
        repairs.add("dropped the bits above 29 from {} identifiers", fields["name"])
    elif written != number:
        repairs.add("took {} identifiers of more than 11 bits as extended", fields["name"])
    senders = repairs.nodes(fields["nodes"])
    if len(senders) != 1 or not fields["id"].isdecimal():
        repairs.add("completed {} messages with no single sender or with a hex identifier", statement)
    return f"BO_ {number} {repairs.name(fields['name'])}: {int(fields['length'])} {[*senders, _NOBODY][0]}"


def _placed(signals: list[Statement], paged: set[str], repairs: Repairs) -> list[Statement]:
    """cantools would read a signal from every page if it does not know the signal's multiplexer."""
    selectors = sum(bool(re.fullmatch(r"m|.*M", signal.fields["mux"] or "")) for signal in signals)
    kept = []
    for signal in signals:
        name, mux = signal.fields["name"], signal.fields["mux"] or ""
        if re.match(r"m\d", mux) and selectors != 1 and not (selectors and name in paged):
            repairs.add("left out {} multiplexed signals whose multiplexer the file does not name", name)
        elif not int(signal.fields["length"]):
            repairs.add("left out {} signals of no length", name)
        else:
            kept.append(signal)
    return kept


def _signal(statement: Statement, repairs: Repairs) -> str:
    fields = statement.fields
    mux = fields["mux"] or ""
    if mux in ("m", "mM"):
        repairs.add("took {} signals marked m as multiplexers", fields["name"])
        mux = "M"
    ends = [(fields[end] or "").strip() for end in ("low", "high")]
    ranged = all(re.fullmatch(NUMBER, end) for end in ends)
    low, high = map(_number, ends) if ranged else ("0", "0")
    receivers = repairs.nodes(fields["nodes"])
    unit = (fields["unit"] or "").replace('\\"', '"').replace('"', '\\"')
    scale, offset = _number(fields["scale"]), _number(fields["offset"])
    listed = receivers and fields["nodes"].count(",") == len(receivers) - 1
    if (
        not (ranged and listed)
        or fields["unit"] is None
        or (scale, offset) != (fields["scale"], fields["offset"])
    ):
        repairs.add("completed {} signals with a faulty number, range, unit or list of receivers", statement)
    place = f"{fields['start']}|{fields['length']}@{fields['order']}{fields['sign']}"
    unit = quoted(f'"{unit}"')
    rest = f"({scale},{offset}) [{low}|{high}] {unit} {','.join(receivers) or _NOBODY}"
    return f" SG_ {repairs.name(fields['name'])} {mux} : {place} {rest}"


def _remark(statement: Statement, known: set[tuple[int, str]], repairs: Repairs) -> str:
    """A statement about a message or signal that is defined elsewhere, or nothing."""
    keyword, fields = statement.keyword, statement.fields
    if keyword == "BO_TX_BU_" and (senders := repairs.nodes(fields["nodes"])):
        return f"BO_TX_BU_ {frame_id(fields['id'])} : {','.join(senders)};"
    if keyword == "CM_" and not fields["other"]:
        return f"CM_ {target(statement, repairs)} {quoted(fields['value'])};"
    if keyword not in ("VAL_", "SIG_VALTYPE_", "SG_MUL_VAL_") or fields["id"] is None:
        return ""
    number, name = frame_id(fields["id"]), fields["name"]
    if (number, name) not in known:
        what = "value tables" if keyword == "VAL_" else "types or pages"
        repairs.add(f"ignored {{}} {what} of signals that no message has", name)
        return ""
    start = f"{keyword} {number} {repairs.name(name)}"
    if keyword == "VAL_":
        pairs = re.findall(rf"(0[xX][\dA-Fa-f]+|{NUMBER})\s*({TEXT})", fields["value"])
        if not all(re.fullmatch(r"[-+]?\d+", code) for code, _ in pairs):
            repairs.add("wrote the codes of {} value tables as whole numbers", name)
        return f"{start} {' '.join(f'{_whole(code)} {quoted(label)}' for code, label in pairs)};"
    if keyword == "SIG_VALTYPE_":
        if not fields["colon"]:
            repairs.add("added {} missing colons", statement)
        return f"{start} : {fields['value']};"
    ranges = [(int(low), int(high)) for low, high in re.findall(r"(\d+)\s*-\s*(\d+)", fields["value"])]
    if sum(high - low for low, high in ranges) > _MOST_PAGES or (number, fields["selector"]) not in known:
        raise ValueError(
            f"line {statement.line} gives {name} a multiplexer that its message lacks, or over {_MOST_PAGES} "
            "pages. Correct it, or delete the signal."
        )
    return f"{start} {repairs.name(fields['selector'])} {', '.join(f'{low}-{high}' for low, high in ranges)};"


def target(statement: Statement, repairs: Repairs) -> str:
    """The message or signal that a comment or attribute is about."""
    fields = statement.fields
    if fields["id"]:
        return f"SG_ {frame_id(fields['id'])} {repairs.name(fields['name'])}"
    return f"BO_ {frame_id(fields['message'])}" if fields["message"] else ""


def _whole(written: str) -> int:
    if "x" in written.lower():
        return int(written, 16)
    return int(written) if written.lstrip("+-").isdecimal() else int(float(written))


def _number(written: str) -> str:
    return re.sub(r"(?<!\d)\.", "0.", written)
