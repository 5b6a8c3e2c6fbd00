"""The proof that a bench whose supply is off has discharged."""

from collections.abc import Callable

from instruments.driver import Clock
from instruments.roles import Supply
from lab.bench import trips
from lab.bench.acquisition import Acquisition
from lab.bench.file import Safety

_TRIES = 3


def prove(
    supply: Supply, data: Acquisition, safety: Safety, clock: Clock, wait: Callable[[float], object]
) -> str:
    """Returns "" once the DAQ and the supply both show it, and otherwise what stands in the way."""
    off_s = clock.now()
    judged_s = off_s
    failures = 0
    cause = "the DAQ gave no fresh reading"
    while clock.now() - off_s < safety.discharge_s:
        wait(safety.poll_s)
        silent_s = clock.now() - data.heard_s
        if min(silent_s, clock.now() - off_s) > _TRIES * safety.silence_s:
            return "the DAQ is silent, so the discharge cannot be measured"
        if data.heard_s <= judged_s:
            continue
        judged_s = data.heard_s
        volts = trips.highest_v(data.latest)
        if volts >= safety.safe_v:
            cause = f"{volts:.0f} V remain {safety.discharge_s:g} s after switching off"
            if abs(data.latest["u"]).max() < safety.safe_v:
                cause += ", between the bus and the chassis. A monitor may inject them: switch its power off"
            continue
        if silent_s >= safety.silence_s:
            continue
        try:
            status = supply.status()
        except Exception as error:
            failures += 1
            if failures == _TRIES:
                return str(error)
            continue
        if not status.on and abs(status.voltage_v or 0) < safety.safe_v:
            data.log(f"discharge proved: at most {volts:.1f} V")
            return ""
        output = "on" if status.on else "off"
        cause = f"the supply reads {status.voltage_v} V and its output is {output}"
    return cause
