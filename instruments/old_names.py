"""Import paths that a release offered, and where each module is now."""

import importlib
import sys
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

_BY_ROLE = {
    "links": "can_link scpi signal_map",
    "supplies": "chroma_19057 ea_ps10000 no_supply",
    "meters": "keithley_dmm6500 keysight_3446x",
    "racks": "contactor_fixture decade keysight_34980a modbus_relays relay_rack",
    "daqs": "analog_daq can_daq keysight_daq970a keysight_daqm907a keysight_daqm909a ni_daqmx",
    "monitors": "bender bender_iso165c bender_iso175 can_contactor can_monitor signal_level_monitor",
}
MOVED = {
    "lab.recording.importers": "lab.importers",
    "instruments.tester": "instruments.roles",
    "instruments.manual": "instruments.by_hand",
    "instruments.manual.meter": "instruments.meters.manual",
    "instruments.manual.rack": "instruments.racks.manual",
    "instruments.manual.supply": "instruments.supplies.manual",
}
for _role, _names in _BY_ROLE.items():
    MOVED |= {f"instruments.{name}": f"instruments.{_role}.{name}" for name in _names.split()}


class _OldNames(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        moved = vars(importlib.import_module(MOVED[module.__name__]))
        vars(module).update({name: moved[name] for name in moved if not name.startswith("_")})


def install() -> None:
    sys.meta_path.insert(0, _OldNames())
