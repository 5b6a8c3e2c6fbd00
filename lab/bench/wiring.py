"""What one table of a bench file needs of another: the monitors' inputs, and the interlock."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from instruments.driver import TWIN, canonical
from lab.bench.addresses import resources
from lab.errors import InputError


def check_wiring(path: Path, settings: Mapping[str, Any]) -> None:
    """`settings` goes by table, as in "daq" or "monitors.pulse"."""
    daq = settings["daq"]
    if not getattr(daq, "has_interlock", True) and "interlock" not in settings:
        hint = "Add it there, or give the bench an [interlock] table for the instrument that reads the loop"
        raise InputError(f"{path}: daq.signals lacks interlock. {hint}")
    addresses = resources(settings)
    supply = canonical(addresses.get("supply", TWIN))
    for name, address in addresses.items():
        if name.startswith("rack.") and supply != TWIN and canonical(address) == supply:
            raise InputError(f"{path}: {name}.resource: this is the supply's address. Give the box's own")
    for name, own in settings.items():
        if hasattr(own, "check_daq"):
            try:
                own.check_daq(daq)
            except ValueError as error:
                raise InputError(f"{path}: {name}: {error}") from None
