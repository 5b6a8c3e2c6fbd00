"""What the monitor reports, beside what it should."""

import math
from collections.abc import Mapping
from typing import Any

from instruments.roles import SIGNALS
from instruments.units import show
from lab.report import names

_OLD_S = 5.0


class Readings:
    def __init__(self) -> None:
        self._heard: dict[str, tuple[float, float]] = {}  # each signal's value, and since when
        self._now_s = 0.0

    def take(self, readings: Mapping[str, float], now_s: float) -> None:
        # Each frame makes a new object of its value, so the same object means that nothing was heard.
        before, self._now_s = self._heard, now_s
        self._heard = {
            name: before[name] if name in before and before[name][0] is value else (value, now_s)
            for name, value in readings.items()
        }

    def rows(self, should: Mapping[str, float]) -> list[dict[str, Any]]:
        heard, rows = self._heard, []
        for name in (name for name in SIGNALS if name in heard):
            value, heard_s = heard[name]
            silent = self._now_s - heard_s > _OLD_S
            row = {"name": name, "label": names.SIGNALS.get(name, name), "flag": _is_flag(name)}
            row |= {"text": "silent" if silent else _text(name, value), "should": "", "off_by": ""}
            if name in should:
                has_margin = name == "r" and "r_uncorrected" in heard
                row["should"] = (
                    f"at most {_text(name, should[name])}" if has_margin else _text(name, should[name])
                )
                if not (silent or row["flag"]) and math.isfinite(value) and 0 < should[name] < math.inf:
                    row["off_by"] = f"{round((value / should[name] - 1) * 100, 1) + 0.0:+.1f} %"
            rows.append(row)
        return rows


def _is_flag(name: str) -> bool:
    return not SIGNALS[name] and name != "state"


def _text(name: str, value: float) -> str:
    if math.isnan(value):
        return "not available"
    if _is_flag(name):
        return "ON" if value else "off"
    return show(value, SIGNALS[name])
