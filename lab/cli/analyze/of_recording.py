"""A lab's recording of the poles: identify its circuit, and hold it to theory if a plan declares one."""

import math
from collections.abc import Mapping

from instruments.units import show
from lab.analysis.chassis import CIRCUIT, ChassisFit, fit_chassis
from lab.analysis.estimate import Estimate
from lab.cli.analyze.channels import poles_of
from lab.cli.analyze.readings import hold_readings, load_readings
from lab.cli.analyze.request import Request, limits_of
from lab.cli.analyze.result import Analysis
from lab.errors import InputError
from lab.importers import load_waveforms
from lab.recording.model import Heading
from lab.theory.circuit import Circuit
from lab.theory.methods import Method
from lab.theory.quantities import EXTREMES, UNITS, derived
from lab.verdicts.agreement import TheoryLimits
from lab.verdicts.evaluation import evaluate
from lab.verdicts.fit_record import record_fit
from lab.verdicts.record import Record

_ANY_PULSE_V = 100.0  # what a monitor that was not declared may inject


def analyse_recording(request: Request) -> Analysis:
    method = request.with_parts(request.declared(request.monitor)) if request.monitor else None
    request.check_used([method] if method else [])
    if request.condition and not method:
        raise InputError("--condition: give --monitor too")
    dut, condition = request.monitor or "", request.condition or ""
    if condition:
        request.step(dut, condition, 0, "--condition")  # a wrong name is refused before the long work
    input_ohm = request.input_ohm(request.bench.settings("daq").input_ohm if condition else math.inf)
    accuracy_v = request.accuracy_v if request.bench_name or condition else 0.0
    recording = load_waveforms(request.path, **request.reading)
    analysis = Analysis(recording.simulated)
    vp, vn = poles_of(request, recording, analysis, method.injected_v if method else _ANY_PULSE_V)
    readings = load_readings(request, recording, analysis)
    fit = fit_chassis(recording.time_s, vp, vn, method, input_ohm, accuracy_v, request.progress)
    bus = fit.cycle["u"]
    if math.isnan(bus.value):
        raise InputError(f"{request.path}: there are {bus.note}")
    if method and (assumed := request.assumed(method)):
        analysis.warnings.append(f"Assumed {', '.join(assumed)}. Rp, Rn and Cy are right only if that is so")
    record = Record(
        Heading(id="recording", plan="analysis", dut=dut, condition=condition, voltage_v=bus.value)
    )
    for note in (*recording.notes, *fit.assumptions):
        record.finding(note)
    if method and condition:
        step = request.step(dut, condition, bus.value, "--condition")
        # A bus that moves is a battery's, whose voltage no plan sets.
        steady = fit.bus_moved_v < 0.002 * bus.value
        planned = steady and math.isclose(step.point.voltage_v, bus.value, rel_tol=0.05)
        circuit = request.circuit(step, step.point.voltage_v if planned else abs(bus.value))
        evaluate(
            record, fit, circuit, method, request.tolerances, accuracy_v, limits_of(step.point.model_dump())
        )
        analysis.held_to(request)
    else:
        _identify(record, fit, method, input_ohm, accuracy_v)
    analysis.readings = hold_readings(request, readings, fit, input_ohm, record)
    analysis.add(record, fit)
    if condition:
        analysis.explain_unverified(analysis.points, accuracy_v)
    else:
        analysis.warnings.append("No circuit was declared, so nothing was judged. --condition declares one")
    if fit.explained >= 0:
        analysis.details["explained"] = f"{fit.explained:.2%} of {vp.size} samples"
    if left_out := sum(one.samples for one in fit.omissions):
        reasons = "; ".join(dict.fromkeys(one.reason for one in fit.omissions))
        analysis.details["left out"] = f"{left_out} of {vp.size} samples: {reasons}"
    analysis.tables["recording"] = {"waveform": {"time_s": recording.time_s, "vp": vp, "vn": vn}}
    return analysis


def _identify(
    record: Record, fit: ChassisFit, method: Method | None, input_ohm: float, accuracy_v: float
) -> None:
    found = fit.recorded | _derived(fit.recorded) | fit.circuit
    for name in (name for name in UNITS if name in found):
        record.info(name, found[name], UNITS[name])
    record_fit(record, fit)
    for text in (*fit.doubts, *fit.warnings):
        record.warning(text)
    if fit.bus_moved_v > 0.002 * abs(found["u"].value) + 0.5:
        moved = f"The bus moves by {show(fit.bus_moved_v, 'V', 2)}"
        record.finding(
            f"{moved}, which the fit follows." if fit.stretches else f"{moved}: the results are a guide."
        )
    if not accuracy_v:
        record.finding(
            "The uncertainties cover the recording's noise, not the accuracy of the DAQ or the monitor."
        )
    if method and input_ohm == math.inf:
        record.finding("Rp and Rn include the DAQ's input resistance. --r-input takes it out.")
    values = [found[name].value for name in ("u", *CIRCUIT)]
    if method and fit.repeats and not math.isnan(sum(values)):
        steady = method.model_copy(update={"dwell_s": fit.dwell_s})
        record.theory(Circuit(values[0], values[1], values[2], values[3], input_ohm), steady)
        record.finding("The theory drawn over the waveform is that of the identified circuit.")


def _derived(found: Mapping[str, Estimate]) -> dict[str, Estimate]:
    extremes, bus_v = {name: found[name].value for name in EXTREMES}, abs(found["u"].value)
    bus_v *= bus_v > 1  # on a dead bus there is no bias
    touch_cy_f = TheoryLimits().touch_cy_f(Circuit(bus_v, math.inf, math.inf, 0))
    middle = derived(extremes, bus_v, touch_cy_f)
    moved = [derived(extremes | {n: extremes[n] + found[n].u}, bus_v, touch_cy_f) for n in EXTREMES]
    return {name: Estimate(x, math.hypot(*(one[name] - x for one in moved))) for name, x in middle.items()}
