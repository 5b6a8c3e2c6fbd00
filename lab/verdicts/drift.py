"""Holding a run to its baseline."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from instruments.units import show
from lab.errors import InputError
from lab.recording.model import Chart, Measurement, PointResult, RunInfo
from lab.verdicts import baseline as baselines
from lab.verdicts.allowance import Rules, allowance, matches
from lab.verdicts.baseline import Baseline, Value
from lab.verdicts.record import Record

KEPT = "baseline.toml"  # among a run's files, so that a resumed run and its report have the same one
COVERAGE = 3  # a suite compares hundreds of values, and twice the uncertainty would alarm every night
_SOURCE = "the baseline, within the combined uncertainty and the plan's allowance"
_CHART = Chart(title="Drift from the baseline: the quantities that moved most", y="Change over allowed (%)")


@dataclass(frozen=True)
class _Change:
    point: PointResult
    found: Measurement
    before: float
    allowed: float

    @property
    def share(self) -> float:
        if self.found.measured == self.before:  # both may be infinite
            return 0.0
        change = self.found.measured - self.before
        return change / self.allowed if self.allowed else math.copysign(math.inf, change)


def attach(info: RunInfo, chosen: Path | None, wanted: bool) -> RunInfo:
    """Before a run: take in the chosen baseline, or else that of this plan and bench if there is one."""
    path = chosen or baselines.default_path(info)
    if not chosen and not path.exists():
        text = (
            f"drift was not checked, because there is no baseline {path}. "
            "To make this run the baseline, give its folder to `imdlab baseline`"
        )
        return info.model_copy(update={"warnings": info.warnings + [text] * wanted})
    baseline = baselines.parse(text := baselines.read_text(path), path)
    _check_kind(baseline, info, path)
    if info.planned and not any(point.id in baseline.points for point in info.planned):
        raise InputError(
            f"{path}: this baseline, of the plan {baseline.plan}, has none of the points of {info.plan}. "
            "Choose another, or remove it"
        )
    warnings = info.warnings + _differences(baseline, info)
    return info.model_copy(update={"files": info.files | {KEPT: text}, "warnings": warnings})


def check_kind(info: RunInfo) -> None:
    """A bench may turn out to be a twin only once its instruments have named themselves."""
    if baseline := _kept(info):
        _check_kind(baseline, info, "the baseline")


def compare(record: Record, info: RunInfo, rules: Rules, points: Sequence[PointResult]) -> None:
    """Only what drifted or went missing gets a row of its own."""
    if not (baseline := _kept(info)):
        return
    changes: list[_Change] = []
    new: list[str] = []
    for point in (point for point in points if point.finished and point.id in baseline.points):
        before = baseline.points[point.id]
        for found in point.measurements:
            rule = allowance(rules, point.plan, found.quantity, found.verdict != "info")
            if rule is None or math.isnan(found.measured):
                continue
            if (old := before.get(found.quantity)) is None or old.unit != found.unit:
                new.append(f"{point.id}.{found.quantity}")
                continue
            combined = math.hypot(*(u for u in (old.u, found.uncertainty) if math.isfinite(u)))
            changes.append(_Change(point, found, old.value, COVERAGE * combined + rule.of(found, old.value)))
        _note_missing(record, point, before, rules)
    drifted = sorted((each for each in changes if abs(each.share) > 1), key=lambda each: -abs(each.share))
    record.info("compared_values", len(changes), "")
    record.check("drifted_values", len(drifted), "", low=0, high=0, source=_SOURCE)
    for change in drifted:
        _note_drift(record, change)
    record.finding(
        f"{len(drifted) or 'None'} of {len(changes)} values drifted from the {baseline.kind} baseline "
        f"of {baseline.started}."
    )
    if new:
        record.finding(f"The baseline lacks these quantities, so they were not compared: {_some(new)}.")
    names = {(point.plan, found.quantity) for point in points for found in point.measurements}
    if unused := [key for key in rules if not any(matches(key, *name) for name in names)]:
        record.finding(f"These entries of [drift] match no quantity: {_some(unused)}.")
    _draw(record, changes)


def _kept(info: RunInfo) -> Baseline | None:
    return baselines.parse(info.files[KEPT], Path(KEPT)) if KEPT in info.files else None


def _check_kind(baseline: Baseline, info: RunInfo, name: object) -> None:
    if baseline.simulated != info.simulated:
        bench = "simulated" if info.simulated else "real"
        raise InputError(
            f"{name}: a {baseline.kind} baseline says nothing of the {bench} bench {info.bench}. "
            "Make one of a run on this bench, with `imdlab baseline DIR --out FILE`"
        )


def _differences(baseline: Baseline, info: RunInfo) -> list[str]:
    planned = dict.fromkeys(point.id for point in info.planned)
    found = []
    if new := [name for name in planned if name not in baseline.points]:
        found.append(f"the baseline lacks these points, so their drift was not checked: {_some(new)}")
    if gone := [name for name in baseline.points if name not in planned and not name.endswith(".summary")]:
        found.append(f"this run lacks these points of the baseline: {_some(gone)}")
    if not found and baseline.plan == info.plan and baseline.plan_fingerprint != info.fingerprints["plan"]:
        found.append("the plan has changed since the baseline was made, which may show as drift")
    if baseline.bench != info.bench:
        found.append(f"the baseline was measured on another bench, {baseline.bench}")
    return found


def _note_missing(record: Record, point: PointResult, before: dict[str, Value], rules: Rules) -> None:
    """A point that failed as a whole, or a check without a result, has said so already."""
    said = {
        own.quantity for own in point.measurements if own.verdict != "info" or not math.isnan(own.measured)
    }
    for name, old in before.items():
        if name not in said and not point.problem and allowance(rules, point.plan, name, not old.info):
            note = "the baseline has it, and this run does not"
            record.check(f"{point.id}.{name}", None, old.unit, low=old.value, high=old.value, note=note)


def _note_drift(record: Record, change: _Change) -> None:
    found, before = change.found, change.before
    note = f"drifted from {show(before, found.unit)}"
    if found.unit != "1" and before and math.isfinite(found.measured - before):
        note += f" by {(found.measured - before) / abs(before) * 100:+.3g} %"
    low, high = before - change.allowed, before + change.allowed
    name = f"{change.point.id}.{found.quantity}"
    record.check(
        name, found.measured, found.unit, low=low, high=high, expected=before, source=_SOURCE, note=note
    )


def _draw(record: Record, changes: Iterable[_Change]) -> None:
    worst = {
        f"{change.point.plan}.{change.found.quantity}": min(abs(change.share), 10) * 100
        for change in sorted(changes, key=lambda change: abs(change.share))
        if abs(change.share) >= 0.01  # a shorter bar cannot be seen
    }
    if names := sorted(worst, key=worst.__getitem__, reverse=True)[:12]:
        record.plot(_CHART, "change", names, [worst[name] for name in names], "bar")
        record.plot(_CHART, "limit", names, [100] * len(names), "dash")


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:4]) + f" and {len(names) - 4} more" * (len(names) > 4)
