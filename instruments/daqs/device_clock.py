"""Moving a DAQ's own time stamps onto the bench's clock, without a kink in the waveforms."""

import numpy as np

from instruments.driver import Context
from instruments.links.time_base import DRIFT
from instruments.roles import Table

_STEP_S, _OUTAGE_S = 0.1, 1.0


class DeviceClock:
    """No sample is taken after it arrives. The offset follows that bound as fast as a clock may drift."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._anchor: tuple[float, float] | None = None  # its last time, and how far ours is ahead of that

    def place(self, tables: dict[int, Table], after_gap: bool) -> dict[int, Table]:
        """Samples that have just arrived. If its clock stepped among them, they are left out."""
        stamps_s = [table["time_s"] for table in tables.values()]
        first_s = max(float(own[0]) for own in stamps_s)
        end_s = max(float(own[-1]) for own in stamps_s)
        bound_s = self._context.clock.now() - end_s
        last_s, offset_s = self._anchor or (min(first_s, end_s), bound_s)
        back = first_s < last_s - _STEP_S or any(np.diff(own).min(initial=0) < -_STEP_S for own in stamps_s)
        ahead = bound_s < offset_s - _STEP_S
        wrapped_unseen = after_gap and bound_s > offset_s + _OUTAGE_S
        if back or ahead or wrapped_unseen:
            step_s = offset_s - bound_s
            self._context.log(f"the DAQ's clock stepped by {step_s:+.2f} s, so some samples are left out")
            self._anchor = end_s, bound_s
            return {}
        slew_s = DRIFT * max(end_s - last_s, 0)
        next_s = offset_s + min(max(bound_s - offset_s, -slew_s), slew_s)
        self._anchor = end_s, next_s
        return {
            event: table | {"time_s": own + np.interp(own, [last_s, end_s], [offset_s, next_s])}
            for (event, table), own in zip(tables.items(), stamps_s, strict=True)
        }
