"""Each bank: its parts by the meter, and its way onto the bus by the pole voltages."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.signal import lfilter

from instruments import roles
from instruments.chores import NAMES, unit_of
from instruments.errors import SettingError
from instruments.racks.decade import Bank
from instruments.units import show
from lab.bench.bench import Bench
from lab.commissioning import relays
from lab.commissioning.sitting import Sitting, last_second
from lab.theory.circuit import parallel
from lab.verdicts.record import Record

_TELLING = {"ohm": 300e3, "F": 1e-6}  # these pull a pole far, and take little power
_THERE = 0.4  # of the pull that theory gives; a rack's own Y capacitors weaken it


def is_fitted(rack: roles.Rack, bank: str) -> bool:
    """A user's own rack need not list its banks, and is then asked for a value."""
    return _table(rack, bank) is not None or bool(settable(rack, bank))


def settable(rack: roles.Rack, bank: str) -> list[float]:
    """The values at which a bank is checked."""
    own = _table(rack, bank)
    if isinstance(own, Bank):
        return relays.exercising(own)
    wanted, found = [_TELLING[unit_of(bank)]], []
    with suppress(SettingError):
        wanted = list(rack.parts(bank) or getattr(own, "values", ()) or wanted)
    for value in wanted:
        with suppress(SettingError):
            found.append(rack.realise(bank, value).value)
    return found


def nearest(rack: roles.Rack, bank: str, wanted: float, volts: float) -> float | None:
    """Of the values that stand the voltage."""
    rated = [
        value
        for value in settable(rack, bank)
        if all(stress.applied <= stress.rating for stress in rack.stresses(bank, value, volts))
    ]
    return min(rated, key=lambda value: abs(math.log(value / wanted)), default=None)


def check_bank(bank: str, sitting: Sitting, bench: Bench, record: Record) -> None:
    if not settable(bench.rack.driver, bank):
        record.inconclusive("parts", f"it can make none of the values that were tried: check [rack.{bank}]")
        return
    value = nearest(bench.rack.driver, bank, _TELLING[unit_of(bank)], sitting.volts)
    if value is not None and not _check_off_bus(bank, value, sitting, bench, record):
        return  # first, since a bank that stays on the bus spoils the meter's readings
    if "meter" not in bench.file.devices:
        why = 'no meter checks them. Add a [meter]: a hand-held one will do, with driver = "manual"'
        record.inconclusive("parts", why)
    elif not _check_parts(bank, bench, record):
        return
    if value is None:
        record.inconclusive("reaches_its_pole", f"none of its values is rated for {sitting.volts:g} V")
    elif _check_on_bus(bank, value, sitting, bench, record):
        sitting.sound_banks.add(bank)


def check_divider(sitting: Sitting, bench: Bench, record: Record) -> None:
    """Rp and Rn together against theory, as the first point of a plan would be."""
    rack, daq, volts = bench.rack.driver, bench.file.settings("daq"), sitting.volts
    rp_ohm, rn_ohm = nearest(rack, "rp", 300e3, volts), nearest(rack, "rn", 1e6, volts)
    if not (sitting.channels_sound and {"rp", "rn"} <= sitting.sound_banks and rp_ohm and rn_ohm):
        record.inconclusive("vp", "it needs the channels, Rp and Rn: put those right first", unit="V")
        return
    bench.rack.place({"rp": rp_ohm, "rn": rn_ohm})
    vp, vn, _ = last_second(sitting.energise(bench, 4.0))
    upper, lower = (float(parallel(ohm, daq.input_ohm)) for ohm in (rp_ohm, rn_ohm))
    share, tolerances = upper / (upper + lower), bench.tolerances()
    spread = share * (1 - share) * (tolerances["rp_ohm"] + tolerances["rn_ohm"])
    expected_v, band_v = share * (vp - vn), daq.accuracy_v + volts * (spread + 0.005)
    low, high = expected_v - band_v, expected_v + band_v
    note = "" if low <= vp <= high else "check daq.input_ohm, each divider, and what else is on the bus"
    record.check("vp", vp, "V", expected=expected_v, low=low, high=high, source="theory", note=note)


def meter_is_free(bench: Bench) -> bool:
    """With all its relays open, the meter finds no resistance. A rack without resistors cannot tell."""
    for bank in roles.RESISTORS + roles.FAULTS:
        for value in settable(bench.rack.driver, bank)[:1]:
            return bench.rack.gauge(bank, value, routed=False).overloaded
    return True


