"""Both poles' voltages from a recording of both, or of one and the bus. What no bus can do is refused."""

import numpy as np

from lab.cli.analyze.request import Request
from lab.cli.analyze.result import Analysis
from lab.errors import InputError
from lab.importers import Waveforms

_MOST = 200_000  # samples that the checks look at


def poles_of(
    request: Request, recording: Waveforms, analysis: Analysis, injected_v: float
) -> tuple[np.ndarray, np.ndarray]:
    """`injected_v` is how far the monitor can push a pole beyond the chassis."""
    names = _names(request, recording)
    for name in names.values():
        if (unit := recording.units.get(name, "")) not in ("", "V"):
            raise InputError(
                f"{request.path}: {name!r} is in {unit}, not in volts. Name the poles with --vp and --vn."
            )
    analysis.details["poles"] = ", ".join(f"{role} is {name}" for role, name in names.items())
    volts = {role: recording.channels[name] for role, name in names.items()}
    seen = np.array([values[:: values.size // _MOST + 1] for values in volts.values()])
    seen = seen[:, np.isfinite(seen).all(axis=0)]
    margin_v = injected_v + 5 + 0.02 * np.abs(seen).max(initial=0)
    if seen.size and "U" not in names:
        _check_not_the_bus(request, recording.named_like("--u"), names, *seen)
    if seen.size and "Vn" in names and _is_magnitude(names, seen, margin_v):
        analysis.warnings.append(f"{names['Vn']!r} is positive, so it was taken as a magnitude")
        volts["Vn"] = -volts["Vn"]
        seen[list(names).index("Vn")] *= -1
    if seen.size:
        _check_possible(request, names, *_both(dict(zip(names, seen, strict=True))), margin_v)
    return _both(volts)


def _both(volts: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    vp = volts["Vp"] if "Vp" in volts else volts["Vn"] + volts["U"]
    return vp, volts["Vn"] if "Vn" in volts else vp - volts["U"]


def _names(request: Request, recording: Waveforms) -> dict[str, str]:
    """Two of Vp, Vn and U, with their channels."""
    if request.u and request.vp and request.vn:
        raise InputError("give two of --vp, --vn and --u: the third follows from them")
    given = {"Vp": request.vp, "Vn": request.vn}
    poles = {role: _pole(recording, f"--{role.lower()}", column) for role, column in given.items()}
    buses = [name for name in recording.named_like("--u") if name not in poles.values()]
    found = [role for role in poles if given[role]] or [role for role in poles if poles[role]]
    if not request.u and (all(poles.values()) or not found or len(buses) != 1):
        try:
            return dict(zip(given, recording.poles(request.vp, request.vn), strict=True))
        except InputError as error:
            raise InputError(f"{error} One pole and the bus will do too: name the bus with --u.") from None
    if not found:
        raise InputError(f"{request.path}: --u needs a pole as well. Name it with --vp or --vn.")
    bus = recording.pick(request.u, "--u") if request.u else buses[0]
    if bus == poles[found[0]]:
        raise InputError(f"{request.path}: {bus!r} cannot be both a pole and the bus")
    return {found[0]: str(poles[found[0]]), "U": bus}


def _pole(recording: Waveforms, option: str, column: str | None) -> str | None:
    if column:
        return recording.pick(column, option)
    found = recording.named_like(option)
    return found[0] if len(found) == 1 else None


def _check_not_the_bus(
    request: Request, buses: list[str], names: dict[str, str], vp: np.ndarray, vn: np.ndarray
) -> None:
    """The monitor moves both poles alike, and the bus moves the larger one more."""
    for (role, name), own, other in zip(names.items(), (vp, vn), (vn, vp), strict=True):
        larger = abs(np.median(own)) > max(abs(np.median(other)), 20)
        if larger and (name in buses or np.std(other) > 8 * np.std(own) + 1):
            raise InputError(
                f"{request.path}: {name!r} cannot be {role}, as it does not move with the other pole. "
                f'If it is the bus voltage, give --u "{name}".'
            )


def _is_magnitude(names: dict[str, str], seen: np.ndarray, margin_v: float) -> bool:
    own = dict(zip(names, seen, strict=True))
    if "Vp" not in own:
        return bool(np.median(own["Vn"]) > margin_v)
    mirrors = np.std(own["Vp"] + own["Vn"]) < np.std(own["Vp"] - own["Vn"]) / 2
    if min(np.median(own["Vp"]), np.median(own["Vn"])) > 0 and mirrors:
        return True
    return bool(np.median(seen, axis=1).min() > margin_v)


def _check_possible(
    request: Request, names: dict[str, str], vp: np.ndarray, vn: np.ndarray, margin_v: float
) -> None:
    first, second = names.values()
    bus_v = vp - vn
    if np.mean(bus_v < -5 - 0.02 * np.abs(bus_v).max()) > 0.05:
        problem = f"{request.path}: the bus voltage comes out negative, down to {bus_v.min():.0f} V"
        if "U" in names:
            raise InputError(f"{problem}. --u takes the positive pole against the negative one.")
        raise InputError(
            f"{problem}, so {first!r} and {second!r} look swapped. "
            f'If they are, give --vp "{second}" --vn "{first}".'
        )
    if np.median(vp) < -margin_v or np.median(vn) > margin_v:
        raise InputError(
            f"{request.path}: {first!r} and {second!r} put both poles on one side of the chassis, at "
            f"{np.median(vp):.0f} and {np.median(vn):.0f} V. Check --vp, --vn, --u and the probes."
        )
