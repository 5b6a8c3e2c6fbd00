"""`results.csv`: a row for each point and quantity, in SI base units."""

import csv
import math
from pathlib import Path

from lab.files import cell, replacing
from lab.recording.store import Run
from lab.report.conditions import single

COLUMNS = "point,dut,condition,voltage_v,quantity,unit,measured,uncertainty,expected,low,high,verdict"
COLUMNS += ",simulated,rp_ohm,rn_ohm,cy_f"


def write(run: Run, path: Path) -> None:
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        rows = csv.writer(file, lineterminator="\n")
        rows.writerow(COLUMNS.split(","))
        for point, found in run.rows():
            limits = [number(limit) if math.isfinite(limit) else "" for limit in (found.low, found.high)]
            rows.writerow(
                [
                    *map(cell, (point.id, point.dut, point.condition)),
                    number(point.voltage_v),
                    *map(cell, (found.quantity, found.unit)),
                    *map(number, (found.measured, found.uncertainty, found.expected)),
                    *limits,
                    found.verdict,
                    str(run.info.simulated).lower(),
                    *(number(single(point, name)) for name in ("rp_ohm", "rn_ohm", "cy_f")),
                ]
            )


def number(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.10g}"
