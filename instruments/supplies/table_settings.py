"""The bench file's fields for a supply that is driven from a table."""

from typing import TYPE_CHECKING, Self

from pydantic import Field, model_validator

from instruments.links.scpi import ScpiSettings
from instruments.roles import SupplySettings
from instruments.supplies.table import SupplyTable, shipped
from instruments.units import Ampere


class _CommonSettings(ScpiSettings, SupplySettings):
    current_limit_a: Ampere = Field(0.1, gt=0)

    if TYPE_CHECKING:

        @property
        def table(self) -> SupplyTable: ...

    @model_validator(mode="after")
    def _watchdog_can_count_it(self) -> Self:
        watchdog = self.table.watchdog
        if watchdog and self.watchdog_s > watchdog.longest_s:
            raise ValueError(f"watchdog_s: this supply's watchdog takes at most {watchdog.longest_s:g} s")
        return self


class OwnTableSettings(_CommonSettings):
    """A bench file names a file for `table`, and its loader reads that."""

    table: SupplyTable


class ShippedTableSettings(_CommonSettings):
    @property
    def table(self) -> SupplyTable:
        return shipped(self.driver.strip().lower())
