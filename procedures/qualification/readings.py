"""Hold a monitor's readings to the bench's reference, and draw their errors."""

import math
from collections import defaultdict
from collections.abc import Iterable

from lab import api

_MASKED = 10  # a pole this many times stronger than the other barely shows in any voltage
_BETTER_RACK = "have a meter verify the rack, or use parts and a meter of a tighter tolerance"
_MORE_READINGS = "take more `readings`, or have the monitor send its value in finer steps"
_REPLY_S = 2.0  # for a value that the driver has to ask for


def await_reading(watch: api.Watch, profile: api.Profile, count: int = 2, poles: bool = True) -> float:
    """Wait for `count` steady measurements. Returns when the first of them came.

    A reading that is steady may still belong to the circuit before. So one that is outside its limits gets
    all the time that the monitor may take to recover, and is then taken again.
    """
    bench, capture = watch.bench, watch.capture
    steady_s = _settled(watch, profile, capture.start_s, count)
    recovered_s = capture.start_s + watch.point.limit(bench.file, "clearing_s").value
    if steady_s >= recovered_s or inside(bench, capture, steady_s, profile, poles):
        return steady_s
    return _settled(watch, profile, recovered_s - watch.cycle_s - watch.point.settle_s, count)


def inside(bench: api.Bench, capture: api.Capture, since_s: float, profile: api.Profile, poles: bool) -> bool:
    compared = _compared(bench, capture, since_s, profile, poles).values()
    return all(low <= found.value <= high for found, _, (low, high) in compared if not math.isnan(low))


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
    for name, (found, true, (low, high)) in _compared(bench, watch.capture, since_s, profile, poles).items():
        if math.isnan(low):
            note = f"the profile says nothing of {api.show(true.value, 'ohm')}: choose another for this point"
            record.check("imd_r", None, "ohm", low=0, expected=true.value, note=note)
            continue
        error = found.value / true.value - 1
        note = f"reads {abs(error):.0%} {'high' if error > 0 else 'low'}".replace("%", " %")
        rack_dominates = true.u > found.u
        # The limits follow the reference, so its doubt counts in proportion to the reading.
        reference_u = true.u * min(max(found.value / true.value, 1), 2)
        record.check(
            f"imd_{name}",
            api.Estimate(found.value, math.hypot(found.u, reference_u), found.note),
            "ohm",
            low=low or -math.inf,  # no reading can be below zero, so that is no limit to keep clear of
            high=high,
            expected=true.value,
            source=profile.source,
            note=note if found.value < low or found.value > high else "",
            remedy=_BETTER_RACK if rack_dominates else _MORE_READINGS,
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


def _compared(
    bench: api.Bench, capture: api.Capture, since_s: float, profile: api.Profile, poles: bool
) -> dict[str, tuple[api.Estimate, api.Estimate, tuple[float, float]]]:
    """Each reading that is judged, with its reference and its limits."""
    true = api.reference(bench)
    signals = {"r": judged_signal(capture, profile)}
    for pole in ("rp", "rn") if poles else ():
        masked = true[pole].value > _MASKED * min(true["rp"].value, true["rn"].value)
        covered = not math.isnan(profile.reading_ohm(true[pole].value)[0])
        if covered and not masked and not profile.one_sided and len(capture.signal(pole).value):
            signals[pole] = pole
    return {
        name: (
            api.reading(bench, capture, signal, since_s),
            true[name],
            profile.reading_ohm(true[name].value),
        )
        for name, signal in signals.items()
    }


def draw(points: Iterable[api.PointResult], record: api.Record) -> None:
    """A map for each grid of Rp and Rn, then every error against its limits."""
    grids: dict[str, dict[tuple[float, float], float]] = defaultdict(dict)
    rows = [(point, found) for point in points for found in point.measurements if found.quantity == "imd_r"]
    rows = [(point, found) for point, found in rows if not math.isnan(found.measured + found.expected)]
    for point, found in rows:
        rp_ohm, rn_ohm = (api.parse(point.settings[pole], "ohm") for pole in ("rp_ohm", "rn_ohm"))
        name = f"{point.dut} {point.condition}".strip()
        title = f"Error map: {name}, {point.voltage_v:g} V, {api.show(point.settings['cy_f'], 'F')}"
        grids[title][rp_ohm, rn_ohm] = round(100 * (found.measured / found.expected - 1), 2)
    for title, errors in grids.items():
        if all(len(set(axis)) > 2 for axis in zip(*errors, strict=True)):
            chart = api.Chart(title=title, x="Rp of the rack", y="Rn of the rack", z="Error (%)")
            x, y = ([api.show(ohm, "ohm") for ohm in axis] for axis in zip(*sorted(errors), strict=True))
            record.plot(chart, "error", x, y, "map", [errors[place] for place in sorted(errors)])
    chart = api.Chart(
        title="Reading error", x="Reference, both poles in parallel (Ω)", y="Error (%)", log_x=True
    )
    for point, found in rows:
        measured, *limits = (
            100 * (ohm / found.expected - 1) for ohm in (found.measured, max(found.low, 0), found.high)
        )
        record.plot(chart, point.dut, found.expected, measured)
        record.plot(chart, "limit", [found.expected] * 2, limits)
