"""Where a run stands, and the panel that shows it."""

import math
import time
from collections.abc import Mapping, Sequence

from rich.console import Group, RenderableType
from rich.panel import Panel
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from instruments import roles
from instruments.units import show
from lab.bench.states import State
from lab.cli.text import duration, printable
from lab.run.plan import Step

_STALE_S = 3.0
_BANNERS = {
    State.UNKNOWN: ("UNKNOWN: treat the bench as live", "bold black on yellow"),
    State.SAFE: ("SAFE: proved discharged", "bold black on green"),
    State.LIVE: ("LIVE: HIGH VOLTAGE", "bold white on red"),
    State.DISCHARGING: ("DISCHARGING: do not touch", "bold black on yellow"),
    State.LATCHED: ("LATCHED: DANGER, the bench may be live", "bold white on red"),
}


class Status:
    """The runner's thread writes it and the display's reads it. `real_time` is False on a quick twin."""

    def __init__(self) -> None:
        self.state, self.title, self.point = State.UNKNOWN, "", ""
        self.done = self.total = 0
        self._volts: tuple[float, dict[str, float]] = (-math.inf, {})
        self._readings: dict[str, float] = {}
        self._planned_s = self._planned_done_s = self._planned_now_s = 0.0
        self._pace: float | None = None  # seconds that pass for each planned one
        self._began_s = self._point_began_s = time.monotonic()

    def begin(self, title: str, steps: Sequence[Step], real_time: bool) -> None:
        self.title, self.total, self._pace = title, len(steps), 1.0 if real_time else None
        self._planned_s = sum(step.point.demand().duration_s for step in steps)

    def sample(self, samples: roles.Table, readings: Mapping[str, float]) -> None:
        self._readings = dict(readings)
        if len(samples.get("u", ())):
            self._volts = time.monotonic(), {name: float(samples[name][-1]) for name in ("vp", "vn", "u")}

    def start_point(self, step: Step) -> None:
        self._point_began_s = time.monotonic()
        self._began_s = self._began_s if self.done else self._point_began_s
        self.point, self._planned_now_s = step.id, step.point.demand().duration_s

    def finish_point(self) -> None:
        self._planned_done_s += self._planned_now_s
        self.done, self.point, self._planned_now_s = self.done + 1, "", 0.0
        if self._planned_done_s:
            self._pace = (time.monotonic() - self._began_s) / self._planned_done_s

    def left(self) -> str:
        """At the pace of the points so far, which includes settling, discharging and handling."""
        if self._pace is None or self.done == self.total:
            return ""
        spent_s = min(time.monotonic() - self._point_began_s, self._pace * self._planned_now_s)
        return f"about {duration(self._pace * (self._planned_s - self._planned_done_s) - spent_s)} left"

    def panel(self) -> Panel:
        heard_s, volts = self._volts
        fresh = time.monotonic() - heard_s < _STALE_S
        banner, style = _BANNERS[self.state]
        names = {"vp": "Vp", "vn": "Vn", "u": "Bus"}
        poles = "   ".join(f"{names[name]} {value:7.1f} V" for name, value in volts.items())
        if "r" in (readings := self._readings):
            flags = [name.upper() for name in ("alarm", "warning") if readings.get(name) == 1]
            poles += " ".join([f"   Monitor {show(readings['r'], 'ohm')}", *flags])
        progress = Table.grid(padding=(0, 2))
        counted = Text(", ".join(filter(None, (f"{self.done} of {self.total} points", self.left()))))
        progress.add_row(ProgressBar(max(self.total, 1), self.done, width=24), counted)
        rows: list[RenderableType] = [Text(banner, style, justify="center")]
        rows.append(Text(poles if fresh else "No fresh reading of the poles"))
        if self.total:
            rows += [progress, Text(self.point, no_wrap=True)]
        return Panel(Group(*rows), title=Text(printable(self.title)), title_align="left", width=78)
