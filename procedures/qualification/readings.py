"""Hold a monitor's readings to the bench's reference, and draw their errors."""

import math
from collections import defaultdict
from collections.abc import Iterable

from lab import api

_MASKED = 10  # a pole this many times stronger than the other barely shows in any voltage


def judge(
    bench: api.Bench, capture: api.Capture, since_s: float, profile: api.Profile, record: api.Record
) -> None:
    """Record `imd_r` for the circuit as it stands, and `imd_rp` and `imd_rn` if the monitor sends them."""
    true = api.reference(bench)
    signals = {"r": judged_signal(capture, profile)}
    if not profile.one_sided:
        signals |= {pole: pole for pole in ("rp", "rn") if len(capture.signal(pole).value)}
    for name, signal in signals.items():
        found, true_ohm = api.reading(bench, capture, signal, since_s), true[name].value
        found = api.Estimate(found.value, math.hypot(found.u, true[name].u), found.note)
        low, high = profile.reading_ohm(true_ohm)
        if name != "r" and (math.isnan(low) or true_ohm > _MASKED * min(true["rp"].value, true["rn"].value)):
            continue
        if math.isnan(low):
            note = f"the profile says nothing of {api.show(true_ohm, 'ohm')}: choose another for this point"
            record.check("imd_r", None, "ohm", low=0, expected=true_ohm, note=note)
            continue
        error = found.value / true_ohm - 1
        note = f"reads {abs(error):.0%} {'high' if error > 0 else 'low'}".replace("%", " %")
        note *= found.value < low or found.value > high
        limits = {"low": low, "high": high, "expected": true_ohm}
        record.check(
            f"imd_{name}",
            found,
            "ohm",
            **limits,
            source=profile.source,
            note=note,
            remedy="verify the rack with a meter, or take more `readings`",
        )


def judged_signal(capture: api.Capture, profile: api.Profile) -> str:
    return "r" if profile.one_sided else capture.uncorrected


def draw(points: Iterable[api.PointResult], record: api.Record) -> None:
    """A map for each grid of Rp and Rn, then every error against its limits."""
    grids: dict[str, dict[tuple[float, float], float]] = defaultdict(dict)
    rows = [(point, found) for point in points for found in point.measurements if found.quantity == "imd_r"]
    rows = [(point, found) for point, found in rows if not math.isnan(found.measured)]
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
            100 * (ohm / found.expected - 1) for ohm in (found.measured, found.low, found.high)
        )
        record.plot(chart, point.dut, found.expected, measured)
        record.plot(chart, "limit", [found.expected] * 2, limits)
