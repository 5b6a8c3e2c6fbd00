"""Hold a monitor's readings to the bench's reference."""

import math
from dataclasses import dataclass, replace

import numpy as np

from lab import api

_MASKED = 10  # a pole this many times stronger than the other barely shows in any voltage
_BETTER_RACK = "have a meter verify the rack, or use parts and a meter of a tighter tolerance"
_MORE_READINGS = "take more `readings`, or have the monitor send its value in finer steps"
_MANY = 8  # readings, where the scatter of fewer leaves the verdict open
_REPLY_S = 2.0  # for a value that the driver has to ask for


@dataclass(frozen=True)
class _Compared:
    """A reading of `signal`, with its reference and its limits. They are NaN if the profile has none."""

    name: str
    signal: str
    found: api.Estimate
    true: api.Estimate
    low: float
    high: float

    @property
    def u(self) -> float:
        """The limits follow the reference, so its doubt counts in proportion to the reading."""
        return math.hypot(self.found.u, self.true.u * min(max(self.found.value / self.true.value, 1), 2))

    def inside_by(self, ohm: float) -> float:
        return min(self.high - ohm, ohm - self.low)


def await_reading(watch: api.Watch, profile: api.Profile, count: int = 2, poles: bool = True) -> float:
    """Wait for `count` steady measurements. Returns when the first of them came.

    A reading that is steady may still belong to the circuit before. So one that is outside its limits gets
    all the time that the monitor may take to recover, and is then taken again. One that is inside stands
    once it is known to be new, and does not creep towards a limit.
    """
    bench, capture = watch.bench, watch.capture
    recovered_s = capture.start_s + watch.point.limit(bench.file, "clearing_s").value
    first_s = steady_s = _settled(watch, profile, capture.start_s, count)
    while steady_s < recovered_s:
        if not inside(bench, capture, steady_s, profile, poles):
            steady_s = _steady_from(watch, profile, recovered_s, count)
        elif bench.now() < watch.fresh_s() or _creeps_out(watch, first_s, recovered_s, profile, poles):
            steady_s = _steady_from(watch, profile, steady_s + watch.cycle_s / 4, count)
        else:
            break
    watch.fresh_s()  # a long wait shows the monitor's lag too
    if count < _MANY and _scatter_decides(watch, steady_s, profile, poles):
        steady_s = _steady_from(watch, profile, steady_s, _MANY)
    return steady_s


def inside(bench: api.Bench, capture: api.Capture, since_s: float, profile: api.Profile, poles: bool) -> bool:
    compared = _compared(bench, capture, since_s, profile, poles)
    return all(own.inside_by(own.found.value) >= 0 for own in compared if not math.isnan(own.low))


def judge(
    watch: api.Watch, since_s: float, profile: api.Profile, record: api.Record, poles: bool = True
) -> None:
    """Record `imd_r` for the circuit as it stands, and `imd_rp` and `imd_rn` if the monitor sends them."""
    bench = watch.bench
    if lacks_uncorrected(watch, profile):
        why = (
            "the monitor gave only the value after its safety margin, and the profile needs the one before. "
            "Its maker's own profile would settle it"
        )
        record.inconclusive("imd_r", why, api.reading(bench, watch.capture, "r", since_s), "ohm")
        return
    for own in _compared(bench, watch.capture, since_s, profile, poles):
        if math.isnan(own.low):
            true = api.show(own.true.value, "ohm")
            note = f"the profile says nothing of {true}: choose another for this point"
            record.check("imd_r", None, "ohm", low=0, expected=own.true.value, note=note)
            continue
        own = _or_its_worst(own, watch, since_s)
        error = own.found.value / own.true.value - 1
        note = f"reads {abs(error):.0%} {'high' if error > 0 else 'low'}".replace("%", " %")
        record.check(
            f"imd_{own.name}",
            api.Estimate(own.found.value, own.u, own.found.note),
            "ohm",
            low=own.low,
            high=own.high,
            expected=own.true.value,
            source=profile.source,
            note=note if own.inside_by(own.found.value) < 0 else "",
            remedy=_BETTER_RACK if own.true.u > own.found.u else _MORE_READINGS,
        )


