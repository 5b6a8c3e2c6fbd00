"""Hold a monitor to its own poles: its readings, from a column or a CAN log, against the fitted circuit."""

import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from instruments.units import show
from lab.analysis.chassis import ChassisFit
from lab.analysis.chassis.remarks import during
from lab.analysis.partings import Parting, partings
from lab.analysis.thinning import thinned
from lab.cli.analyze.request import Request
from lab.cli.analyze.result import Analysis
from lab.errors import InputError
from lab.importers import Waveforms
from lab.recording.model import Chart
from lab.verdicts.fit_record import course
from lab.verdicts.record import Record

# By option: the field of a stretch, what it is called, and the signals of the known devices, best first.
_KINDS = {
    "--reading": ("parallel", "Rp ∥ Rn", ("R_Original", "R_Corrected", "R_Iso")),
    "--reading-rp": ("rp", "Rp", ("R_Positive",)),
    "--reading-rn": ("rn", "Rn", ("R_Negative",)),
}
_CHART = Chart(title="The monitor against its own poles", x="Time (s)", y="Resistance (Ω)", log_y=True)
_TOLERANCE, _DELAY_S = 0.15, 30.0
_MOST_WARNINGS = 5


@dataclass(frozen=True)
class Reading:
    option: str
    name: str
    time_s: np.ndarray
    ohm: np.ndarray


def load_readings(request: Request, recording: Waveforms, analysis: Analysis) -> list[Reading]:
    given = {option: request.readings[option] for option in _KINDS if option in request.readings}
    if "--can" in request.readings:
        found = _from_log(request, given, analysis)
    elif given.keys() != request.readings.keys():
        raise InputError(f"{min(request.readings.keys() - given.keys())}: give the CAN log with --can")
    else:
        found = [_from_column(recording, option, column, analysis) for option, column in given.items()]
    if found and not request.monitor:
        raise InputError("give --monitor too: the poles show the insulation only with the monitor's circuit")
    shift_s = request.value("--reading-shift", "s", 0.0, least=-math.inf)
    found = [Reading(one.option, one.name, one.time_s + shift_s, one.ohm) for one in found]
    first_s, last_s = recording.time_s[[0, -1]]
    for one in found:
        if not one.time_s.size or one.time_s[0] > last_s or one.time_s[-1] < first_s:
            own = (
                f"runs from {one.time_s[0]:.3f} to {one.time_s[-1]:.3f} s" if one.time_s.size else "is empty"
            )
            together_s = first_s - one.time_s[:1] + shift_s
            hint = "".join(f" If both began together, it is {time_s:.3f} s." for time_s in together_s)
            raise InputError(
                f"{one.name!r} {own}, but the poles were recorded from {first_s:.3f} to {last_s:.3f} s. "
                f"--reading-shift adds a time to the readings' own.{hint}"
            )
    return found


def _from_column(recording: Waveforms, option: str, column: str, analysis: Analysis) -> Reading:
    name = recording.pick(column, option)
    _check_unit(option, name, recording.units.get(name, ""), analysis)
    own = recording.as_recorded(name)
    return Reading(option, name, own.time_s, own.channels[name])


def _from_log(request: Request, given: dict[str, str], analysis: Analysis) -> list[Reading]:
    from lab.importers.can_logs.signals import decode_log

    options = request.readings
    table = decode_log(Path(options["--can"]), options.get("--device"), options.get("--dbc"))
    analysis.warnings += table.notes
    analysis.simulated |= table.log.simulated
    if not given:
        present = {column.signal for column in table.columns if np.isfinite(column.samples()[1]).any()}
        usual = {option: [name for name in kind[2] if name in present] for option, kind in _KINDS.items()}
        given = {option: names[0] for option, names in usual.items() if names}
    if not given:
        names = ", ".join(column.name for column in table.columns)
        raise InputError(f"{table.source}: name the insulation's signal with --reading. There are {names}.")
    found = []
    for option, name in given.items():
        column = table.column(name)
        _check_unit(option, column.name, column.unit, analysis)
        if column.signal == "R_Corrected":
            analysis.warnings.append("R_Corrected has the monitor's safety margin taken off, so it reads low")
        time_s, ohm = column.samples()
        order = np.argsort(time_s, kind="stable")
        found.append(Reading(option, column.name, time_s[order], ohm[order]))
    return found


def _check_unit(option: str, name: str, unit: str, analysis: Analysis) -> None:
    if not unit:
        analysis.warnings.append(f"{name!r} has no unit, so it was taken to be in ohms")
    elif unit not in ("ohm", "Ω"):
        raise InputError(f"{option}: {name!r} is in {unit}, which is no resistance")


def hold_readings(
    request: Request, readings: list[Reading], fit: ChassisFit, input_ohm: float, record: Record
) -> list[dict[str, Any]]:
    """Plot both, and warn where they part. With a condition that is judged. Returns the JSON's entries."""
    tolerance = request.value("--reading-tolerance", "1", _TOLERANCE)
    delay_s = request.value("--reading-delay", "s", _DELAY_S)
    entries = []
    for one in readings:
        field, what, _ = _KINDS[one.option]
        beside_ohm = input_ohm / 2 if field == "parallel" else input_ohm
        compared, parted = partings(one.time_s, one.ohm, fit.course, field, beside_ohm, tolerance, delay_s)
        if fit.course:
            time_s, own_ohm = course(fit.course, field)
            record.plot(_CHART, f"Poles: {what}", time_s, 1 / (1 / own_ohm + 1 / beside_ohm), "line")
            within = (one.time_s >= time_s[0]) & (one.time_s <= time_s[-1]) & np.isfinite(one.ohm)
            record.plot(_CHART, f"Monitor: {one.name}", *thinned(one.time_s[within], one.ohm[within]), "step")
        for parting in sorted(parted, key=lambda parting: parting.start_s - parting.end_s)[:_MOST_WARNINGS]:
            record.warning(_worded(one.name, parting, delay_s))
        quantity = one.option.strip("-").replace("-", "_") + "_agrees"
        if not compared:
            why = f"{one.name!r} has no value at any time at which the poles show {what}"
            record.warning(why)
            if request.condition:
                record.inconclusive(quantity, why)
        elif request.condition:
            wrong = [parting for parting in parted if not parting.lagging]
            record.require(quantity, not wrong, _worded(one.name, wrong[0], delay_s) if wrong else "")
        if compared and not parted:
            record.finding(
                f"{one.name} agrees with the poles within {tolerance:.0%}, in {compared} readings."
            )
        listed = [asdict(parting) for parting in parted]
        entries.append({"name": one.name, "of": field, "compared": compared, "partings": listed})
    return entries


def _worded(name: str, parting: Parting, delay_s: float) -> str:
    text = (
        f"The monitor parts from its poles {during(parting.start_s, parting.end_s)}: {name} reads "
        f"{show(parting.reading_ohm, 'ohm', 3)}, and the poles show {show(parting.poles_ohm, 'ohm', 3)}"
    )
    late = f"The circuit changed less than {delay_s:g} s before, so the monitor may only be late"
    return f"{text}. {late}" if parting.lagging else text
