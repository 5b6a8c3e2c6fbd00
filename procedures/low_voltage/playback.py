"""Whether the signal-level bench can play a circuit: by its declared limits before, and as measured after."""

import itertools
import math
from typing import Any

import numpy as np

from lab import api
from procedures.low_voltage.loop import Model, Played, delays_s, playback_error_v
from procedures.low_voltage.needs import instrument

_OUTPUT_V = 0.005  # the NAMI paper's limit for the converter's error
_TAP = api.Chart(
    title="The positive tap: played and modelled", x="Time since the first switching (s)", y="Voltage (V)"
)
_DELAY = api.Chart(title="The loop's delay", x="Switching", y="Delay (ms)")


def stresses(file: api.BenchFile, point: Any) -> list[api.Stress]:
    """For a point of the procedure `signal-level`."""
    monitor, method, daq = (
        file.settings(f"monitors.{point.dut}"),
        file.methods[point.dut],
        file.settings("daq"),
    )
    if "state" not in getattr(monitor, "REQUIRED", ()) or not hasattr(method, "taps_v"):
        raise api.SettingError(
            f"{point.dut} needs the driver signal-level-monitor and the method switched-divider"
        )
    output = instrument(file, "output", "MAX_V", "STEP_V", channels=("vp", "vn"))
    if refusal := _too_fast(point.circuit, method, point.step_s + 1 / daq.rate_hz, point.delay_share):
        raise api.SettingError(f"{refusal} (step_s and one sample of the DAQ)")
    models = [Model.settled(point.circuit, method, state) for state in (0, 1)]
    if not (doubt := _rounding(models, output.STEP_V)) < point.monitor_tolerance / 2:
        steps = f"the analogue output's steps of {api.show(output.STEP_V, 'V')}"
        raise api.SettingError(
            f"{steps} could move the reading by {api.show(doubt, '1', 2)}: over half its tolerance"
        )
    if abs(models[0].switched(0).taps_v(0)[0] - models[0].taps_v(0)[0]) < 4 * daq.accuracy_v:
        raise api.SettingError(
            "the positive tap's step is too small for the DAQ, so the delay cannot be measured"
        )
    volts = max(np.abs(each.taps_v(0)).max() for model in models for each in (model, model.switched(0)))
    ratings = {
        "the analogue output": output.MAX_V,
        "the DAQ": daq.max_v,
        f"the monitor {point.dut}": monitor.max_v,
    }
    return [api.Stress(part, float(volts), rating_v, "V") for part, rating_v in ratings.items()]


def prove(record: api.Record, bench: api.Bench, played: Played, capture: api.Capture, share: float) -> None:
    """Record what the loop did, and raise BenchError if that leaves the monitor without a fair test."""
    circuit, daq = played.models[0].circuit, bench.file.settings("daq")
    delays, fastest_s = delays_s(played, capture.time_s, capture.vp), _fastest_s(circuit, bench.method)
    pause_s = float(np.diff([step[0] for step in played.steps]).max())
    note = f"the longest of {len(delays)}; {api.show(share * fastest_s, 's', 3)} are allowed"
    record.info("loop_delay", api.Estimate(float(delays.max()), 1 / daq.rate_hz / 12**0.5), "s", note=note)
    record.info("loop_delay_median", float(np.median(delays)), "s")
    record.info("longest_step", pause_s, "s")
    record.info("tau", fastest_s, "s", note="the model's shorter time constant")
    _draw(record, played, capture, delays)
    if np.isinf(delays).all():
        raise api.BenchError("the DAQ did not see the analogue output follow the switch: check their wiring")
    if refusal := _too_fast(circuit, bench.method, float(delays.max()), share):
        raise api.BenchError(f"{refusal} as measured, so the monitor was not judged")
    if pause_s > fastest_s:
        raise api.BenchError(
            f"the loop stood still for {api.show(pause_s, 's', 3)}, so the monitor was not judged"
        )
    error_v = record.info(
        "playback_error", playback_error_v(played, capture, float(delays.min())), "V"
    ).measured
    if not error_v <= _OUTPUT_V + daq.accuracy_v:
        raise api.BenchError(f"the DAQ saw the analogue output {api.show(error_v, 'V', 2)} off its setting")


def _fastest_s(circuit: api.Circuit, method: api.Method) -> float:
    return float(min(api.tau_s(circuit, load) for load in method.states()))


def _too_fast(circuit: api.Circuit, method: api.Method, delay_s: float, share: float) -> str:
    time_s, what = min((_fastest_s(circuit, method), "time constant"), (method.dwell_s, "dwell_s"))
    if delay_s <= share * time_s:
        return ""
    return (
        f"the circuit is too fast for the loop: its {what} of {api.show(time_s, 's', 3)} allows a delay of"
        f" {api.show(share * time_s, 's', 3)}, and the loop takes {api.show(delay_s, 's', 3)}"
    )


def _rounding(models: list[Model], step_v: float) -> float:
    """The ratio by which rounding the four settled taps can move the parallel resistance."""
    circuit, method = models[0].circuit, models[0].method
    gains = np.array([method.taps_v(model.state, 1.0, 1.0) for model in models])
    signs = np.array([*itertools.product((-0.5, 0.5), repeat=4)]).reshape(-1, 2, 2)
    poles_v = (np.array([model.taps_v(0) for model in models]) + signs * step_v) / gains
    with np.errstate(all="ignore"):
        found_ohm = api.parallel(*method.invert(*poles_v.T))
        doubt = float(np.abs(found_ohm / api.parallel(circuit.rp_ohm, circuit.rn_ohm) - 1).max())
    return math.inf if math.isnan(doubt) else doubt


def _draw(record: api.Record, played: Played, capture: api.Capture, delays: np.ndarray) -> None:
    name, models = record.heading.condition or record.heading.id, played.models[1:]
    zero_s, ends_s = models[0].since_s, [*(model.since_s for model in models[1:]), played.steps[-1][0]]
    shown = (capture.time_s > zero_s - models[0].method.dwell_s / 10) & (capture.time_s < ends_s[-1])
    record.plot(_TAP, name, *api.thinned(capture.time_s[shown] - zero_s, capture.vp[shown]), "line")
    for model, end_s in zip(models, ends_s, strict=True):
        time_s = np.linspace(model.since_s, end_s, 30)
        record.plot(_TAP, f"model of {name}", time_s - zero_s, model.taps_v(time_s)[0], "dash")
    record.plot(_DELAY, name, [f"no. {n + 1}" for n in range(len(delays))], delays * 1e3)
