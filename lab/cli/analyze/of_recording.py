"""A lab's recording of both poles: identify its circuit, and hold it to theory if a plan declares one."""

import math
from collections.abc import Mapping

import numpy as np

from lab.analysis.estimate import Estimate
from lab.analysis.features import Poles, describe, fit_poles
from lab.analysis.identify import NAMES, identify
from lab.cli.analyze.request import Request, limits_of
from lab.cli.analyze.result import Analysis
from lab.errors import InputError
from lab.importers import Waveforms, load_waveforms
from lab.recording.model import Heading
from lab.theory.circuit import Circuit
from lab.theory.methods import Method
from lab.theory.quantities import EXTREMES, UNITS, derived
from lab.verdicts.agreement import TheoryLimits
from lab.verdicts.evaluation import evaluate
from lab.verdicts.record import Record


def analyse_recording(request: Request) -> Analysis:
    method = request.with_parts(request.declared(request.monitor)) if request.monitor else None
    request.check_used([method] if method else [])
    if request.condition and not method:
        raise InputError("--condition: give --monitor too")
    input_ohm = request.input_ohm(math.inf)
    recording = load_waveforms(request.path, **request.reading)
    analysis = Analysis(recording.simulated)
    vp, vn = _channels(request, recording, analysis)
    poles = fit_poles(recording.time_s, vp, vn)
    bus = describe(poles)["u"]
    if math.isnan(bus.value):
        raise InputError(f"{request.path}: there are {bus.note}")
    if (left_out := vp.size - poles.time_s.size) > 0:
        what = "gaps, spikes, the very ends, or times when the bus was at another voltage"
        analysis.details["left out"] = f"{left_out} of {vp.size} samples: {what}"
    if method and (assumed := request.assumed(method)):
        analysis.warnings.append(f"Assumed {', '.join(assumed)}. Rp, Rn and Cy are right only if that is so")
    dut, condition = request.monitor or "", request.condition or ""
    record = Record(
        Heading(id="recording", plan="analysis", dut=dut, condition=condition, voltage_v=bus.value)
    )
    for note in recording.notes:
        record.finding(note)
    if method and condition:
        step = request.step(dut, condition, bus.value, "--condition")
        planned = math.isclose(step.point.voltage_v, bus.value, rel_tol=0.05)
        circuit = request.circuit(step, step.point.voltage_v if planned else abs(bus.value))
        limits = limits_of(step.point.model_dump())
        evaluate(record, poles, circuit, method, request.tolerances, request.accuracy_v, limits)
        analysis.held_to(request)
        analysis.points.append(record.result())
        analysis.explain_unverified(analysis.points, request.accuracy_v)
    else:
        _identify(record, poles, method, input_ohm, request.accuracy_v if request.bench_name else 0.0)
        analysis.warnings.append("No circuit was declared, so nothing was judged. --condition declares one")
        analysis.points.append(record.result())
    analysis.tables["recording"] = {"waveform": {"time_s": recording.time_s, "vp": vp, "vn": vn}}
    return analysis


def _channels(request: Request, recording: Waveforms, analysis: Analysis) -> tuple[np.ndarray, np.ndarray]:
    names = recording.poles(request.vp, request.vn)
    vp, vn = (recording.channels[name] for name in names)
    analysis.details["poles"] = f"Vp is {names[0]}, Vn is {names[1]}"
    for name in names:
        if (unit := recording.units.get(name, "")) not in ("", "V"):
            raise InputError(
                f"{request.path}: {name!r} is in {unit}, not in volts. Name the poles with --vp and --vn."
            )
    known = np.isfinite(vp + vn)
    if not known.any():
        return vp, vn
    p, n = np.median(vp[known]), np.median(vn[known])
    if p < -1 and n > 1:
        raise InputError(
            f"{request.path}: {names[0]!r} is negative and {names[1]!r} is positive, so they look swapped. "
            f'If they are, give --vp "{names[1]}" --vn "{names[0]}".'
        )
    if min(p, n) > 0 and np.std((vp + vn)[known]) < np.std((vp - vn)[known]) / 2:
        analysis.warnings.append(
            f"{names[1]!r} is positive and mirrors {names[0]!r}, so it was taken as a magnitude"
        )
        return vp, -vn
    return vp, vn


def _identify(
    record: Record, poles: Poles, method: Method | None, input_ohm: float, accuracy_v: float
) -> None:
    found = describe(poles)
    found |= _derived(found)
    if method:
        found |= identify(poles, method, input_ohm, accuracy_v)
    else:
        found |= dict.fromkeys(
            NAMES, Estimate(math.nan, note="it takes the monitor's circuit: give --monitor")
        )
    for name in (name for name in UNITS if name in found):
        record.info(name, found[name], UNITS[name])
    if poles.misfit_v:
        record.finding(
            f"Exponentials do not describe this recording: they miss it by {poles.misfit_v:.2g} V rms beyond "
            "its noise. The results are only a guide."
        )
    if not accuracy_v:
        record.finding(
            "The uncertainties cover the recording's noise, not the accuracy of the DAQ or the monitor."
        )
    if method and input_ohm == math.inf:
        record.finding("Rp and Rn include the DAQ's input resistance. --r-input takes it out.")
    values = [found[name].value for name in ("u", *NAMES)]
    if method and poles.chain and np.isfinite(values).all() and poles.chain.edges_s.size > 1:
        dwells_s = np.diff(poles.chain.edges_s)
        if np.ptp(dwells_s) < 0.05 * dwells_s.mean():
            steady = method.model_copy(update={"dwell_s": float(dwells_s.mean())})
            record.theory(Circuit(values[0], values[1], values[2], values[3], input_ohm), steady)
            record.finding("The theory drawn over the waveform is that of the identified circuit.")


def _derived(found: Mapping[str, Estimate]) -> dict[str, Estimate]:
    extremes, bus_v = {name: found[name].value for name in EXTREMES}, abs(found["u"].value)
    bus_v *= bus_v > 1  # on a dead bus there is no bias
    touch_cy_f = TheoryLimits().touch_cy_f(Circuit(bus_v, math.inf, math.inf, 0))
    middle = derived(extremes, bus_v, touch_cy_f)
    moved = [derived(extremes | {n: extremes[n] + found[n].u}, bus_v, touch_cy_f) for n in EXTREMES]
    return {name: Estimate(x, math.hypot(*(one[name] - x for one in moved))) for name, x in middle.items()}
