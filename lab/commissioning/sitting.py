"""What the checks of one commissioning share."""

from dataclasses import dataclass, field

import numpy as np

from instruments.roles import Table
from lab.bench.bench import Bench
from lab.bench.capture import Capture
from lab.bench.file import Safety

_REST_S = 30.0


@dataclass
class Sitting:
    """`safety` is the bench file's own. `offset` is how far the empty bus leans, over its voltage."""

    volts: float
    safety: Safety
    attended: bool
    channels_sound: bool = False
    balanced: bool = True
    offset: float = 0.0
    sound_banks: set[str] = field(default_factory=set)

    def rest(self, bench: Bench) -> None:
        """The supply's own Y capacitors may hold charge from the check before."""
        trial = bench.trial()
        bench.wait(_REST_S, lambda: abs(trial.latest("vp") + trial.latest("vn")) < 0.04 * self.volts)

    def energise(self, bench: Bench, seconds: float) -> Table:
        """The samples from before the switching on until `seconds` after it."""
        self.rest(bench)
        with bench.recording() as capture, bench.energised(self.volts, settle=False):
            bench.wait(seconds)
            end_s = bench.now()
        return samples_of(capture, end_s=end_s)


def samples_of(capture: Capture, start_s: float = -np.inf, end_s: float = np.inf) -> Table:
    """The valid samples of a span."""
    columns = {"time_s": capture.time_s, "vp": capture.vp, "vn": capture.vn, "u": capture.u}
    kept = np.isfinite(sum(columns.values())) & (capture.time_s >= start_s) & (capture.time_s <= end_s)
    return {name: column[kept] for name, column in columns.items()}


def last_second(samples: Table) -> tuple[float, float, float]:
    """The medians of vp, vn and u."""
    kept = samples["time_s"] >= samples["time_s"][-1] - 1
    vp, vn, u = (float(np.median(samples[name][kept])) for name in ("vp", "vn", "u"))
    return vp, vn, u
