"""The contactor paper's Table 1, and a contactor's gates and currents held against it."""

import math
from collections.abc import Mapping

from lab.api import Record, show
from procedures.low_voltage.fixture import GATES, Fixture, Observation

SOURCE = "the contactor paper's Table 1"
TABLE = {  # PDSG, DSG, PCHG, CHG, eFuse
    "shutdown": (0, 0, 0, 0, 0),
    "pre-discharge": (1, 0, 0, 1, 0),
    "discharge": (0, 1, 0, 1, 0),
    "pre-charge": (0, 1, 1, 0, 0),
    "charge": (0, 1, 0, 1, 0),
    "damage": (0, 0, 0, 0, 1),
}
MODES = [mode for mode in TABLE if mode != "damage"]  # those that it can be told


def expected_a(fixture: Fixture, mode: str) -> float:
    """Only one FET of each pair can block a direction: the other's body diode conducts it."""
    on = dict(zip(GATES, TABLE[mode], strict=True))
    main, transient = ("dsg", "pdsg") if fixture.direction == "discharge" else ("chg", "pchg")
    path_ohm = 0 if on[main] else fixture.contactor.settings.precharge_ohm if on[transient] else math.inf
    return fixture.voltage_v / (path_ohm + fixture.parts.load_ohm)


def judge(
    record: Record,
    fixture: Fixture,
    seen: Mapping[str, tuple[str, Observation]],
    tolerance: float,
    off_a: float,
) -> None:
    """`seen` has, for each step, the mode that the contactor must be in and what was observed."""
    rows = []
    for step, (mode, found) in seen.items():
        name, amps = step.replace("-", "_").replace(" ", "_"), expected_a(fixture, mode)
        misses = {g: abs(a - b) for g, a, b in zip(GATES, found.gates, TABLE[mode], strict=True) if a != b}
        note = f"not as in {mode}: {', '.join(misses).upper()}" if misses else ""
        record.check(f"wrong_gates_{name}", sum(misses.values()), "", high=0, source=SOURCE, note=note)
        band_a = amps * (tolerance + fixture.parts.tolerance) or off_a
        low, high = amps - band_a, amps + band_a
        record.check(
            f"current_{name}", found.current_a, "A", low=low, high=high, expected=amps, source="the plan"
        )
        gates = {
            g.upper(): "?" if math.isnan(on) else int(on) for g, on in zip(GATES, found.gates, strict=True)
        }
        currents = {"Current": f"{found.current_a.value:z.3f} A", "Expected": show(amps, "A")}
        rows.append({"Step": step} | gates | {"Table 1": " ".join(map(str, TABLE[mode]))} | currents)
    record.table(f"Gates, and current in the direction of {fixture.direction}", rows)
