"""Keeping the lab's network and folders out of a report that leaves the lab."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any

from lab.recording.model import RunInfo
from lab.report.equipment import bench_tables

HIDDEN = "[address]"
_ADDRESS_KEY = re.compile(r"(^|_)(resource|host|hostname|address|control|url|ip|port|channel|endpoint)$")
# Hiding a host of such a name would garble the report, and such a word gives nothing away.
_COMMON = {
    "twin",
    "supply",
    "meter",
    "daq",
    "rack",
    "can",
    "bench",
    "monitor",
    "dmm",
    "relays",
    "test",
    "lab",
}
_FOLDER = r"(?:[^\s\\/:*?\"<>|]+|[^\s\\/:*?\"<>|.,]+(?: [^\s\\/:*?\"<>|,]+){1,4})[\\/]+"
_FOLDERS = re.compile(rf"(?<![^\s\"'`(=\[])(?:[A-Za-z]:[\\/]+|\\\\+|~?/)(?:{_FOLDER})+")
_ADDRESSES = re.compile(
    r"""
    \b(?:TCPIP|USB|GPIB|ASRL|VXI|PXI|VICP|PRLGX-\w+)[^\s:]*(?:::(?:\[[^\]\s]*\]|[\w.,%/\\-]*\w))+  # VISA
    | \b[a-z][a-z0-9+.-]+://[^\s"'`<>]*[\w/]
    | (?<![\w.])[1-9]\d{1,2}(?:\.\d{1,3}){3}(?!\.?\d)(?::\d+)?  # below 10, it is a standard's clause
    | (?<![\w:])(?:[0-9a-f]{1,4}:){5,7}[0-9a-f]{1,4}\b | \bf[cde][0-9a-f]{2}:[0-9a-f:]*:[0-9a-f]+(?:%\w+)?
    | \b(?:localhost|[\w.-]+\.(?:local|lan|internal|corp))\b(?::\d+)?
    | /dev/[\w/.:-]*\w | \bCOM\d+\b
    """,
    re.VERBOSE | re.IGNORECASE,
)


class Screen:
    """Hides the addresses of the run's bench files, and all else that has the form of an address or a path.

    What only has the form, such as the firmware 10.2.0.1, is left alone if it is part of a `typed` text.
    """

    def __init__(self, info: RunInfo, typed: Iterable[str]) -> None:
        self._typed = "\n".join(typed)
        names = {point.dut for point in info.planned} | {info.bench.lower()} | _COMMON
        known = {own for table in bench_tables(info, merged=False) for own in _addresses(table)}
        known = {own for own in known if len(own) > 2 and not own.isdigit() and own.lower() not in names}
        listed = "|".join(map(re.escape, sorted(known, key=lambda own: (-len(own), own)))) or "(?!)"
        self._known = re.compile(rf"(?<!\w)(?:{listed})(?::\d+)?(?!\w)", re.IGNORECASE)
        paths = (info.bench_source, info.plan_source, info.details.get("file", ""))
        folders = {match[0] for path in paths if (match := re.match(r".+[\\/]", path))}
        self._folders = sorted((own for own in folders if len(own) > 3), key=lambda own: (-len(own), own))
        kept = [name for name in info.files if name.lower().endswith((".dbc", ".a2l"))]
        self._databases = sorted(kept, key=lambda own: (-len(own), own))
        self.hide = lru_cache(maxsize=None)(self._hide)

    def _hide(self, text: str) -> str:
        if text not in self._typed:
            text = _ADDRESSES.sub(lambda match: match[0] if match[0] in self._typed else HIDDEN, text)
            for folder in self._folders:
                text = text.replace(folder, "")
            text = _FOLDERS.sub("", text)
            for name in self._databases:
                text = text.replace(name, f"[{name[-3:].upper()} file]")
        return self._known.sub(HIDDEN, text)


def _addresses(table: Mapping[str, Any]) -> Iterator[str]:
    """Each address, and the host within it."""
    for key, value in table.items():
        if isinstance(value, dict) and key != "report":  # the lab's postal address is meant to be read
            yield from _addresses(value)
        elif isinstance(value, str) and _ADDRESS_KEY.search(key):
            yield value
            if host := re.match(r"(?:TCPIP\d*::|\w+://)?(\[[^\]]+\]|[\w.-]+)(?::|/|$)", value, re.IGNORECASE):
                yield host[1].strip("[]")
