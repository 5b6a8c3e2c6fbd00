"""Columns as the reader of a format hands them over."""

from dataclasses import dataclass

import numpy as np

OVERLOAD = 9e37  # SCPI instruments write 9.9e37


@dataclass(frozen=True)
class Column:
    """`dated` values were dates or times of day. If there are `words`, each value is an index into them."""

    name: str
    unit: str
    values: np.ndarray
    dated: bool = False
    words: tuple[str, ...] = ()


@dataclass(frozen=True)
class Group:
    """Columns of one length that share their time: either one of them, or `start_s` and `step_s`.

    `step_stated` is false if the file gave the step no unit. `tag` is added to the name of each channel.
    """

    columns: list[Column]
    name: str = ""
    start_s: float = 0.0
    step_s: float | None = None
    step_stated: bool = True
    tag: str = ""


def without_overloads(values: np.ndarray) -> np.ndarray:
    """The values with NaN for all that are no readings, and no copy if there are none."""
    sound = (values > -OVERLOAD) & (values < OVERLOAD)
    return values if sound.all() else np.where(sound, values, np.nan)
