"""How long the bus would take to discharge from the supply's highest voltage."""

import math

import numpy as np

from instruments.roles import CAPACITORS, Table
from lab.bench.bench import Bench
from lab.commissioning.banks import nearest
from lab.commissioning.sitting import Sitting, samples_of
from lab.verdicts.record import Record

_LEVELS = (0.8, 0.55, 0.3)  # of the bus voltage
_STRAIGHT = 1.25  # the lower span takes 1.6 times the upper through a resistor, and as long through a sink


def check_discharge(sitting: Sitting, bench: Bench, record: Record) -> None:
    banks = CAPACITORS if {*CAPACITORS} <= sitting.sound_banks else ()
    largest = {bank: nearest(bench.rack.driver, bank, 1.0, sitting.volts) for bank in banks}
    bench.rack.place({bank: farad for bank, farad in largest.items() if farad})
    with bench.recording() as capture, bench.energised(sitting.volts, settle=False):
        bench.wait(1.0)
        off_s = bench.now()
    highest_v, safety = bench.file.settings("supply").max_v, sitting.safety
    samples = samples_of(capture, start_s=off_s)
    seconds = time_to_fall(samples, sitting.volts, highest_v, safety.safe_v)
    note = f"from {highest_v:g} V to {safety.safe_v:g} V, scaled up from the fall of {sitting.volts:g} V"
    if seconds > safety.discharge_s:
        note += ". Fit a bleeder, or raise safety.discharge_s"
    record.check("discharge_time", seconds, "s", high=safety.discharge_s, source="the bench file", note=note)


def time_to_fall(samples: Table, volts: float, from_v: float, to_v: float) -> float:
    """`samples` hold a fall from `volts`."""
    if len(samples["time_s"]) < 2:
        return math.nan
    top, middle, bottom = _LEVELS
    upper_s = _time_between(samples, volts, middle, top)
    lower_s = _time_between(samples, volts, bottom, middle)
    step_s = float(np.median(np.diff(samples["time_s"])))
    both_s = max(upper_s + lower_s, step_s)
    if upper_s > 10 * step_s and lower_s < _STRAIGHT * upper_s:
        return both_s * max(from_v - to_v, 0) / (volts * (top - bottom))
    return both_s * math.log(max(from_v / to_v, 1)) / math.log(top / bottom)


def _time_between(samples: Table, volts: float, low: float, high: float) -> float:
    """Counting samples is robust against noise, and a crossing is not."""
    bus = np.abs(samples["u"][1:]) / volts
    return float(np.diff(samples["time_s"])[(bus >= low) & (bus < high)].sum())
