"""What the bench cannot prove without the monitor: that the rack really connects it."""

import numpy as np

from lab.analysis.rhythm import Lift
from lab.bench.bench import Bench
from lab.bench.capture import Capture

_FLAGS = {"positive": "lead_p_fault", "negative": "lead_n_fault", "chassis": "chassis_fault"}
_LONG_CYCLE_S = 24.0
_LEAST_SWING_V = 1.0


def doubt(bench: Bench, point: Capture) -> str:
    """A warning for a point that failed, or "". A broken monitor and an open relay look alike."""
    rack = bench.rack
    if not bench.dut or not rack.is_reference or any(wiring.switches for wiring in rack.energised):
        return ""
    reported = [lead for lead, flag in _FLAGS.items() if 1 in point.signal(flag).value[-1:]]
    if reported:
        seen = f"{bench.dut} reports an open {reported[0]} lead"
    elif _stood_still(point, bench.circuit().voltage_v):
        seen = f"the poles show no sign that {bench.dut} measures"
    else:
        return ""
    text = f"{seen}, which may be the rack's fault. Before you reject it, check its leads and their relays"
    frames = getattr(bench.file.settings(f"monitors.{bench.dut}"), "send", None)
    if frames and not reported:
        text += ", and the frames that keep it awake"
    return text


def _stood_still(point: Capture, volts: float) -> bool:
    live = np.abs(point.u) > 0.9 * volts
    time_s = point.time_s[live]
    if not len(time_s) or np.ptp(time_s) < _LONG_CYCLE_S:
        return False
    late_v = Lift.of(time_s, point.vp[live], point.vn[live]).late_v
    return bool(np.ptp(np.percentile(late_v, [5, 95])) < _LEAST_SWING_V)  # without the switching off
