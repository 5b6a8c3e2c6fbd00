"""What a point asks of the bench, held against what each part can stand."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from instruments.errors import SettingError
from instruments.roles import FAULTS, Rack, Stress, Wiring
from instruments.units import show
from lab.bench.file import BenchFile
from lab.config import suggestion


@dataclass(frozen=True)
class Demand:
    """`values` pairs a bank with a value that it will take; `meter` lists where the DMM will read volts.

    `live` names the fault banks and switches that will switch under voltage. `more` gives a procedure's own
    stresses, and raises SettingError for whatever else the bench lacks.
    """

    voltage_v: float
    dut: str = ""
    values: tuple[tuple[str, float], ...] = ()
    meter: tuple[str, ...] = ()
    switches: tuple[str, ...] = ()
    live: tuple[str, ...] = ()
    duration_s: float = 0.0
    more: Callable[[BenchFile], list[Stress]] | None = None
    power_cycle: bool = False


def bank_values(rp_ohm: float, rn_ohm: float, cy_f: float) -> dict[str, float]:
    """Half of the Y capacitance goes on each pole. An open resistor or no capacitor leaves its bank out."""
    values = {"rp": rp_ohm, "rn": rn_ohm, "cp": cy_f / 2, "cn": cy_f / 2}
    return {bank: value for bank, value in values.items() if 0 < value < math.inf}


def injected_v(file: BenchFile, dut: str) -> float:
    """How far a monitor may push a pole beyond the bus voltage."""
    if not dut:
        return 0.0
    if dut in file.methods:
        return file.methods[dut].injected_v
    return file.settings(f"monitors.{dut}").max_injected_v


def stresses(file: BenchFile, rack: Rack | None, demand: Demand) -> list[Stress]:
    """The worst case: a fault in the device under test can put the whole bus across either pole's parts."""
    if demand.dut and demand.dut not in file.monitors:
        raise SettingError(f"the bench has no monitor {demand.dut!r}{suggestion(demand.dut, file.monitors)}")
    bus_v = demand.voltage_v
    pole_v = bus_v + injected_v(file, demand.dut)
    found = [
        Stress("the supply (max_v)", bus_v, file.settings("supply").max_v, "V"),
        Stress("the supply, pole to earth (max_earth_v)", pole_v, file.settings("supply").max_earth_v, "V"),
        Stress("the DAQ (max_v)", pole_v, file.settings("daq").max_v, "V"),
    ]
    if demand.dut:
        found.append(
            Stress(f"the monitor {demand.dut}", bus_v, file.settings(f"monitors.{demand.dut}").max_v, "V")
        )
    if demand.more:
        found += demand.more(file)
    if demand.meter:
        if (meter := file.settings("meter")) is None:
            raise SettingError("the bench file has no [meter]")
        volts = bus_v if set(demand.meter) == {"u"} else pole_v
        found.append(Stress("the DMM (range_v, divider)", volts, meter.range_v * meter.divider, "V"))
    power = getattr(file.settings(f"monitors.{demand.dut}"), "power", None)
    if demand.power_cycle and not (demand.dut and (power or rack)):
        raise SettingError("a power cycle needs a `dut` with a `power` table, or with a relay in the rack")
    if rack is None:
        if demand.values or demand.meter or demand.switches or demand.live:
            raise SettingError("the bench file has no [rack]")
        return found
    for route in demand.meter or (None,):
        rack.check(Wiring(meter=route, monitor=demand.dut or None, switches=frozenset(demand.switches)))
    if power and power.switch:
        rack.check(Wiring(switches=frozenset({power.switch})))
    live = frozenset(demand.live)
    rack.check(Wiring(connected=live & {*FAULTS}, switches=live - {*FAULTS}), live=True)
    found.append(Stress("the rack's relays (max_v)", pole_v, rack.settings.max_v, "V"))
    return found + [stress for bank, value in demand.values for stress in rack.stresses(bank, value, pole_v)]


def check(file: BenchFile, rack: Rack | None, demand: Demand) -> None:
    for stress in stresses(file, rack, demand):
        if not stress.applied <= stress.rating:
            applied, rating = show(stress.applied, stress.unit), show(stress.rating, stress.unit)
            raise SettingError(f"{stress.part} would get up to {applied}, and is rated for {rating}")
