"""The order of points on a bench that is set by hand."""

from collections.abc import Sequence

from lab.run.plan import Step


def least_handling(steps: Sequence[Step]) -> list[Step]:
    """Points with the same monitor stay together, and within those, points with the same rack setting."""
    first: dict[tuple, int] = {}

    def place(step: Step) -> list[int]:
        point = step.point
        keys = (step.plan, point.dut, point.cy_f, point.rn_ohm, point.rp_ohm)
        return [first.setdefault(keys[:size], len(first)) for size in range(1, len(keys) + 1)]

    return sorted(steps, key=place)
