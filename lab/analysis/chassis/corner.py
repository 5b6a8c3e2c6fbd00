"""The sample at which the chassis leaves one curve for another."""

import numpy as np

from lab.analysis.chassis.balance import TOLERANCE
from lab.analysis.chassis.node import Node, recurrence
from lab.analysis.chassis.samples import Blocks

MARGIN = 4  # blocks on each side of an edge
Curve = tuple[Node, np.ndarray]  # a circuit, and the monitor's load


def split(
    blocks: Blocks, old: Curve, new: Curve, width_s: float, step_v: float = 0.0
) -> tuple[float, float, float]:
    """The misfit, the edge's time, and how much further the curves are apart there than they can be.

    Each curve has its own first voltage. `step_v` is the monitor's step, and `width_s` a block of decoding.
    """
    old_v, left = old[0].course(blocks, old[1])
    off_v = blocks.middle_v - old_v
    along, weight = np.cumsum(off_v * left), np.cumsum(left**2)
    before = np.cumsum(off_v**2) - along**2 / weight
    kept, push_v = new[0].steps(blocks, new[1])
    new_v = recurrence(kept, np.append(blocks.middle_v[0], push_v))
    back_v = (blocks.middle_v - new_v)[::-1]
    along_back = recurrence(kept[::-1], back_v)[::-1]
    weight_back = recurrence(kept[::-1] ** 2, np.ones(len(blocks)))[::-1]
    after = np.cumsum(back_v**2)[::-1] - along_back**2 / weight_back
    k = int(np.argmin(before[:-1] + after[1:])) + 1
    stayed_v = old_v[k] + left[k] * along[k - 1] / weight[k - 1]
    jump_v = abs(new_v[k] + along_back[k] / weight_back[k] - stayed_v)
    reach_v = 0.0
    for node, load in (old, new):
        final_v, rate = node.heading(blocks.time_s[k : k + 1], blocks.bus_v[k : k + 1], load)
        reach_v += abs(final_v[0] - stayed_v) * min(rate[0] * MARGIN * width_s + TOLERANCE, 1.2)
    if old[0] is new[0] and np.array_equal(old[1], new[1]):  # no edge at all
        reach_v = TOLERANCE * step_v
    edge_s = (blocks.time_s[k - 1] + blocks.time_s[k]) / 2
    return float(before[k - 1] + after[k]), float(edge_s), float(jump_v - reach_v)
