"""Cut the text of a DBC into statements, more leniently than cantools does."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
TEXT = r'"(?:\\"|[^"])*"'
_ID = r"(?P<id>0[xX][\dA-Fa-f]+|\d+)"
_NAME = r'[^\s:;",]+'
_SIGNAL = rf"{_ID} (?P<name>{_NAME})"
_TARGET = rf"(?:SG_ {_SIGNAL}|BO_ (?P<message>0[xX][\dA-Fa-f]+|\d+)|(?P<other>BU_|EV_) {_NAME})?"
_END = r"(?:\s*(?P<end>;)|[ \t]*$)"
_LINE = r"[^\n]*?(?=\s(?:SG_|BO_)\s|//|$)"
# A space stands for any white space, and a tilde for white space that may be absent.
_GRAMMAR = {
    "BO_": rf"{_ID} (?P<name>[^:\n]+?)~:~(?P<length>\d+)\b(?P<nodes>{_LINE})",
    "SG_": r"(?P<name>[^:\n]+?)(?: (?P<mux>M|m\d*M?))?~:~(?P<start>\d+)~\|~(?P<length>\d+)~@~(?P<order>[01])~"
    rf"(?P<sign>[-+])~\(~(?P<scale>{NUMBER})~,~(?P<offset>{NUMBER})~\)"
    r'(?:~\[(?P<low>[^|\]]*)\|(?P<high>[^\]]*)\])?(?:~"(?P<unit>[^"\n]*|[^\n]*)"(?!"))?'
    rf"(?P<nodes>{_LINE})",
    "BU_": rf":(?P<nodes>{_LINE}(?:\n[ \t]+(?!\w+_\s)\w+[ \t]*$)*)",
    "CM_": rf"{_TARGET}~(?P<value>{TEXT}){_END}",
    "BA_DEF_": r'(?P<kind>(?:SG|BO|BU|EV)_)?~"(?P<name>[^"]*)"~(?P<type>[A-Z]+)'
    rf'(?P<value>(?:[\s,]*(?:"[^"]*"|{NUMBER}))*+){_END}',
    "BA_DEF_DEF_": rf'"(?P<name>[^"]*)"~(?P<value>{TEXT}|{NUMBER}){_END}',
    "BA_": rf'"(?P<attribute>[^"]*)"~{_TARGET}~(?P<value>{TEXT}|{NUMBER}){_END}',
    "VAL_": rf"(?:{_ID} )?(?P<name>{_NAME})(?P<value>(?:~(?:0[xX][\dA-Fa-f]+|{NUMBER})~{TEXT})*+){_END}",
    "SIG_VALTYPE_": rf"{_SIGNAL}~(?P<colon>:?)~(?P<value>\d){_END}",
    "SG_MUL_VAL_": rf"{_SIGNAL} (?P<selector>{_NAME}) (?P<value>\d+~-~\d+(?:~,?~\d+~-~\d+)*+){_END}",
    "BO_TX_BU_": rf"{_ID}~:(?P<nodes>[^;\n]*){_END}",
}
_PATTERNS = {
    keyword: re.compile(
        r"\s*" + pattern.replace(" ", r"\s+").replace("[\\s+\\t]", "[ \\t]").replace("~", r"\s*"), re.M
    )
    for keyword, pattern in _GRAMMAR.items()
}
# These say nothing about what a frame holds.
_IDLE = re.compile(
    r"(?:\s+|;|//.*|VERSION\b.*|BS_\b.*|NS_\b\s*:?(?:\s+(?!B[SUO]_\b)[A-Z_]+(?=\s+[A-Z]|\s*\Z))*"
    r"|(?:VAL_TABLE_|EV_|EV_DATA_|ENVVAR_DATA_|SIG_GROUP_|BA_\w*REL_|BU_\w+_REL_|CAT_\w*|FILTER)\b"
    r'(?:"[^"\n]*"|\n(?!\s*[A-Z_]+_\s)|[^;\n])*+)*+'
)
_WORD = re.compile(r"\w*")
_NEXT = re.compile(rf"^[ \t]*(?:{'|'.join(_GRAMMAR)}|VAL_TABLE_)\s", re.M)


@dataclass(frozen=True)
class Statement:
    """`fields` is empty if the statement cannot be read. A field that is absent is None."""

    line: int
    keyword: str
    text: str
    fields: dict[str, str]


def statements(text: str) -> Iterator[Statement]:
    place, line = 0, 1
    while (start := _end(_IDLE, text, place)) < len(text):
        line += text.count("\n", place, start)
        keyword = text[start : _end(_WORD, text, start)]
        match = _PATTERNS[keyword].match(text, start + len(keyword)) if keyword in _PATTERNS else None
        following = match or _NEXT.search(text, start + 1)
        place = match.end() if match else following.start() if following else len(text)
        yield Statement(line, keyword, text[start:place].strip(), match.groupdict() if match else {})
        line += text.count("\n", start, place)


def _end(pattern: re.Pattern[str], text: str, start: int) -> int:
    match = pattern.match(text, start)
    return match.end() if match else start
