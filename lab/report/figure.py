"""A chart of a report, apart from the library that draws it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#555555")
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "cross", "star", "triangle-down")
LIMIT_COLOUR = "#c01414"
LANE_HEIGHT = 0.7

Values = np.ndarray | list[str]


@dataclass(frozen=True)
class Series:
    """`style` is a `Trace`'s, or "dot" (dotted), "level" (across the plot) or "area" (filled)."""

    name: str
    style: str
    x: Values
    y: Values
    colour: str
    symbol: str = "circle"
    z: np.ndarray | None = None
    in_legend: bool = True


@dataclass(frozen=True)
class Panel:
    """One vertical axis. It is logarithmic only if `log` is set and its values span a decade.

    With `lanes` it shows things that are on or off: lane number n runs from n for off to n + `LANE_HEIGHT`.
    """

    label: str
    series: Sequence[Series]
    log: bool = False
    from_zero: bool = False
    lanes: Sequence[str] = ()

    @property
    def height(self) -> float:
        """As a share of a usual panel's."""
        return 0.1 + 0.22 * len(self.lanes) if self.lanes else 1.0


@dataclass(frozen=True)
class Figure:
    """Panels are stacked over one horizontal axis. Without `x_ticks`, the library chooses them."""

    title: str
    x_label: str
    panels: Sequence[Panel]
    log_x: bool = False
    x_ticks: Sequence[float] = ()
    z_label: str = ""
    note: str = ""


def decades(values: Sequence[Values]) -> float:
    """How many powers of ten the positive numbers span."""
    numbers = np.concatenate([[], *(own for own in values if isinstance(own, np.ndarray))])
    numbers = numbers[np.isfinite(numbers) & (numbers > 0)]
    return float(np.log10(numbers.max() / numbers.min())) if len(numbers) else 0.0


def map_span(series: Series) -> float:
    """The colours of a map run from minus this to plus this. The darkest would look like a failure."""
    assert series.z is not None
    return 1.6 * float(np.abs(series.z[np.isfinite(series.z)]).max(initial=0)) or 1.0
