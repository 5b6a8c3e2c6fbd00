"""Does the monitor read right? Its readings against the bench's reference, within a profile."""

import math
from dataclasses import replace

from pydantic import Field

from instruments.errors import SettingError
from instruments.roles import Stress
from instruments.units import show
from lab.bench.bench import Bench
from lab.bench.file import BenchFile
from lab.bench.ratings import Demand
from lab.qualification import readings
from lab.qualification.limits import profile_of
from lab.qualification.watch import STEP_S, MonitorPoint, watching
from lab.recording.model import PointResult
from lab.run.record import Record
from lab.theory.circuit import parallel

MEASURES = {"imd_r": "ohm"}


class Point(MonitorPoint):
    readings: int = Field(2, ge=2, le=100)

    def demand(self) -> Demand:
        duration_s = self.settle_s + STEP_S * (2 + self.readings) / 4
        return replace(super().demand(), duration_s=duration_s, more=self._check_profile)

    def _check_profile(self, file: BenchFile) -> list[Stress]:
        true_ohm = float(parallel(self.rp_ohm, self.rn_ohm, file.settings("daq").input_ohm / 2))
        if math.isnan(profile_of(file, self).reading_ohm(true_ohm)[0]):
            raise SettingError(f"the profile says nothing of {show(true_ohm, 'ohm')}: choose another")
        return []


def measure(bench: Bench, point: Point, record: Record) -> None:
    bench.rack.set(rp_ohm=point.rp_ohm, rn_ohm=point.rn_ohm, cy_f=point.cy_f)
    with watching(bench, point) as watch:
        steady_s = watch.settled(count=point.readings)
    readings.judge(bench, watch.capture, steady_s, profile_of(bench.file, point), record)


def conclude(file: BenchFile, points: list[PointResult], record: Record) -> None:
    readings.draw(points, record)
