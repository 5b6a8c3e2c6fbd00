"""Where a procedure puts its measurements, findings and plots."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from lab.analysis.estimate import Estimate
from lab.recording.model import Chart, DecisionRule, Heading, Measurement, PointResult, Style, Theory, Trace
from lab.theory.circuit import Circuit
from lab.theory.methods import Method
from lab.verdicts import decision

Value = float | Estimate | None
_REMEDY = "measure for longer, or with a better reference"


class Record:
    """Nothing absent passes: NaN, None, and a declared quantity that is not recorded, are errors."""

    def __init__(
        self, heading: Heading, declared: Mapping[str, str] | None = None, rule: DecisionRule = "guarded"
    ) -> None:
        self.heading, self.rule = heading, rule
        self.warnings: list[str] = []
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
        remedy: str = _REMEDY,
    ) -> Measurement:
        """Hold a value, in SI base units, to a specification, by the plan's decision rule.

        The limits include their ends, and `source` says whose they are. The value's uncertainty must include
        that of its reference. `remedy` says how to lower it, should the result be inconclusive.
        """
        _check_limits(quantity, low, high)
        found, unit = _estimate(measured), self._unit(quantity, unit)
        verdict = decision.decide(found, low, high, self.rule)
        if verdict == "inconclusive":
            note = _joined(note, decision.why_undecided(found, unit, low, high, remedy))
        limits = {"low": low, "high": high, "expected": expected, "source": source}
        return self._add(quantity, found, unit, note, verdict=verdict, rule=self.rule, **limits)

    def agree(
        self,
        quantity: str,
        measured: Value,
        unit: str | None = None,
        *,
        expected: float,
        low: float,
        high: float,
        most_uncertainty: float,
        source: str = "",
        note: str = "",
        remedy: str = _REMEDY,
    ) -> Measurement:
        """Hold a value to theory, within a band that already allows for its uncertainty.

        It cannot pass if its expanded uncertainty is over `most_uncertainty`, which is in its own unit.
        """
        _check_limits(quantity, low, high)
        found, unit = _estimate(measured), self._unit(quantity, unit)
        verdict = decision.agrees(found, low, high, most_uncertainty)
        if verdict == "inconclusive":
            note = _joined(note, decision.why_unproven(found, unit, most_uncertainty, remedy))
        limits = {"low": low, "high": high, "expected": expected, "source": source}
        return self._add(quantity, found, unit, note, verdict=verdict, rule="agreement", **limits)

    def inconclusive(
        self,
        quantity: str,
        why: str,
        measured: Value = None,
        unit: str = "",
        *,
        expected: float = math.nan,
    ) -> Measurement:
        """A check that could not be made. `why` gives the cause, and what would settle it."""
        unit = unit or self._declared.get(quantity, "")
        return self._add(quantity, _estimate(measured), unit, why, verdict="inconclusive", expected=expected)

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

    def warning(self, text: str) -> None:
        """Something that weakens the whole run. It stands beside the run's verdict, once."""
        self.warnings.append(text.rstrip("."))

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
        unit = self._unit(quantity, unit)
        note = _joined(found.note, note)
        if math.isnan(found.value) and not note:
            note = "not available"
        self.measurements.append(
            Measurement(
                quantity=quantity, unit=unit, measured=found.value, uncertainty=found.u, note=note, **fields
            )
        )
        return self.measurements[-1]

    def _unit(self, quantity: str, unit: str | None) -> str:
        if unit is None and quantity not in self._declared:
            raise ValueError(f"{quantity} needs a unit, or an entry in the procedure's MEASURES")
        return self._declared[quantity] if unit is None else unit


def _check_limits(quantity: str, low: float, high: float) -> None:
    if not low <= high or (low, high) == (-math.inf, math.inf):
        raise ValueError(f"{quantity}: {low} to {high} are no limits; use record.info for a value without")


def _joined(*notes: str) -> str:
    return "; ".join(text for text in notes if text)


def _estimate(value: Value) -> Estimate:
    return value if isinstance(value, Estimate) else Estimate(math.nan if value is None else float(value))
