"""The settings that an instrument writes above its samples: names, units, scale and timing."""

import re
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from instruments.units import parse
from lab.importers import cells, labels

STEP = (
    r"(x|time)?increment|xincr?|deltax|deltat|dt|tinc|hresolution|"
    r"(sampl(e|ing)|time)(interval|period|step)|interval"
)
RATE = r"sampl(e|ing)(rate|frequency)|rate|fs"
START = r"x?start(time)?|x0|t0|hoffset|xorg|xorigin|xzero"
COUNT = r"recordlength|memorylength|blocksize|samples"
UNITS = r"yunit(s|label)?|v(ert|ertical)?units?|units?"
TIME_UNITS = r"h(orz|orizontal)?units?|xunit(s|label)?"
NAMES = r"tracename|source|signal"
_PER_COUNT = r"ymult|yinc(rement)?|vresolution|(volts?|v)per(count|bit|lsb)|scal(e|ing)factor"
_ZERO = r"yoff|yref(erence)?"
_OFFSET = r"yzero|yorg|yorigin|voffset|offset"
_PER_DIVISION = r"(v|vert|vertical|ch\d)(scale|sensitivity)|(v|volts?)(per)?div(ision)?"
_UNCLEAR = r"y?scale|gain|multiplier|factor"  # of a count, of a division or of an amplifier
_PER_SECOND = r"(S|Sa|Samples)/s(ec)?|SPS"
_COUNTS_PER_DIVISION = 25  # of GW Instek, as in the maker's own program OpenWave


@dataclass(frozen=True)
class Scale:
    """A value is `count * factor + offset`. `factor` is None if the file does not say what a count is."""

    factor: float | None
    offset: float = 0.0


@dataclass(frozen=True)
class Timebase:
    """`stated` is false if the step was a bare number."""

    start_s: float = 0.0
    step_s: float | None = None
    stated: bool = True


