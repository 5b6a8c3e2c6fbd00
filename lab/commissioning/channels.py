"""The DAQ's channels and their polarity, and the meter's routes, on a bus with nothing else on it."""

import itertools

import numpy as np

from lab.bench.bench import Bench
from lab.bench.capture import Capture
from lab.commissioning.banks import meter_is_free
from lab.commissioning.sitting import Sitting, last_second, samples_of
from lab.errors import BenchError
from lab.verdicts.record import Record

_NAMES = ("vp", "vn", "u")
_ROUGHLY = 0.12  # of the bus voltage: enough to tell the channels apart
_MOST_LEAN = 0.08  # with 10 MΩ inputs, that is a leak of about 25 MΩ from one pole


def check_channels(sitting: Sitting, bench: Bench, record: Record) -> None:
    volts = sitting.volts
    _warn_of_switches(bench, record)
    bench.rack.place({})
    try:
        with bench.recording() as capture:
            sitting.rest(bench)
            with bench.energised(volts, settle=False):
                bench.wait(3.0)
                own_v, end_s = bench.trial().supply_v(), bench.now()
    except BenchError:
        _explain_failed_ramp(capture, volts, record)
        raise
    vp, vn, u = last_second(samples_of(capture, end_s=end_s))
    for name, value in zip(_NAMES, (vp, vn, u), strict=True):
        record.info(name, value, "V")
    fault = miswiring(vp, vn, u, volts)
    sitting.channels_sound = record.require("channels_and_polarity", not fault, fault)

    daq, supply = bench.file.settings("daq"), bench.file.settings("supply")
    band_v = daq.accuracy_v + supply.accuracy * supply.max_v + 0.05 * volts
    text = f"u reads {u:.1f} V and the supply is set to {volts:g} V: check daq.divider, and the supply"
    record.require("bus_voltage", abs(abs(u) - volts) <= band_v, text)
    if own_v is not None:  # it is half of every proof of discharge
        text = (
            f"the supply reads {own_v:.1f} V when it is set to {volts:g} V: check its query for the voltage"
        )
        record.require("supply_reads_the_bus", abs(abs(own_v) - volts) <= band_v + 0.1 * volts, text)
    agree = abs(abs(vp - vn) - abs(u)) <= 3 * daq.accuracy_v + 0.01 * volts
    text = f"vp and vn span {abs(vp - vn):.1f} V, but u reads {abs(u):.1f} V: check each channel's divider"
    record.require("poles_add_up", agree, text)

    sitting.offset = (vp + vn) / 2 / abs(u)
    text = (
        f"with all banks off, the {'positive' if sitting.offset < 0 else 'negative'} pole is only"
        f" {min(abs(vp), abs(vn)):.1f} V from chassis. Look there for a leak, an earthed terminal of the"
        " supply, a monitor that is still connected, or a welded relay"
    )
    sitting.balanced = record.require("bus_floats", abs(sitting.offset) <= _MOST_LEAN, text)


def check_meter_routes(sitting: Sitting, bench: Bench, record: Record) -> None:
    routes = bench.file.settings("rack").meter
    welded = f"welded relay {' or '.join(map(str, routes.values()))}, unless a bank's is named"
    text = f"{welded}: the meter stays connected with its relays open"
    if not record.require("meter_leaves_the_bus", meter_is_free(bench), text):
        return  # a second relay would short the bus
    bench.rack.place({})
    for route, channel in routes.items():
        bench.rack.meter_to(route)
        with bench.energised(sitting.volts, settle=False):
            vp, vn, u = last_second(samples_of(bench.capture(2.0)))
            found_v = bench.read_meter().value
        wanted_v = {"vp": max(vp, vn), "vn": min(vp, vn), "u": abs(u)}[route]  # the DAQ's may be swapped
        text = f"the meter reads {found_v:.1f} V on {route}, and the DAQ {wanted_v:.1f} V"
        if abs(found_v) < abs(wanted_v) / 4:
            text = f"dead relay {channel}: {text}"
        else:
            text += f": check relay {channel}, the meter's polarity, and meter.divider"
        record.require(f"meter_on_{route}", abs(found_v - wanted_v) <= _ROUGHLY * sitting.volts, text)
    bench.rack.meter_to(None)


def miswiring(vp: float, vn: float, u: float, volts: float) -> str:
    """The fewest swaps and reversals that explain three readings, or "" if they are as they should be."""
    readings = f"vp reads {vp:.1f} V, vn {vn:.1f} V and u {u:.1f} V"
    if _as_wired(vp, vn, u, volts):
        return ""
    if _as_wired(-vp, -vn, -u, volts):
        return f"the polarity is reversed: {readings}. Swap the supply's leads"
    explanations = []
    for order in itertools.permutations(range(3)):
        moved = [_NAMES[place] for place in range(3) if order[place] != place]
        for signs in itertools.product((1, -1), repeat=3):
            true_vp, true_vn, true_u = ((vp, vn, u)[place] * signs[place] for place in order)
            if _as_wired(true_vp, true_vn, true_u, volts):
                faults = [f"the DAQ's channels {' and '.join(moved)} are swapped"] if moved else []
                faults += [f"the leads of {_NAMES[at]} are reversed" for at in range(3) if signs[at] < 0]
                explanations.append((len(faults), len(moved), faults))
    if explanations:
        return f"{', and '.join(min(explanations)[2])}: {readings}"
    expected = (volts / 2, -volts / 2, volts)
    wrong = [
        f"{name} (about {wanted:g} V is right)"
        for name, found, wanted in zip(_NAMES, (vp, vn, u), expected, strict=True)
        if abs(found - wanted) > _ROUGHLY * volts / 2
    ]
    return f"{readings}. Check the lead and the divider of {' and '.join(wrong)}"


def _warn_of_switches(bench: Bench, record: Record) -> None:
    rack = bench.file.settings("rack")
    names = [*getattr(rack, "switches", ()), *getattr(rack, "live_switches", ())]
    if names:
        record.warning(f"commissioning does not check the rack's switches: {', '.join(names)}")


def _as_wired(vp: float, vn: float, u: float, volts: float) -> bool:
    margin_v = _ROUGHLY * volts
    on_its_side = vp > -margin_v and vn < margin_v
    return on_its_side and abs(vp - vn - volts) <= margin_v and abs(u - volts) <= margin_v


def _explain_failed_ramp(capture: Capture, volts: float, record: Record) -> None:
    """The bench has switched off, because the channels never showed the voltage together."""
    samples = samples_of(capture)
    channels = np.array([samples[name] for name in _NAMES])
    highest_v = np.abs(channels).max(axis=0, initial=0)
    live = highest_v > volts / 5
    if live.any():
        vp, vn, u = np.median(channels[:, live], axis=1).tolist()
        fault = miswiring(vp, vn, u, volts)
        if fault:
            record.finding(f"At {volts:g} V, {fault}.")