def judged_signal(capture: api.Capture, profile: api.Profile) -> str:
    return "r" if profile.one_sided else capture.uncorrected


def lacks_uncorrected(watch: api.Watch, profile: api.Profile) -> bool:
    """The monitor takes a safety margin off its reading, and does not give the value before that."""
    lowers = watch.point.makers_profile(watch.bench.file).one_sided
    return lowers and not profile.one_sided and watch.sends("r") and not watch.sends("r_uncorrected")


def _settled(watch: api.Watch, profile: api.Profile, changed_s: float, count: int) -> float:
    steady_s = watch.settled(changed_s, count)
    if not profile.one_sided and watch.point.makers_profile(watch.bench.file).one_sided:

        def came() -> bool:
            return len(watch.capture.signal("r_uncorrected").measurements(steady_s).value) >= count

        if not came():
            watch.bench.wait(_REPLY_S, until=came)
    return steady_s


def _steady_from(watch: api.Watch, profile: api.Profile, since_s: float, count: int) -> float:
    """The same, of the measurements from `since_s` on. The result is never before that."""
    return max(_settled(watch, profile, since_s - watch.cycle_s - watch.point.settle_s, count), since_s)


def _creeps_out(watch: api.Watch, since_s: float, until_s: float, profile: api.Profile, poles: bool) -> bool:
    """Whether a reading would leave its limits by `until_s`, if it went on as it has since `since_s`."""
    for own in _compared(watch.bench, watch.capture, since_s, profile, poles):
        shown = watch.capture.signal(own.signal).measurements(since_s)
        if len(shown.value) > 1 and np.isfinite(shown.value).all():
            slope = (shown.value[-1] - shown.value[0]) / (shown.time_s[-1] - shown.time_s[0])
            if own.inside_by(shown.value[-1] + slope * max(until_s - shown.time_s[-1], 0)) < 0:
                return True
    return False


def _scatter_decides(watch: api.Watch, since_s: float, profile: api.Profile, poles: bool) -> bool:
    """Whether a verdict is open that more readings could settle."""
    for own in _compared(watch.bench, watch.capture, since_s, profile, poles):
        scatters = api.reported(watch.capture, own.signal, since_s).u > 0
        if scatters and 2 * own.true.u < abs(own.inside_by(own.found.value)) < 2 * own.u:
            return True
    return False


def _or_its_worst(own: _Compared, watch: api.Watch, since_s: float) -> _Compared:
    """The limits hold for each reading, so a median inside them cannot excuse one that is outside."""
    values = watch.capture.signal(own.signal).measurements(since_s).value.tolist()
    worst = min(values, key=own.inside_by, default=math.nan)
    if not own.inside_by(worst) < 0 <= own.inside_by(own.found.value):
        return own
    note = f"the worst single reading; their median is {api.show(own.found.value, 'ohm')}"
    return replace(own, found=api.Estimate(worst, own.found.u, note))


def _compared(
    bench: api.Bench, capture: api.Capture, since_s: float, profile: api.Profile, poles: bool
) -> list[_Compared]:
    """Each reading that is judged."""
    true = api.reference(bench)
    signals = {"r": judged_signal(capture, profile)}
    for pole in ("rp", "rn") if poles else ():
        masked = true[pole].value > _MASKED * min(true["rp"].value, true["rn"].value)
        covered = not math.isnan(profile.reading_ohm(true[pole].value)[0])
        if covered and not masked and not profile.one_sided and len(capture.signal(pole).value):
            signals[pole] = pole
    compared = []
    for name, signal in signals.items():
        low, high = profile.reading_ohm(true[name].value)
        found = api.reading(bench, capture, signal, since_s)
        # No reading can be below zero, so that is no limit to keep clear of.
        compared.append(_Compared(name, signal, found, true[name], low or -math.inf, high))
    return compared
