"""Draw the errors of a monitor's readings."""

import math
from collections import defaultdict
from collections.abc import Iterable

from lab import api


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
