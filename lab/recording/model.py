"""What a run found, as it is stored in `run.h5`."""

import math
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

Verdict = Literal["pass", "fail", "inconclusive", "error", "info"]
DecisionRule = Literal["guarded", "simple"]
Ending = Literal["completed", "error", "trip", "not-safe", "interrupted", "killed"]
Style = Literal["line", "dash", "step", "marker", "bar", "map"]

NOT_PASSED: tuple[Verdict, ...] = ("fail", "error", "inconclusive")  # the gravest first
COVERAGE = 2  # from the standard uncertainty to the expanded one


def origin(simulated: bool, bench: str) -> str:
    """An analysed file has no bench, and nothing proves that hardware made its data."""
    return "simulated" if simulated else "hardware" if bench else "file-based"


class Stored(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings")


class Measurement(Stored):
    """`uncertainty` is the standard uncertainty. `source` says where the limits come from.

    `rule` is how the verdict was reached. It is empty if nothing was decided, and in format 1.
    """

    quantity: str
    unit: str
    measured: float = math.nan
    uncertainty: float = math.nan
    expected: float = math.nan
    low: float = -math.inf
    high: float = math.inf
    verdict: Verdict
    source: str = ""
    note: str = ""
    rule: DecisionRule | Literal["agreement", ""] = ""

    @property
    def marginal(self) -> bool:
        """A limit lies within the measurement's 95 % interval."""
        margin = min(abs(self.measured - self.low), abs(self.measured - self.high))
        return self.verdict in ("pass", "fail") and margin < COVERAGE * self.uncertainty


class Chart(Stored):
    """A plot in the report. The traces of all points that name the same chart are drawn together."""

    title: str
    x: str = ""
    y: str = ""
    z: str = ""
    log_x: bool = False
    log_y: bool = False


class Trace(Stored):
    """Traces of one name and style are joined. The style "map" colours each place by its `z`."""

    chart: Chart
    name: str
    style: Style
    x: list[float] | list[str]
    y: list[float] | list[str]
    z: list[float] = []


class Theory(Stored):
    """The declared circuit and method, and the ratio by which each field of the circuit may be off."""

    circuit: dict[str, float]
    method: dict[str, Any]
    tolerances: dict[str, float] = {}


class Heading(Stored):
    id: str
    plan: str = ""
    dut: str = ""
    condition: str = ""
    voltage_v: float = math.nan


class PointResult(Heading):
    """`problem` is why the point failed as a whole, or did not finish. A `summary` spans a plan's points.

    `settings` are the plan's. `applied` has the voltage and the rack's values of each switching on.
    With `rack_fault`, the point was measured on a rack that then failed its proof.
    """

    settings: dict[str, Any] = {}
    applied: list[dict[str, float]] = []
    finished: bool = False
    summary: bool = False
    rack_fault: bool = False
    problem: str = ""
    duration_s: float = 0.0
    measurements: list[Measurement] = []
    findings: list[str] = []
    tables: dict[str, list[dict[str, str]]] = {}
    traces: list[Trace] = []
    theory: Theory | None = None

    @property
    def verdict(self) -> Verdict:
        verdicts = {measurement.verdict for measurement in self.measurements}
        if not self.finished or self.rack_fault:
            return "error"
        if self.problem:
            return "fail"
        gravest_first: tuple[Verdict, ...] = (*NOT_PASSED, "pass")
        return next((verdict for verdict in gravest_first if verdict in verdicts), "info")


class RunInfo(Stored):
    """`simulated` is True unless every instrument is known to be real. `files` holds the settings' texts.

    `decision_rule` is the plan's. It is empty in a run of format 1, which keeps the verdict of its day.
    `rack_verified` says whether a meter checked the rack's values; it is None if that does not apply, or is
    not known. `skipped` names the tests that pytest left out. `dut` is the monitor that the plan was turned
    to, and `left_out` names the points that need what that monitor lacks.
    """

    plan: str
    title: str = ""
    plan_source: str = ""
    bench: str = ""
    bench_source: str = ""
    simulated: bool = True
    seed: int | None = None
    faults: list[str] = []
    started: str = ""
    resumed: list[str] = []
    ending: Ending = "killed"
    message: str = ""
    warnings: list[str] = []
    details: dict[str, str] = {}
    identities: dict[str, str] = {}
    versions: dict[str, str] = {}
    fingerprints: dict[str, str] = {}
    files: dict[str, str] = {}
    planned: list[Heading] = []
    decision_rule: DecisionRule | Literal[""] = ""
    rack_verified: bool | None = None
    skipped: list[str] = []
    dut: str = ""
    left_out: list[str] = []
