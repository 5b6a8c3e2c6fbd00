"""The order of points on a bench that is set by hand."""

from collections.abc import Sequence

from lab.run.plan import Step

_SETTINGS = ("dut", "cy_f", "rn_ohm", "rp_ohm")  # from the most work to change to the least


def least_handling(steps: Sequence[Step]) -> list[Step]:
    """Within each plan, like settings stay together, and each group begins as the last one ended.

    In a full sweep, one thing at most then changes from a point to the next.
    """
    ordered: list[Step] = []

    def add(group: list[Step], settings: tuple[str, ...]) -> None:
        if not settings:
            ordered.extend(group)
            return
        parts: dict[object, list[Step]] = {}
        for step in group:
            parts.setdefault(getattr(step.point, settings[0]), []).append(step)
        standing = getattr(ordered[-1].point, settings[0]) if ordered else None
        for value in sorted(parts, key=lambda value: value != standing):
            add(parts[value], settings[1:])

    for plan in dict.fromkeys(step.plan for step in steps):
        add([step for step in steps if step.plan == plan], _SETTINGS)
    return ordered
