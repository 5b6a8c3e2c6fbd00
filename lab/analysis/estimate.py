"""A measured value with its uncertainty."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Estimate:
    """`u` is the standard uncertainty. A `value` of NaN was not determined, and `note` says why."""

    value: float
    u: float = math.nan
    note: str = ""
