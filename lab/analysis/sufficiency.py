"""Whether a recording is long enough yet."""

import math

import numpy as np

from lab.analysis.features import describe, fit_poles
from lab.analysis.identify import identify
from lab.theory.circuit import Circuit
from lab.theory.methods import Method
from lab.theory.quantities import predict

_MOST = 20_000  # samples: this is asked while the bench is live, so its cost must not grow


def is_enough(
    time_s: np.ndarray, vp: np.ndarray, vn: np.ndarray, circuit: Circuit, method: Method, target: float
) -> bool:
    """Whether noise leaves no more than the ratio `target` of each quantity uncertain.

    That holds for all that theory expects, and for Rp, Rn and Cy where the recording determines them.
    """
    size = time_s.size // _MOST + 1
    poles = fit_poles(*(x[: x.size // size * size].reshape(-1, size).mean(axis=1) for x in (time_s, vp, vn)))
    found = describe(poles)
    identified = identify(poles, method, circuit.input_ohm).values()
    wanted = [found[name] for name in predict(circuit, method)] + [
        e for e in identified if math.isfinite(e.value)
    ]
    return all(estimate.u <= target * abs(estimate.value) for estimate in wanted)
