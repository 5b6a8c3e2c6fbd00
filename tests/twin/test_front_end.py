"""What the twin's monitors make of their own samples."""

import numpy as np

from lab.bench.file import load_bench
from lab.twin.methods import Stretch, front_end


def test_a_fault_that_ends_between_two_states_gives_no_result():
    """Each state is settled, so the fit leaves nothing over. It would read as a perfect insulation."""
    monitor = front_end("pulse")(load_bench("sim").methods["pulse"])
    cycle = [
        Stretch(state, 0.01, {"p": np.full(500, vp), "n": np.full(500, vp - 600)})
        for state, vp in enumerate([590.0, 280.0])
    ]
    assert monitor.estimate(cycle).disturbed
