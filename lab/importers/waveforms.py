"""A recording, whatever file it came from."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from lab.errors import InputError
from lab.importers import labels

_POLE = (
    r"(?:v|u|hv|dc|vhv|uhv|voltage|pole|hvdc)?(?:{})(?:pole)?(?:to)?(?:chassis|gnd|pe|ground)?(?:voltage)?"
)
_NAMES = {
    "--vp": _POLE.format(r"p|\+|pos|positive|plus"),
    "--vn": _POLE.format("n|-|neg|negative|minus"),
    "--u": r"(?:v|u|hv)?(?:u|bus|bat|batt|battery|pack|dc|dclink|link|sys|system)(?:voltage)?",
}
INTERPOLATED = "Interpolated"  # the first word of the note that says so


@dataclass(frozen=True)
class Recorded:
    """A channel at its own times."""

    time_s: np.ndarray
    values: np.ndarray
    restarts: tuple[int, ...]


@dataclass(frozen=True)
class Waveforms:
    """Channels on one strictly rising time axis, in SI base units, with NaN for gaps.

    `notes` tells the user all that was skipped, assumed or repaired. `columns` names the file's columns in
    order, time included. Where the file's time starts again, the runs are laid end to end, and `restarts`
    holds the index of the first sample of each run after the first. `recorded` has the channels whose own
    times are not those of the axis.
    """

    time_s: np.ndarray
    channels: dict[str, np.ndarray]
    units: dict[str, str]
    notes: tuple[str, ...] = ()
    simulated: bool = False
    source: str = ""
    columns: tuple[str, ...] = ()
    restarts: tuple[int, ...] = ()
    recorded: dict[str, Recorded] = field(default_factory=dict)

    def as_recorded(self, name: str) -> "Waveforms":
        """One channel alone, with the samples that the file has for it."""
        own = self.recorded.get(name) or Recorded(self.time_s, self.channels[name], self.restarts)
        notes = tuple(note for note in self.notes if not note.startswith(INTERPOLATED))
        alone = replace(self, time_s=own.time_s, channels={name: own.values}, restarts=own.restarts)
        return replace(alone, notes=notes, recorded={})

    def pick(self, col: str | int, option: str = "--channel") -> str:
        """The key in `channels` for a name in any case, or for a position from 1 among the file's columns."""
        columns = self.columns or ("time", *self.channels)
        index = labels.find(col, columns)
        if index is None or columns[index] not in self.channels:
            raise InputError(f"{self.source}: {option} {col} is not a channel. {self._choices()}")
        return columns[index]

    def poles(self, vp: str | int | None = None, vn: str | int | None = None) -> tuple[str, str]:
        """The keys in `channels` of the positive and the negative pole's voltage."""
        positive, negative = self._pole(vp, "--vp"), self._pole(vn, "--vn")
        if positive == negative:
            raise InputError(f"{self.source}: --vp and --vn are both {positive!r}. {self._choices()}")
        return positive, negative

    def named_like(self, option: str) -> list[str]:
        """The channels whose names suit `--vp`, `--vn` or `--u`."""
        keys = {name: labels.key(re.split(r"[./:](?=\w)", name)[-1]) for name in self.channels}
        return [name for name, key in keys.items() if re.fullmatch(_NAMES[option], key)]

    def _pole(self, col: str | int | None, option: str) -> str:
        if col is not None:
            return self.pick(col, option)
        found = self.named_like(option)
        if len(found) != 1:
            how_many = "more than one column is" if found else "no column is"
            raise InputError(
                f"{self.source}: {how_many} named like {option[2:]}. "
                f"Name the poles' columns with --vp and --vn. {self._choices()}"
            )
        return found[0]

    def _choices(self) -> str:
        return f"The channels are {labels.listed(list(self.channels))}."
