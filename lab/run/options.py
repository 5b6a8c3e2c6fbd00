"""How a plan is to be run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Options:
    """`unattended` stands for the operator's confirmation. `overdue` is the reason for using an instrument
    past its calibration date. `details` go into the run: operator, serial, firmware, notes.
    """

    out: Path | None = None
    resume: bool = False
    seed: int = 0
    faults: tuple[str, ...] = ()
    unattended: bool = False
    overdue: str = ""
    baseline: Path | None = None
    details: Mapping[str, str] = field(default_factory=dict)
