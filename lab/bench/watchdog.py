"""Saying so when nothing in the supply would switch it off after the computer has failed."""

from instruments.driver import Context, Prompt
from instruments.roles import Tester
from lab.bench.file import BenchFile
from lab.bench.site import RealClock
from lab.errors import BenchError


def lacking(file: BenchFile) -> str:
    """The warning for a supply without a watchdog, or "" if it has one or makes no voltage."""
    device, clock = file.devices["supply"], RealClock()
    supply = device.driver(device.settings, Context("supply", clock, clock.sleep, _nobody, print))
    declared = getattr(supply, "has_watchdog", None)
    if declared or not device.settings.max_v:
        return ""
    fact = f"the supply ({device.settings.driver}) has no watchdog"
    if declared is None:
        fact += ", as far as its driver says (has_watchdog)"
    if supply.needs_operator:
        return f"{fact}, and only a person or the interlock can switch it off"
    until = "the test's own time is up" if isinstance(supply, Tester) else "somebody switches it off"
    return f"{fact}: if the computer or its link fails, the voltage stays until {until}"


def _nobody(prompt: Prompt) -> str:
    raise BenchError(prompt.text)