@dataclass(frozen=True)
class Settings:
    rows: list[list[str]]

    def has(self, name: str) -> bool:
        return any(re.fullmatch(name, labels.key(row[0])) for row in self.rows if row)

    def text(self, name: str) -> str:
        """The cell after the name."""
        found = (row[1] for row in self.rows if len(row) > 1 and re.fullmatch(name, labels.key(row[0])))
        return re.sub(r"^CH\d:", "", next(found, ""))

    def number(self, name: str, unit: str) -> float | None:
        written = self._written(name, unit)
        return parse(written, unit) if written else None

    def timebase(self) -> Timebase:
        unit = self.text(TIME_UNITS)
        rate_hz = self.number(RATE, "Hz")
        step_s = self._time_s(STEP) or (1 / rate_hz if rate_hz else None)
        start_s = self._time_s(START)
        middle_s, count = self.number("horizontalposition", "s"), self.number(COUNT, "")
        if self.has("waveformdata") and middle_s is not None and count and step_s:
            start_s = middle_s - count * step_s / 2
        bare = cells.number(self._written(STEP, "s"), ".")
        return Timebase(start_s, step_s, not bare or bool(bare[1] or rate_hz) or labels.base_of(unit) == "s")

    def scale(self, timed: bool) -> Scale | None:
        """What a sample means if it is a whole number, or None if it means just that number.

        Scopes that write a time beside each sample also write volts, which at 100 V a division are whole.
        """
        if factor := self.number(_PER_COUNT, ""):
            zero = self.number(_ZERO, "") or 0.0
            offset = self.number(_OFFSET, "") or 0.0
            return Scale(factor, offset - zero * factor)
        unclear = self.number(_UNCLEAR, "") not in (None, 1)
        if timed:
            return Scale(None) if unclear else None
        division = self.number(_PER_DIVISION, "V")
        if self.has("waveformdata"):  # the counts are from ground, whatever the vertical position
            return Scale(division / _COUNTS_PER_DIVISION if division else None)
        return Scale(None) if division or unclear else None

    def channels(self) -> list["Settings"]:
        """Each channel's own settings, in a file that has these in place of a row of names."""
        marks = next((row for row in self.rows if labels.key(row[0]) == "waveformdata"), [])
        starts = [i for i, cell in enumerate(marks) if labels.key(cell) == "waveformdata"]
        if len(starts) > 1:  # GW Instek puts a whole list of settings above each channel
            return [Settings([row[a:b] for row in self.rows]) for a, b in pairwise([*starts, None])]
        if self.has("samplingdata") and self.has("ch"):
            return self._recorder_channels()
        hioki = self.has("signal") and self.has("data")
        if not (marks or hioki or self.has("tracename")):
            return []
        names = next((row for row in self.rows if re.fullmatch(NAMES, labels.key(row[0]))), [])
        return [self.of_column(i) for i, name in enumerate(names) if i and name] or [self]

    def _recorder_channels(self) -> list["Settings"]:
        """Yokogawa's recorders have a row for each of a channel's number, tag, unit and Min or Max."""
        by_name = {labels.key(row[0]): row[1:] for row in self.rows}
        rows = [by_name.get(name, []) for name in ("ch", "tag", "kind", "unit")]
        return [
            Settings([["Signal", f"{tag or number} {kind}".strip()], ["Unit", unit]])
            for number, tag, kind, unit in zip_longest(*rows, fillvalue="")
            if number
        ]

    def of_column(self, column: int) -> "Settings":
        """A row that has a value for each column gives this column's. Any other holds for all columns."""
        return Settings([[row[0], row[column]] if _lists(row, column) else row for row in self.rows])

    def _time_s(self, name: str) -> float:
        """Siglent's `Horizontal Units` is that of its screen, so only the other spellings scale a number."""
        value = self.number(name, "s") or 0.0
        _, typed = cells.number(self._written(name, "s"), ".") or (0, "")
        base, factor = labels.base_unit(self.text("hunit|xunits?")) or ("", 1)
        return value * factor if base == "s" and not typed else value

    def _written(self, name: str, unit: str) -> str:
        """A value that follows its name in the same cell, in the next cell or in the cell below."""
        for row, below in pairwise([*self.rows, []]):
            for i, cell in enumerate(row):
                label, *rest = re.split("[=:]", cell, maxsplit=1)
                typed = re.search(r"[\[(](.*)[\])]\s*$", label)
                if not re.fullmatch(name, labels.key(label[: typed.start()] if typed else label)):
                    continue
                for text in (*rest, _with_unit(row[i + 1 : i + 3]), *below[i : i + 1]):
                    text = f"{text}{typed[1] if typed else ''}".strip()
                    text = re.sub(rf"(?i)^(CH\d|Analog):|{_PER_SECOND}$", "", text)
                    try:
                        parse(text, unit)
                    except ValueError:
                        continue
                    return text
        return ""


def typed(rows: list[list[str]], separator: str) -> list[list[str]]:
    """Lines such as `# Sample rate: 1 kHz`, each as a name and a value."""
    found = []
    for row in rows:
        line = " ".join(row) if separator == cells.SPACES or not any(row[1:]) else ""
        name, _, value = line.replace("=", ":").lstrip("#%/; ").partition(":")
        under_test = labels.is_called(name, UNITS) and not labels.base_unit(value)  # as in `Unit: A7`
        if value.strip() and ":" not in value and not under_test:
            found.append([name.strip(), value.strip()])
    return found


def _with_unit(following: list[str]) -> str:
    """A value, with its unit if that is in the next cell."""
    value, unit, *_ = *following, "", ""
    known = labels.base_unit(unit) or re.fullmatch(rf"(?i)[kMG]?({_PER_SECOND})", unit)
    return f"{value} {unit}" if known and re.fullmatch(r"[-+\d.,eE]+", value) else value


def _lists(row: list[str], column: int) -> bool:
    """Whether the row is a setting with a value for this column, and not with a second name there."""
    known = "|".join([STEP, RATE, START, UNITS, TIME_UNITS, NAMES, _PER_COUNT, _PER_DIVISION, _ZERO, _OFFSET])
    if not 0 < column < len(row) or not row[column] or not labels.is_called(row[0], known):
        return False
    return len({cells.is_value(cell) for cell in row[1:] if cell}) == 1 or labels.is_called(row[0], NAMES)
