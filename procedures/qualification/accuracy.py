"""Does the monitor read right? Its readings against the bench's reference, within a profile."""

import math
from dataclasses import replace

from pydantic import Field

from lab import api
from procedures.qualification import error_charts, readings

MEASURES = {"imd_r": "ohm"}


class Point(api.MonitorPoint):
    readings: int = Field(2, ge=2, le=100)

    @property
    def needs(self) -> tuple[str, ...]:
        return ("r",)

    def demand(self) -> api.Demand:
        duration_s = self.settle_s + self.STEP_S * (2 + self.readings) / 4
        return replace(super().demand(), duration_s=duration_s, more=self._check_profile)

    def _check_profile(self, file: api.BenchFile) -> list[api.Stress]:
        if not self.reports(file, "r"):
            raise api.SettingError(
                f"monitors.{self.dut} sends no reading `r`, so its accuracy cannot be judged"
            )
        true_ohm = float(api.parallel(self.rp_ohm, self.rn_ohm, file.settings("daq").input_ohm / 2))
        if math.isnan(self.profile_on(file).reading_ohm(true_ohm)[0]):
            raise api.SettingError(f"the profile says nothing of {api.show(true_ohm, 'ohm')}: choose another")
        return []


def measure(bench: api.Bench, point: Point, record: api.Record) -> None:
    bench.rack.set(rp_ohm=point.rp_ohm, rn_ohm=point.rn_ohm, cy_f=point.cy_f)
    profile = point.profile_on(bench.file)
    with api.watching(bench, point) as watch:
        steady_s = readings.await_reading(watch, profile, point.readings)
    readings.judge(watch, steady_s, profile, record)


def conclude(file: api.BenchFile, points: list[api.PointResult], record: api.Record) -> None:
    error_charts.draw(points, record)
