"""Play a course of resistance over time: does the monitor follow it, without a false or missed flag?"""

from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from lab import api
from procedures.qualification import courses, tracking
from procedures.qualification.courses import Stage
from procedures.qualification.levels import FLAGS, LevelPoint, await_clear, insulation, prepare
from procedures.qualification.readings import judged_signal
from procedures.qualification.tracking import Staircase

MEASURES = {"false_alarms": "", "missed_alarms": ""}


class Point(LevelPoint):
    """`course` is a built-in name, or a table beside the plan. Its last stage is held for `hold_s`."""

    course: str
    stages: tuple[Stage, ...] = ()
    hold_s: api.Second = Field(65.0, gt=0)
    most_hysteresis: api.Ratio | None = None

    @model_validator(mode="before")
    @classmethod
    def _read_the_table(cls, table: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        """The rows become part of the point, so that the run's record has them."""
        course = table.get("course")
        if not isinstance(course, str) or course.lower() in courses.BUILT_IN or table.get("stages"):
            return table
        if not (path := (info.context or {}).get("folder", Path()) / Path(course).expanduser()).exists():
            raise ValueError(f"course: {course!r} is neither a file nor one of {', '.join(courses.BUILT_IN)}")
        try:
            return table | {"stages": courses.load(path)}
        except api.InputError as error:
            raise ValueError(f"course: {error}") from None

    @property
    def played(self) -> tuple[Stage, ...]:
        return self.stages or courses.built_in(self.course.lower(), self.voltage_v)

    @property
    def needs(self) -> tuple[str, ...]:
        return ("alarm",)

    def demand(self) -> api.Demand:
        around_s = 2 * self.STEP_S + self.settle_s  # to settle first, and to prove the rack afterwards
        duration_s = around_s + self.played[-1].time_s + self.hold_s
        return self.live_demand([(stage.p_ohm, stage.n_ohm) for stage in self.played], "alarm", duration_s)


def measure(bench: api.Bench, point: Point, record: api.Record) -> None:
    prepare(bench, point)
    with api.watching(bench, point) as watch:
        await_clear(watch, point, "alarm")
        start_s = bench.now()
        truth = [_stand(bench, point, start_s)]
        for stage in point.played:
            bench.wait(max(start_s + stage.time_s - bench.now(), 0))
            switched_s = bench.rack.insert(stage.p_ohm, stage.n_ohm)
            truth.append(_stand(bench, point, switched_s))
        bench.wait(point.hold_s)

    time_s, parallel_ohm, level_ohm, doubts = np.array(truth).T
    doubt = float(doubts.max()) if record.rule == "guarded" else 0.0
    if point.reports(bench.file, "r"):
        _judge_readings(watch, point, Staircase(time_s, parallel_ohm), doubt, record)
    else:
        record.finding(f"{point.dut} sends no reading, so only its flags were judged.")
    _judge_flags(watch, point, Staircase(time_s, level_ohm), doubt, record)


def _stand(bench: api.Bench, point: Point, time_s: float) -> tuple[float, float, float, float]:
    """The time, both poles in parallel, the insulation as the levels mean it, and their expanded doubt."""
    both, level = api.reference(bench)["r"], insulation(bench, point)
    return time_s, both.value, level.value, 2 * max(both.u / both.value, level.u / level.value)


def _count(record: api.Record, name: str, strict: float, lenient: float, unit: str = "", **how: Any) -> None:
    """The decision rule, for a count: it stands only if the reference's uncertainty cannot change it."""
    if strict == how["low"] or lenient != how["low"]:
        record.check(name, lenient, unit, **how)
    else:
        why = "it depends on the rack's tolerance. Parts of a tighter one would settle it"
        record.inconclusive(name, why, strict, unit)


def _judge_readings(
    watch: api.Watch, point: Point, true: Staircase, doubt: float, record: api.Record
) -> None:
    profile, start_s = point.profile_on(watch.bench.file), true.time_s[0]
    shown = _since(watch, judged_signal(watch.capture, profile), start_s)
    lowest, highest = np.array([profile.reading_ohm(ohm) for ohm in true.value]).T
    if not len(shown.value):
        record.check("tracking", None, "1", low=1, high=1, note="the monitor sent no reading")
        return
    if np.isnan(lowest).any():
        uncovered = api.show(true.value[np.isnan(lowest)][0], "ohm")
        why = f"the profile says nothing of {uncovered}. One that covers the whole course would settle it"
        record.inconclusive("tracking" if np.isnan(lowest).all() else "tracking_beyond_profile", why)
    if np.isnan(lowest).all():
        return
    doubtful, wrong = (
        tracking.outside(
            shown,
            Staircase(true.time_s, lowest * (1 - wider)),
            Staircase(true.time_s, highest * (1 + wider)),
            *_lags_s(watch, point),
        )
        for wider in (-doubt, doubt)
    )
    note = f"first outside after {api.show(shown.time_s[wrong][0] - start_s, 's', 3)}" if wrong.any() else ""
    _count(
        record,
        "tracking",
        1 - doubtful.mean(),
        1 - wrong.mean(),
        "1",
        low=1,
        high=1,
        source=profile.source,
        note=note,
    )
    end_s, news = watch.capture.end_s, shown.measurements()
    record.plot(
        _chart(record),
        "bench",
        [*true.time_s - start_s, end_s - start_s],
        [*true.value, true.value[-1]],
        "step",
    )
    record.plot(_chart(record), "monitor", news.time_s - start_s, news.value)


def _judge_flags(watch: api.Watch, point: Point, true: Staircase, doubt: float, record: api.Record) -> None:
    (fall_s, rise_s), start_s = _lags_s(watch, point), true.time_s[0]
    hysteresis = point.limit(watch.bench.file, "most_hysteresis").value
    for name in filter(watch.sends, FLAGS):
        flag, (low, high) = _since(watch, name, start_s), point.response_ohm(watch.bench.file, name)
        false = [
            tracking.false_flags(flag, true, edge, edge * (1 + hysteresis), fall_s, rise_s)
            for edge in (high * (1 - doubt), high * (1 + doubt))
        ]
        missed = [tracking.missed_flags(flag, true, low * (1 + sign * doubt), fall_s) for sign in (1, -1)]
        _count(record, f"false_{name}s", false[0], false[1], low=0, high=0)
        _count(record, f"missed_{name}s", missed[0], missed[1], low=0, high=0)
        if brief_s := tracking.unflagged_s(flag, true, low, fall_s):
            record.finding(
                f"A fault of {api.show(brief_s, 's', 2)}, shorter than the response time, raised no {name}."
            )
        if (flag.value == 1).any():
            edges = np.diff(flag.value == 1, prepend=False, append=False)
            ends_s = np.append(flag.time_s, flag.time_s[-1])[edges].reshape(-1, 2) - start_s
            x = np.column_stack([ends_s, ends_s[:, 1]]).ravel()
            y = np.tile([point.level_ohm(name)] * 2 + [np.nan], len(ends_s))
            record.plot(_chart(record), f"{name} up, at its level", x, y, "line")


def _lags_s(watch: api.Watch, point: Point) -> tuple[float, float]:
    """How long the monitor may take to follow a fall, and a rise."""
    fall, rise = (point.limit(watch.bench.file, name) for name in ("response_s", "clearing_s"))
    return fall.value, rise.value


def _since(watch: api.Watch, name: str, start_s: float) -> api.Signal:
    signal = watch.capture.signal(name)
    kept = signal.time_s >= start_s
    return api.Signal(signal.time_s[kept], signal.value[kept], signal.new[kept])


def _chart(record: api.Record) -> api.Chart:
    return api.Chart(
        title=f"Tracking: {record.heading.id}", x="Time (s)", y="Both poles in parallel (Ω)", log_y=True
    )
