"""A rack, a meter or a supply that a person works."""

from instruments.driver import Driver
from instruments.meters.manual import ManualMeter
from instruments.racks.manual import ManualRack
from instruments.roles import MeterSettings, SupplySettings
from instruments.supplies.manual import ManualSupply


class Manual(Driver):
    """A rack, a meter or a supply that a person works."""

    class Settings(SupplySettings, MeterSettings):
        """The fields that a manual instrument keeps of the one that it replaces in an extended bench."""

    needs_operator = True

    @classmethod
    def for_role(cls, role: str) -> type[Driver]:
        """For any other role it is this class, which the bench file then refuses."""
        return {"rack": ManualRack, "meter": ManualMeter, "supply": ManualSupply}.get(role, cls)
