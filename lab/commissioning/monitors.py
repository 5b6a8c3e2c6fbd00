"""The relay that connects and powers each monitor."""

from instruments.errors import DeviceError
from lab.bench.bench import Bench
from lab.commissioning.sitting import Sitting
from lab.verdicts.record import Record

_PATIENCE_S = 30.0


def check_monitor(name: str, sitting: Sitting, bench: Bench, record: Record) -> None:
    relay = bench.file.settings("rack").monitors[name]
    cause = f"it sent nothing in {_PATIENCE_S:g} s"
    bench.rack.place({})
    try:
        bench.use(name)
        heard = bench.wait(_PATIENCE_S, lambda: bool(bench.readings))
    except DeviceError as error:
        heard, cause = False, str(error)
    bench.release_monitor()
    bench.rack.choose(None)
    fault = f"dead relay {relay}, or the monitor or its link"
    if getattr(bench.file.settings(f"monitors.{name}"), "power", None):
        fault = "check its power, the monitor and its link"
        record.warning(f"relay {relay} was not checked: {name} has power of its own, and answers without it")
    record.require("monitor_answers", heard, f"{fault}: {cause}")
