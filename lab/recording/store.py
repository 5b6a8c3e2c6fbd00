"""Reading a run from `run.h5`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np

from instruments.roles import Table
from lab.errors import InputError
from lab.recording.build import FORMAT, VERSION
from lab.recording.model import Measurement, PointResult, RunInfo

if TYPE_CHECKING:
    import pandas as pd

RESULTS = Path("results")
NAME = "run.h5"
_EXIT_CODES = {"PASS": 0, "NOT JUDGED": 0, "FAIL": 1, "INCONCLUSIVE": 1, "INTERRUPTED": 130}
_UNTESTED = "nothing was checked at this point. A check with limits would settle it"
_ENDINGS = {
    "error": "BENCH ERROR",
    "trip": "SAFETY TRIP",
    "not-safe": "NOT SAFE",
    "interrupted": "INTERRUPTED",
    "killed": "INCOMPLETE",
}


@dataclass(frozen=True)
class Run:
    """`points` has every planned point, whether or not it was reached."""

    path: Path
    info: RunInfo
    points: list[PointResult]

    @property
    def verdict(self) -> str:
        if self.info.ending != "completed":
            return _ENDINGS[self.info.ending]
        verdicts = {point.verdict for point in self.points}
        if verdicts & {"fail", "error"} or not verdicts:
            return "FAIL"
        if "inconclusive" in verdicts or self.untested or self.info.skipped:
            return "INCONCLUSIVE"
        return "PASS" if "pass" in verdicts or not self.info.decision_rule else "NOT JUDGED"

    @property
    def untested(self) -> set[str]:
        """The points that ended without a check, of their own or across their plan.

        The analysis of a file need not judge anything, and format 1 let such points pass.
        """
        if not self.info.bench or not self.info.decision_rule:
            return set()
        together = {point.plan for point in self.points if point.summary and point.verdict != "info"}
        alone = [point for point in self.points if not point.summary and point.plan not in together]
        return {point.id for point in alone if point.verdict == "info"}

    @property
    def exit_code(self) -> int:
        return _EXIT_CODES.get(self.verdict, 3)

    def rows(self) -> Iterator[tuple[PointResult, Measurement]]:
        """Every measurement, and a row for each point that failed as a whole, is unfinished or untested."""
        untested = self.untested
        for point in self.points:
            yield from ((point, measurement) for measurement in point.measurements)
            if point.problem or not point.finished:
                note = point.problem or "the run ended before this point was finished"
                yield point, Measurement(quantity="point", unit="", verdict=point.verdict, note=note)
            elif point.id in untested:
                yield point, Measurement(quantity="point", unit="", verdict="inconclusive", note=_UNTESTED)

    def results(self) -> "pd.DataFrame":
        """The rows of `results.csv`."""
        rows = [
            {"point": point.id, "dut": point.dut, "condition": point.condition, "voltage_v": point.voltage_v}
            | measurement.model_dump(exclude={"source", "note", "rule"})
            for point, measurement in self.rows()
        ]
        return _frame(rows)

    def waveform(self, point: str) -> "pd.DataFrame":
        """`time_s`, `vp`, `vn`, `u` and `interlock` of the whole point. A lost sample is NaN."""
        return _frame(self.tables(point, "waveform").get("waveform", {}))

    def readings(self, point: str) -> "pd.DataFrame":
        """The monitor's signals: a row for each frame and signal, with `time_s`, `signal`, `value`, `new`."""
        import pandas as pd

        parts = [
            _frame(table).melt(["time_s", "new"], var_name="signal")
            for table in self.tables(point, "readings").values()
        ]
        columns = ["time_s", "signal", "value", "new"]
        rows = pd.concat(parts)[columns] if parts else pd.DataFrame(columns=columns)
        return rows.sort_values("time_s", kind="stable", ignore_index=True)

    def frames(self, point: str) -> "pd.DataFrame":
        """The raw CAN frames: `time_s`, `id`, `flags` (see `dbc.frames`) and `data`."""
        if not (table := self.tables(point, "can").get("can")):
            return _frame({})
        data = [
            bytes(row[:length]) for row, length in zip(table.pop("data"), table.pop("length"), strict=True)
        ]
        return _frame({**table, "data": data})

    def events(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(self.event_rows(), columns=["time_s", "point", "text"]).astype({"time_s": float})

    def event_rows(self) -> list[tuple[float, str, str]]:
        """The time, the point and the text of each event, without the time that it takes to load pandas."""
        with _opened(self.path) as file:
            events = file["events"]
            texts = (events[name].asstr()[:] for name in ("point", "text"))
            return list(zip(events["time_s"][:].tolist(), *texts, strict=True))

    def captures_s(self, point: str) -> list[tuple[float, float]]:
        """The start and the end of each stretch that the procedure analysed."""
        with _opened(self.path) as file:
            spans = file[f"points/{point}"].attrs.get("captures_s", ()) if f"points/{point}" in file else ()
            return [(float(start_s), float(end_s)) for start_s, end_s in spans]

    def tables(self, point: str, kind: str) -> dict[str, Table]:
        if point not in (known := [own.id for own in self.points]):
            raise InputError(f"{self.path} has no point {point!r}; it has {', '.join(known)}")
        with _opened(self.path) as file:
            if (group := file.get(f"points/{point}/{kind}")) is None:
                return {}
            groups = dict(group.items()) if kind == "readings" else {kind: group}
            return {name: _table(own) for name, own in groups.items()}


def open_run(path: str | Path) -> Run:
    """Open a run by its folder or its `run.h5`."""
    path = Path(path) / NAME if Path(path).is_dir() else Path(path)
    with _opened(path) as file:
        if file.attrs.get("format") != FORMAT:
            raise InputError(f"{path}: not a run of imdlab")
        if file.attrs["format_version"] > VERSION:
            raise InputError(f"{path}: written by a newer imdlab (format {file.attrs['format_version']})")
        files = {name: text.asstr()[()] for name, text in file["settings"].items()}
        info = RunInfo.model_validate_json(file["run"][()]).model_copy(update={"files": files})
        points = {heading.id: PointResult(**heading.model_dump()) for heading in info.planned}
        points |= {
            name: PointResult.model_validate_json(own["result"][()]) for name, own in file["points"].items()
        }
    return Run(path, info, list(points.values()))


@contextmanager
def _opened(path: Path) -> Iterator[h5py.File]:
    if not path.is_file():
        hint = f". Run `imdlab recover {path.parent}`" if path.with_name("journal").exists() else ""
        raise InputError(f"{path}: there is no such run{hint}")
    try:
        with h5py.File(path, locking=False) as file:
            yield file
    except (OSError, KeyError, ValueError, RuntimeError) as error:
        raise InputError(f"{path}: the file is damaged, or not a run of imdlab: {error}") from error


def _table(group: h5py.Group) -> Table:
    return {key: np.asarray(group[key]) for key in sorted(group, key=lambda key: key != "time_s")}


def _frame(content: Any) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(content)
