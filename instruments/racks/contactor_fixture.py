"""The loads around an electronic contactor. They are passive: the rack's relays switch them."""

from pydantic import Field

from instruments.driver import Driver, Settings
from instruments.units import Farad, Ohm, Ratio, Volt


class FixtureSettings(Settings):
    """`bleed_ohm` lies across the capacitor for good. `tolerance` is that of `load_f` and `load_ohm`."""

    max_v: Volt
    load_f: Farad = Field(gt=0)
    bleed_ohm: Ohm = Field(allow_inf_nan=False)
    load_ohm: Ohm = Field(allow_inf_nan=False)
    overload_ohm: Ohm = Field(allow_inf_nan=False)
    tolerance: Ratio


class ContactorFixture(Driver):
    Settings = FixtureSettings
