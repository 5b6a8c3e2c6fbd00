"""Prove by the poles that the rack really lifted a lead, before the monitor is blamed for not noticing."""

import numpy as np

from lab import api

_SAME = 0.005  # of the bus voltage


def confirm_lifted(lifted: api.Capture, bench: api.Bench, point: api.MonitorPoint, switch: str) -> None:
    """Call it with the lead back on. Without any one of its leads, a monitor moves the poles differently."""
    bench.use(point.dut)
    with bench.energised(point.voltage_v), bench.recording(analysed=False) as whole:
        cycle = api.Watch(bench, point, whole).pace().cycle
    if cycle.edges is None or lifted.end_s - lifted.start_s < 2 * cycle.seconds:
        return
    before, after = (_extremes_v(capture, cycle.seconds) for capture in (lifted, whole))
    if np.abs(before - after).max() < min(_SAME * point.voltage_v, np.ptp(after) / 10):
        raise api.RackFault(
            f"the poles move the same with the switch {switch} as without it, so the lead was not lifted. "
            f"Check the relay of rack.switches.{switch}"
        )


def _extremes_v(capture: api.Capture, cycle_s: float) -> np.ndarray:
    return np.nanpercentile(capture.vp[capture.time_s > capture.end_s - cycle_s], [2, 98])
