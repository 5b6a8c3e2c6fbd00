"""Columns as the reader of a format hands them over."""

from dataclasses import dataclass

import numpy as np

OVERLOAD = 9e37  # SCPI instruments write 9.9e37


@dataclass(frozen=True)
class Column:
    name: str
    unit: str
    values: np.ndarray


@dataclass(frozen=True)
class Group:
    """Columns of one length that share their time: either one of them, or `start_s` and `step_s`."""

    columns: list[Column]
    name: str = ""
    start_s: float = 0.0
    step_s: float | None = None
