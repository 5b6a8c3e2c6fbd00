"""What a run would do, without touching an instrument."""

from collections.abc import Collection
from contextlib import suppress

from instruments.errors import SettingError
from instruments.roles import Stress
from instruments.units import counted, show
from lab.bench import ratings, watchdog
from lab.bench.file import BenchFile
from lab.cli.text import columns, duration, printable
from lab.run import preflight, provenance
from lab.run.order import least_handling
from lab.run.plan import Plan, Step


def describe(plan: Plan, file: BenchFile, finished: Collection[str] = ()) -> str:
    steps = least_handling(plan.steps) if file.needs_operator else plan.steps
    steps = [step for step in steps if step.id not in finished]
    where = f"{file.name}{' (SIMULATED)' * file.simulated}"
    seconds = sum(step.point.demand().duration_s for step in steps)
    chores = ", ".join(preflight.chores(plan, file))
    lacking = watchdog.lacking(file)
    lines = [
        printable(f"{plan.title}: {counted(len(steps), 'point')} on {where}\n"),
        columns([("Point", "Monitor", "Bus", "Rp", "Rn", "Cy", "Time"), *map(_row, steps)]),
        *(printable(f"Warning: {text}.") for text in provenance.left_out(plan)),
        f"\nDuration: {duration(seconds)} on hardware, and the time to settle and discharge at each point.",
        f"Disk: up to {preflight.needed_bytes(plan, file) / 1e6:.0f} MB.",
        *([printable(f"A person is needed for: {chores}.")] if chores else []),
        *([printable(f"Warning: {lacking}.")] if lacking else []),
        "\nWorst stress on each part, if a fault puts the whole bus across one pole:\n",
        columns([("Part", "Stress", "Rating", "Share", "At point"), *_worst(steps, file)]),
    ]
    return "\n".join(lines)


def _row(step: Step) -> tuple[str, ...]:
    point, demand = step.point, step.point.demand()
    rack = (show(point.rp_ohm, "ohm"), show(point.rn_ohm, "ohm"), show(point.cy_f, "F"))
    return (step.id, point.dut or "none", show(demand.voltage_v, "V"), *rack, duration(demand.duration_s))


def _worst(steps: list[Step], file: BenchFile) -> list[tuple[str, ...]]:
    rack = preflight.idle_rack(file)
    worst: dict[tuple[str, str], tuple[Stress, str]] = {}
    for step in steps:
        with suppress(SettingError):  # the checks that follow name it
            for stress in ratings.stresses(file, rack, step.point.demand()):
                key = stress.part, stress.unit
                if key not in worst or stress.applied > worst[key][0].applied:
                    worst[key] = stress, step.id
    return [
        (s.part, show(s.applied, s.unit, 4), show(s.rating, s.unit), _share(s), at)
        for s, at in worst.values()
    ]


def _share(stress: Stress) -> str:
    share = f"{stress.applied / stress.rating * 100:.0f} %" if stress.rating else ""
    return share + " EXCEEDED" * (stress.applied > stress.rating)
