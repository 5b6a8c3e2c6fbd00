"""What is really inside a twin's monitor: its `[twin.monitors.NAME]` table, over its declared `circuit`."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from instruments.links.cyclic import Send
from instruments.units import Model, Ohm
from lab.config import explained, validated
from lab.errors import InputError
from lab.theory.methods import Method, declare
from lab.twin.methods import front_end
from lab.twin.twin import Twin

_LEADS = {"p": "positive_lead", "n": "negative_lead"}


class _Program(Model):
    """How the firmware differs from the bench file: its levels, and the frames that it needs."""

    alarm_ohm: Ohm | None = None
    warning_ohm: Ohm | None = None
    expects: tuple[Send, ...] | None = None


@dataclass(frozen=True)
class Inside:
    """`nominal` is the circuit that the firmware reckons with, and `actual` the one on the board."""

    nominal: Method
    actual: Method
    broken_leads: frozenset[str]
    levels_ohm: dict[str, float]
    expects: tuple[Send, ...] | None


def inside(twin: Twin, dut: str) -> Inside:
    """A table with a `method` is the whole circuit. One without gives the parts that are off their value."""
    hidden = dict(twin.settings.monitors.get(dut, {}))
    broken = frozenset(pole for pole, lead in _LEADS.items() if not hidden.pop(lead, True))
    if "method" in hidden:
        hidden["method"] = str(hidden["method"]).strip().lower()
    where = f"twin.monitors.{dut}"
    own = {name: hidden.pop(name) for name in _Program.model_fields if name in hidden}
    program = validated(_Program, own, twin.file.path, where)
    declared = twin.file.methods.get(dut)
    if declared is None and not hidden:
        raise InputError(
            f"{twin.file.path}: {where}: the monitor has no `circuit`, so the twin needs this table. Give it"
            ' one to play, such as method = "switching", r_ref_ohm = "1M" and dwell_s = 4'
        )
    try:
        nominal = _nominal(declared, hidden)
        given = nominal.model_dump() | hidden
        if "wrong-reference" in twin.faults:
            reference = front_end(nominal.method).REFERENCE
            given[reference] = getattr(nominal, reference) * 1.1
        broken |= {pole for pole, lead in _LEADS.items() if not given.pop(lead, True)}
        return Inside(nominal, declare(given), broken, _levels_ohm(twin, dut, program), program.expects)
    except ValidationError as error:
        raise explained(error, Model, twin.file.path, where) from None
    except ValueError as error:
        raise InputError(f"{twin.file.path}: {where}: {error}") from None


def _levels_ohm(twin: Twin, dut: str, program: _Program) -> dict[str, float]:
    settings = twin.file.settings(f"monitors.{dut}")
    names = {"alarm": "alarm_ohm", "warning": "warning_ohm"}
    levels = {flag: getattr(program, name) or getattr(settings, name, None) for flag, name in names.items()}
    return {flag: ohm for flag, ohm in levels.items() if ohm}


def _nominal(declared: Method | None, hidden: dict[str, Any]) -> Method:
    if declared is None or hidden.get("method", declared.method) != declared.method:
        return declare(hidden)
    with suppress(ValueError):
        return declare(hidden)
    return declared
