"""Where a procedure puts its measurements, findings and plots."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from lab.analysis.estimate import Estimate
from lab.recording.model import Chart, Heading, Measurement, PointResult, Style, Theory, Trace, Verdict
from lab.theory.circuit import Circuit
from lab.theory.methods import Method

Value = float | Estimate | None


class Record:
    """Nothing absent passes: NaN, None, and a declared quantity that is not recorded, are errors."""

    def __init__(self, heading: Heading, declared: Mapping[str, str] | None = None) -> None:
        self.heading = heading
        self.measurements: list[Measurement] = []
        self._declared = dict(declared or {})
        self._findings: list[str] = []
        self._tables: dict[str, list[dict[str, str]]] = {}
        self._traces: list[Trace] = []
        self._theory: Theory | None = None

    def check(
        self,
        quantity: str,
        measured: Value,
        unit: str | None = None,
        *,
        low: float = -math.inf,
        high: float = math.inf,
        expected: float = math.nan,
        source: str = "",
        note: str = "",
    ) -> Measurement:
        """Hold a value, in SI base units, to limits that include their ends. `source` says whose they are."""
        if not low <= high or (low, high) == (-math.inf, math.inf):
            raise ValueError(
                f"{quantity}: {low} to {high} are no limits; use record.info for a value without"
            )
        found = _estimate(measured)
        verdict: Verdict = (
            "error" if math.isnan(found.value) else "pass" if low <= found.value <= high else "fail"
        )
        return self._add(
            quantity, found, unit, note, verdict=verdict, low=low, high=high, expected=expected, source=source
        )

    def require(self, quantity: str, holds: bool, otherwise: str) -> bool:
        """A check of yes (1) or no (0). `otherwise` says what happened instead."""
        self.check(quantity, float(holds), "", low=1, high=1, note="" if holds else otherwise)
        return holds

    def info(
        self,
        quantity: str,
        measured: Value,
        unit: str | None = None,
        *,
        expected: float = math.nan,
        note: str = "",
    ) -> Measurement:
        """Keep a value without judging it."""
        return self._add(quantity, _estimate(measured), unit, note, verdict="info", expected=expected)

    def finding(self, text: str) -> None:
        """Something that the reader of the report must see, but that fails nothing."""
        self._findings.append(text)

    def table(self, title: str, rows: Iterable[Mapping[str, object]]) -> None:
        self._tables[title] = [{column: str(cell) for column, cell in row.items()} for row in rows]

    def plot(self, chart: Chart, name: str, x: Any, y: Any, style: Style = "marker", z: Any = ()) -> None:
        """Add a point, or arrays of them, to a trace of a chart."""
        x, y, z = (np.atleast_1d(values).tolist() for values in (x, y, z))
        self._traces.append(Trace(chart=chart, name=name, style=style, x=x, y=y, z=z))

    def theory(self, circuit: Circuit, method: Method, tolerances: Mapping[str, float] | None = None) -> None:
        """Have the report draw this circuit's waveform over the captured one."""
        self._theory = Theory(
            circuit=asdict(circuit), method=method.model_dump(), tolerances=dict(tolerances or {})
        )

    def result(self, finished: bool = True, **fields: Any) -> PointResult:
        measurements = list(self.measurements)
        if finished and not fields.get("problem") and not fields.get("summary"):
            recorded = {measurement.quantity for measurement in measurements}
            missing = {name: unit for name, unit in self._declared.items() if name not in recorded}
            for name, unit in (missing if missing or recorded else {"point": ""}).items():
                measurements.append(
                    Measurement(quantity=name, unit=unit, verdict="error", note="not measured")
                )
        return PointResult(
            **self.heading.model_dump(),
            finished=finished,
            measurements=measurements,
            findings=self._findings,
            tables=self._tables,
            traces=self._traces,
            theory=self._theory,
            **fields,
        )

    def _add(self, quantity: str, found: Estimate, unit: str | None, note: str, **fields: Any) -> Measurement:
        if any(quantity == measurement.quantity for measurement in self.measurements):
            raise ValueError(f"{quantity} is recorded twice in one point")
        if unit is None and quantity not in self._declared:
            raise ValueError(f"{quantity} needs a unit, or an entry in the procedure's MEASURES")
        unit = self._declared[quantity] if unit is None else unit
        note = "; ".join(text for text in (found.note, note) if text)
        note = note or "not available" * math.isnan(found.value)
        self.measurements.append(
            Measurement(
                quantity=quantity, unit=unit, measured=found.value, uncertainty=found.u, note=note, **fields
            )
        )
        return self.measurements[-1]


def _estimate(value: Value) -> Estimate:
    return value if isinstance(value, Estimate) else Estimate(math.nan if value is None else float(value))
