"""The limits of `limits.toml`, each with its source."""

import math
from functools import cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator, model_validator

from instruments.units import Model, Ohm, Ratio, Volt
from lab.config import read_toml, suggestion, validated


class Limit(Model):
    value: float
    source: str


class Band(Model):
    to_ohm: Ohm = math.inf
    ohm: Ohm = 0.0
    ratio: Ratio = 0.0


class Profile(Model):
    """How far a reading may be off.

    A `one_sided` profile holds the value with the monitor's safety margin, which may never be too high.
    """

    source: str = "the plan"
    from_v: Volt = 0.0
    from_ohm: Ohm = 0.0
    one_sided: bool = False
    bands: tuple[Band, ...] = Field(min_length=1)

    @field_validator("bands")
    @classmethod
    def _ascending(cls, bands: tuple[Band, ...]) -> tuple[Band, ...]:
        ends = [band.to_ohm for band in bands]
        if ends != sorted(set(ends)) or not all(band.ohm or band.ratio for band in bands):
            raise ValueError("each band needs an ohm or a ratio, and a higher to_ohm than the one before")
        return bands

    @model_validator(mode="after")
    def _something_is_left(self) -> "Profile":
        if self.one_sided and any(band.ratio >= 1 for band in self.bands):
            raise ValueError("the ratio of a one-sided profile must be under 100 %")
        return self

    def reading_ohm(self, true_ohm: float) -> tuple[float, float]:
        """The lowest and the highest reading. NaN where the profile says nothing."""
        band = next((band for band in self.bands if self.from_ohm <= true_ohm <= band.to_ohm), None)
        if band is None or math.isinf(true_ohm):
            return math.nan, math.nan
        allowed = band.ohm + band.ratio * true_ohm
        return max(true_ohm - allowed, 0.0), true_ohm + allowed * (not self.one_sided)

    def response_ohm(self, level_ohm: float) -> tuple[float, float]:
        """The true resistances between which a monitor must respond to a level."""
        low, high = self.reading_ohm(level_ohm)
        if not self.one_sided or math.isnan(low):
            return low, high
        # It reads low, so it responds early: at worst at the highest true value that may read as the level.
        starts = [self.from_ohm, *(band.to_ohm for band in self.bands)]
        ends = [min((level_ohm + band.ohm) / (1 - band.ratio), band.to_ohm) for band in self.bands]
        return level_ohm, max(end for start, end in zip(starts, ends, strict=False) if end >= start)


class _Maker(Model):
    profile: str = "15-percent"
    limits: dict[str, Limit] = {}


class _Tables(Model):
    profiles: dict[str, Profile]
    limits: dict[str, Limit]
    makers: dict[str, _Maker]


@cache
def _tables() -> _Tables:
    path = Path(__file__).with_suffix(".toml")
    return validated(_Tables, read_toml(path)[1], path)


def profile(name: Any) -> Any:
    """A built-in profile by its name. A table of a plan is left as it is."""
    if not isinstance(name, str):
        return name
    if (found := _tables().profiles.get(name.strip().lower())) is None:
        raise ValueError(f"there is no profile {name!r}{suggestion(name, _tables().profiles)}")
    return found


NamedProfile = Annotated[Profile, BeforeValidator(profile)]


def rule(name: str) -> Limit:
    return _tables().limits[name]


def maker(driver: str) -> _Maker:
    return _tables().makers.get(driver.strip().lower(), _Maker())
