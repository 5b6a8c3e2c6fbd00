"""Watching an unknown monitor on a known circuit."""

from lab.analysis.black_box.loads import Observation
from lab.analysis.black_box.pattern import find_pattern
from lab.bench.bench import Bench
from lab.bench.capture import Capture
from lab.run.reference import reference

_LEAST_S = 6.0
_PATIENCE = 4  # poles that move, but have not yet repeated themselves, are watched this many times longer


def observe_monitor(bench: Bench, volts: float, patience_s: float) -> tuple[Observation, Capture]:
    """Energise, and record two of the monitor's cycles. Poles that stand still are given `patience_s`."""
    bench.rack.is_reference = True
    with bench.energised(volts):
        bench.wait(_LEAST_S / 2)  # the monitor's and the supply's own capacitors are unknown
        with bench.recording() as capture:
            bench.wait(_LEAST_S)
            while True:
                pattern = bench.compute(find_pattern, capture.time_s, capture.vp, capture.vn)
                watched_s = bench.now() - capture.start_s
                if pattern.is_steady:
                    break
                if watched_s >= patience_s * (1 if pattern.states else _PATIENCE):
                    break
                bench.wait(max(watched_s / 4, 2.0))
    true, daq = reference(bench), bench.file.settings("daq")
    return Observation(pattern, true["rp"], true["rn"], daq.input_ohm, daq.accuracy_v), capture
