"""What each check of a contactor needs of the bench, held against it before anything is switched on."""

import math
from typing import Any

from lab.api import BenchFile, SettingError, Stress, show

_FEWEST_SAMPLES = 10
_MARGIN = 1.2


def instrument(file: BenchFile, name: str, *fields: str, channels: tuple[str, ...] = ()) -> Any:
    """The settings of `[instruments.NAME]`, which must have these fields and channels."""
    if (settings := file.settings(f"instruments.{name}")) is None:
        raise SettingError(f"the bench file has no [instruments.{name}]")
    if not all(hasattr(settings, field) for field in fields):
        raise SettingError(f"instruments.{name}.driver: {settings.driver} cannot serve as the {name}")
    for channel in channels:
        if channel not in getattr(settings, "channels", {}):
            raise SettingError(f"the bench file has no instruments.{name}.channels.{channel}")
    return settings


def stresses(file: BenchFile, point: Any) -> list[Stress]:
    """For a point of the procedure `contactor`."""
    contactor = file.settings(f"monitors.{point.dut}")
    if not hasattr(contactor, "efuse_a"):
        raise SettingError(f"the monitor {point.dut} is no contactor: its driver must be can-contactor")
    fixture = instrument(file, "fixture", "load_f")
    digitizer = instrument(file, "digitizer", "rate_hz", channels=("capacitor_v", "current_a"))
    volts = point.voltage_v
    ohm = {"inrush": contactor.precharge_ohm, "efuse": fixture.overload_ohm, "leak": math.inf}
    amps = volts / ohm.get(point.check, fixture.load_ohm)
    trips_at = f"and the eFuse trips at {show(contactor.efuse_a, 'A')}"
    if point.check == "efuse":
        _fast_enough(digitizer.rate_hz, point.trip_limit_s, "trip_limit_s")
        if amps < _MARGIN * contactor.efuse_a:
            raise SettingError(f"the overload draws only {show(amps, 'A')}, {trips_at}: lower overload_ohm")
    elif amps * _MARGIN > contactor.efuse_a:
        raise SettingError(f"this check draws {show(amps, 'A')}, {trips_at}")
    if point.check == "inrush":
        _fast_enough(digitizer.rate_hz, contactor.precharge_ohm * fixture.load_f, "the time constant")
        if contactor.precharge_ohm / fixture.bleed_ohm > point.theory_tolerance / 2:
            raise SettingError(
                "the fixture's bleed_ohm is so low that it would use up half of theory_tolerance"
            )
    supply_a = getattr(file.settings("supply"), "current_limit_a", math.inf)
    return [
        Stress("the fixture (max_v)", volts, fixture.max_v, "V"),
        Stress("the supply (current_limit_a)", amps, supply_a, "A"),
        Stress("the digitizer's capacitor_v", volts, digitizer.channels["capacitor_v"].highest, "V"),
        Stress("the digitizer's current_a", amps, digitizer.channels["current_a"].highest, "A"),
    ]


def _fast_enough(rate_hz: float, time_s: float, what: str) -> None:
    if rate_hz * time_s < _FEWEST_SAMPLES - 1e-9:
        needed = show(_FEWEST_SAMPLES / time_s, "Hz")
        raise SettingError(
            f"the digitizer is too slow: {what} of {show(time_s, 's')} needs {needed},"
            f" and its rate_hz is {show(rate_hz, 'Hz')}"
        )