def _check_parts(bank: str, bench: Bench, record: Record) -> bool:
    rack, unit = bench.rack.driver, unit_of(bank)
    own, values = _table(rack, bank), settable(rack, bank)
    readings, wrong, rows = {}, [], []
    for value in values:
        declared, found = rack.realise(bank, value), bench.rack.gauge(bank, value)
        readings[value] = found.value
        shown = "an overload" if found.overloaded else show(found.value, unit, 5)
        sound = abs(found.value - declared.value) <= declared.tolerance + found.tolerance
        rows.append({"set": show(value, unit), "the meter reads": shown, "": "" if sound else "wrong"})
        if not sound:
            wrong.append(f"{show(value, unit)} reads as {shown}")
    record.table(f"The parts of {NAMES[bank]}", rows)
    meter_relay, idle = _relay(own, "meter"), math.nan
    if meter_relay is not None:
        idle = bench.rack.gauge(bank, values[0], routed=False).value
        off = not abs(idle - values[0]) < values[0] / 4
        welded = f"welded relay {meter_relay}: the meter stays on this bank"
        if not record.require("leaves_the_meter", off, welded):
            return False
    fault = f"{', '.join(wrong[:4])}{', and more' if wrong[4:] else ''}. Check [rack.{bank}] and those parts"
    if meter_relay is not None and wrong and not relays.reads_nothing(idle, unit):
        fault = "something else stays on the meter, and spoils its readings: look for a welded meter relay"
    elif meter_relay is not None and all(relays.reads_nothing(found, unit) for found in readings.values()):
        fault = f"dead relay {meter_relay}, or a broken lead: the meter does not reach this bank"
    elif wrong and isinstance(own, Bank):
        fault = relays.stuck_relay(own, readings) or fault
    return record.require("parts", not wrong, fault)


def _check_off_bus(bank: str, value: float, sitting: Sitting, bench: Bench, record: Record) -> bool:
    relay = _relay(_table(bench.rack.driver, bank), "connect")
    if relay is None:
        return True
    bench.rack.place({bank: value}, connected=False)
    off = _pull(bank, value, sitting, bench, sitting.offset) < _THERE
    fault = f"welded relay {relay}: the bank stays on the bus"
    if not sitting.balanced:  # a monitor that stays on the bus moves the poles too
        fault = f"welded relay {relay}, or a monitor that stays on the bus: the poles move with this bank off"
    return record.require("leaves_the_bus", off, fault)


def _check_on_bus(bank: str, value: float, sitting: Sitting, bench: Bench, record: Record) -> bool:
    relay = _relay(_table(bench.rack.driver, bank), "connect")
    pole, other = ("positive", "negative") if bank.endswith("p") else ("negative", "positive")
    bench.rack.place({bank: value})
    pull = _pull(bank, value, sitting, bench, 0.0)
    if pull < _THERE and not sitting.balanced:
        record.inconclusive("reaches_its_pole", "something else is on the bus: see the point `channels`")
        return False
    fault = f"{show(value, unit_of(bank))} does not move the {pole} pole"
    if pull < -_THERE:
        fault = f"it is wired to the {other} pole, and belongs on the {pole}"
    elif relay:
        fault = f"dead relay {relay}, or a broken lead: {fault}"
    return record.require("reaches_its_pole", pull >= _THERE, fault)


def _pull(bank: str, value: float, sitting: Sitting, bench: Bench, offset: float) -> float:
    """How far the bank draws its pole to chassis: 1 as theory says, 0 not at all, -1 from the other pole.

    It goes by the middle of the poles, which swapped channels do not change.
    """
    samples, daq = sitting.energise(bench, 3.0), bench.file.settings("daq")
    bus_v = np.abs(samples["u"])
    if unit_of(bank) == "ohm":
        expected_v = bus_v / 2 / (1 + 2 * value / daq.input_ohm)
    else:  # a capacitor holds its pole back, until the DAQ's inputs have charged it
        kept = math.exp(-2 / (value * daq.input_ohm * daq.rate_hz))
        expected_v = lfilter([1, -1], [1, -kept], bus_v / 2)
    moved_v = (samples["vp"] + samples["vn"]) / 2 - offset * bus_v
    pull = float(moved_v @ expected_v / (expected_v @ expected_v))
    return -pull if bank.endswith("p") else pull


def _table(rack: roles.Rack, bank: str) -> Any:
    return getattr(rack.settings, "banks", {}).get(bank)


def _relay(table: Any, job: str) -> int | None:
    channel = getattr(table, job, None)
    return channel if isinstance(channel, int) else None
