"""What a log's stamps mean."""

from dataclasses import dataclass

import numpy as np

from lab.errors import InputError
from lab.importers.can_logs.log import CanLog
from lab.importers.labels import base_of
from lab.importers.wraps import unwrapped

_LONGEST_S = 366 * 86400
_MOST_PER_SECOND = 50_000  # no CAN bus carries so many frames
_SUMMED = "so they were summed. If that is wrong, give --stamps absolute."


@dataclass(frozen=True)
class Stamps:
    """What the user said about them: `absolute` or `gaps`, and their unit."""

    meaning: str | None = None
    unit: str | None = None

    def __post_init__(self) -> None:
        if self.meaning not in (None, "absolute", "gaps"):
            raise InputError(f"--stamps {self.meaning}: write absolute or gaps")
        if self.unit is not None and base_of(self.unit) != "s":
            raise InputError(f"--time-unit {self.unit}: write s, ms, us or ns")


def are_gaps(
    time_s: np.ndarray, log: CanLog, option: str | None, declared: bool, padded: bool, notes: list[str]
) -> bool:
    """Whether each stamp counts from the line before. `declared` is what the header says."""
    if option:
        return option == "gaps"
    steps_s = np.diff(time_s)
    rising = (steps_s >= 0).all() and np.count_nonzero(steps_s) >= 20
    if declared and rising:
        notes.append(
            "The header calls the stamps relative, but they only rise, so they were taken as counted from "
            "the start. If each is a gap, give --stamps gaps."
        )
        return False
    if declared:
        notes.append(f"The header says that each stamp counts from the event before, {_SUMMED}")
        return True
    if rising or not (padded or time_s[0] == 0):
        return False
    if not _go_nowhere(time_s[1:], log.bus[1:]) and not _stand_still(time_s[1:], log):
        return False
    notes.append(f"The stamps look like the gaps between frames, as `candump -td` writes them, {_SUMMED}")
    return True


def _go_nowhere(time_s: np.ndarray, bus: np.ndarray) -> bool:
    """Times climb, on each bus. Gaps stay level, or fall about as far and as often as they rise."""
    if len(time_s) < 2 or time_s.min() < 0 or not time_s.any():
        return False
    order = np.argsort(bus, kind="stable")
    steps_s = np.diff(time_s[order])[np.diff(bus[order]) == 0]
    back_s, on_s = -steps_s[steps_s < 0], steps_s[steps_s > 0]
    if not len(back_s):
        return len(steps_s) > len(on_s) and np.ptp(time_s) < 0.01 * time_s.min()
    return len(back_s) >= 0.2 * len(on_s) and back_s.sum() >= 0.4 * (on_s.sum() - on_s.max(initial=0))


def _stand_still(time_s: np.ndarray, log: CanLog) -> bool:
    """Whether most frames of a short log are one message with nearly one stamp, which is then its cycle."""
    if not 2 <= len(time_s) <= 100:
        return False
    usual_s = np.median(time_s)
    level = np.abs(time_s - usual_s) < 0.01 * usual_s
    one_message = len(set(zip(log.bus[1:][level], log.frames.id[1:][level], strict=True))) == 1
    return one_message and np.mean(level) > 0.65


def checked(time_s: np.ndarray, bus: np.ndarray, option: str | None, notes: list[str]) -> np.ndarray:
    """The times without wraps, and a note for what is still odd about them."""
    buses = np.flatnonzero(np.bincount(bus))
    if option is None:
        time_s = unwrapped(time_s, notes)
    if back := np.count_nonzero(time_s[1:] < time_s[:-1]):
        notes.append(f"The time steps back {back} times. The frames are kept in the file's order.")
        if all((np.diff(time_s[bus == one]) >= 0).all() for one in buses):
            notes[-1] += " Each bus by itself is in order."
        elif option is None and back > len(time_s) / 10:
            notes[-1] += " If each stamp is the gap since the frame before, give --stamps gaps."
    if len(time_s) > 100 + _MOST_PER_SECOND * len(buses) * np.ptp(time_s):
        notes.append(
            "The frames follow each other faster than a CAN bus can carry them. "
            "If the stamps have another unit, give --time-unit."
        )
    if np.ptp(time_s) > _LONGEST_S:
        notes.append(
            "The times span more than a year, so some are wrong. A logger's clock may have been set."
        )
    return time_s
