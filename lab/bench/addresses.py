"""A bench is wholly real or wholly simulated. A real supply beside a simulated DAQ would be proved
discharged by a simulation.
"""

from collections.abc import Mapping
from typing import Any

from instruments.driver import TWIN

TWIN_BUS = "imdlab-twin"


def resources(settings: Mapping[str, Any]) -> dict[str, str]:
    """Every address by its table, such as "supply" or "rack.rp". A user's further instruments are free."""
    tables = {name: own for name, own in settings.items() if not name.startswith("instruments.")}
    boxes = getattr(settings.get("rack"), "boxes", {})
    tables |= {f"rack.{name}": box for name, box in boxes.items()}
    return {name: own.resource for name, own in tables.items() if getattr(own, "resource", None)}


def moved(name: str, settings: Any, addresses: Mapping[str, dict[str, Any]]) -> Any:
    """A device's settings with its new address, and those of its boxes."""
    update = dict(addresses.get(name, {}))
    for bank, box in getattr(settings, "boxes", {}).items():
        update[bank] = box.model_copy(update=addresses.get(f"{name}.{bank}"))
    return settings.model_copy(update=update)


def rehearsed(table: dict[str, Any]) -> dict[str, Any]:
    """With `[twin] rehearse = true`, the twin takes the place of every address of a real bench."""
    twin = table.get("twin")
    if not (isinstance(twin, dict) and twin.get("rehearse") is True):
        return table
    further = {"instruments": table["instruments"]} if "instruments" in table else {}
    return _on_twin(table) | further | {"can": {"interface": TWIN_BUS, "channel": TWIN}}


def _on_twin(table: dict[str, Any]) -> dict[str, Any]:
    found = {key: _on_twin(value) if isinstance(value, dict) else value for key, value in table.items()}
    if isinstance(found.get("resource"), str):
        found["resource"] = TWIN
        found.pop("visa_library", None)
    return found
