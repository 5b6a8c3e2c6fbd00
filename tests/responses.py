"""A response time, measured through a CAN adapter that keeps bad time."""

from lab.api import Watch
from tests.rig import run_procedure

NI = 'daq = { driver = "ni-daqmx", resource = "twin", divider = 200 }\n'
FAULT_S = 12
_WRAP_S = 2**32 * 10e-6  # python-can's Kvaser back end
CLOCKS = {  # each gives the table of `twin.can` for a jump at a moment
    "stepped by -0.6 s": lambda at_s: f"{{ start_s = 1e9, steps = [{{ at_s = {at_s}, by_s = -0.6 }}] }}",
    "stepped by +2 s": lambda at_s: f"{{ start_s = 1e9, steps = [{{ at_s = {at_s}, by_s = 2 }}] }}",
    "wrapped": lambda at_s: f"{{ start_s = {_WRAP_S - at_s}, wrap_s = {_WRAP_S} }}",
}


def times_of(twin, event):
    return [time_s for time_s, text in twin.events if text.endswith(event)]


def response(folder, adapter, bench=""):
    """The run, and the response time as measured and as it was, for a fault at about FAULT_S."""
    found = []

    def measure(bench, point, record):
        bench.rack.set(2e6, 2e6, point.cy_f, faults=True)
        with bench.energised(point.voltage_v, settle=False), bench.recording() as capture:
            watch = Watch(bench, point, capture)
            bench.wait(FAULT_S - bench.now())
            inserted_s = bench.rack.insert(p_ohm=20e3)
            found.append(watch.timed("alarm", watch.time_to("alarm", 1, inserted_s, 10)))
        found.append(times_of(bench.site.twin, "alarm on")[0] - inserted_s)
        record.check("done", 1, "", low=1)

    return run_procedure(folder, measure, f"{bench}twin.can = {adapter}\n")[0], *found
