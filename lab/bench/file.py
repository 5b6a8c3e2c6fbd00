"""The bench file: which instrument plays each role, where it is, and what it can stand."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError

from dbc.load import read_text
from instruments import roles
from instruments.daqs.interlock import Interlock
from instruments.driver import TWIN, Driver
from instruments.errors import SettingError
from instruments.links.can_link import CanSettings
from instruments.racks.mixed import BANKS, kind_of
from instruments.units import Model, Ratio, Second, Volt
from lab.bench.addresses import TWIN_BUS, moved, rehearsed, resources
from lab.bench.monitor_checks import check_monitors
from lab.bench.supply_table import with_commands
from lab.bench.wiring import check_wiring
from lab.config import explained, plugin, read_toml, suggestion, validated
from lab.errors import InputError
from lab.theory.methods import Method, declare

BUILT_IN = Path(__file__).with_name("builtin")
_ROLES = {
    "supply": roles.Supply,
    "daq": roles.Daq,
    "interlock": Interlock,
    "meter": roles.Meter,
    "rack": roles.Rack,
    "monitors": roles.Monitor,
    "instruments": object,
}


class Safety(Model):
    safe_v: Volt = Field(60.0, gt=0, le=120)
    discharge_s: Second = Field(60.0, gt=0)
    ramp_s: Second = Field(10.0, gt=0)
    silence_s: Second = Field(1.0, gt=0, le=10)
    poll_s: Second = Field(0.2, ge=0.01, le=0.5)
    voltage_band: Ratio = Field(0.1, gt=0, le=0.5)


class Letterhead(Model):
    """`[report]`: what the lab's reports say of the lab. `--customer` and `--ambient` take precedence."""

    lab: str = ""
    address: str = ""
    logo: Path | None = None
    customer: str = ""
    ambient: str = ""


class _Tables(Model):
    name: str = ""
    description: str = ""
    simulated: bool = False
    safety: Safety = Safety()
    report: Letterhead = Letterhead()
    can: CanSettings | None = None
    supply: dict[str, Any]
    daq: dict[str, Any]
    interlock: dict[str, Any] | None = None
    meter: dict[str, Any] | None = None
    rack: dict[str, Any] | None = None
    monitors: dict[str, dict[str, Any]] = {}
    instruments: dict[str, dict[str, Any]] = {}
    twin: dict[str, Any] | None = None


@dataclass(frozen=True)
class Device:
    driver: type[Driver]
    settings: Any


@dataclass(frozen=True)
class BenchFile:
    """`devices` goes by table, as in "supply" or "monitors.pulse". `texts` holds every file that was read.

    `methods` holds only the monitors that declare their `circuit`.
    """

    name: str
    description: str
    source: str
    path: Path
    table: dict[str, Any]
    texts: dict[str, str]
    simulated: bool
    safety: Safety
    can: CanSettings | None
    devices: dict[str, Device]
    methods: dict[str, Method]
    twin: dict[str, Any] | None
    report: Letterhead

    @property
    def runs_its_own_twin(self) -> bool:
        return self.twin is not None and "control" not in self.twin

    @property
    def monitors(self) -> list[str]:
        return [name.removeprefix("monitors.") for name in self.devices if name.startswith("monitors.")]

    @property
    def needs_operator(self) -> list[str]:
        return [
            name
            for name, device in self.devices.items()
            if device.driver.needs_operator or getattr(device.settings, "has_chores", False)
        ]

    @property
    def calibration_due(self) -> dict[str, date | None]:
        """Of each instrument by its table, and of each decade box."""
        found = {name: device.settings.calibration_due for name, device in self.devices.items()}
        boxes = getattr(self.settings("rack"), "boxes", {})
        return found | {f"rack.{name}": box.calibration_due for name, box in boxes.items()}

    def settings(self, name: str) -> Any:
        return self.devices[name].settings if name in self.devices else None

    def method(self, dut: str) -> Method:
        """A monitor's declared circuit, for the work that cannot do without one."""
        if dut not in self.methods:
            raise SettingError(
                f"this needs monitors.{dut}.circuit in the bench file."
                f" `imdlab run characterise --dut {dut}` finds it"
            )
        return self.methods[dut]

    def at(self, addresses: dict[str, dict[str, Any]], can: CanSettings) -> "BenchFile":
        """The same bench, at the addresses where a twin listens."""
        devices = {
            name: replace(device, settings=moved(name, device.settings, addresses))
            for name, device in self.devices.items()
        }
        return replace(self, devices=devices, can=can)


def built_in() -> list[str]:
    return sorted(path.stem for path in BUILT_IN.glob("*.toml"))


def load_bench(source: str | Path, folder: Path = Path()) -> BenchFile:
    """Load a built-in bench by its name, or a file."""
    path = _locate(str(source), folder)
    texts: dict[str, str] = {}
    table = rehearsed(_extended(path, texts, ()))
    tables = validated(_Tables, table, path)
    tables = tables.model_copy(update={"supply": with_commands(tables.supply, path, texts)})
    devices: dict[str, Device] = {}
    for role, protocol in _ROLES.items():
        given = getattr(tables, role)
        named = (
            {f"{role}.{name}": own for name, own in given.items()} if role.endswith("s") else {role: given}
        )
        devices |= {
            name: _device(path, name, own, protocol) for name, own in named.items() if own is not None
        }
    for device in devices.values():
        for kind in ("dbc", "a2l"):
            if described := getattr(device.settings, kind, None):
                texts[described.name] = read_text(described)
    check_wiring(path, {name: device.settings for name, device in devices.items()})
    declared = [name for name in tables.monitors if devices[f"monitors.{name}"].settings.circuit is not None]
    file = BenchFile(
        name=tables.name or path.stem,
        description=tables.description,
        source=path.stem if path.parent == BUILT_IN else str(path.resolve()),
        path=path,
        table=table,
        texts=texts,
        simulated=tables.simulated or tables.twin is not None,
        safety=tables.safety,
        can=tables.can,
        devices=devices,
        methods={name: _method(path, name, devices) for name in declared},
        twin=tables.twin,
        report=tables.report,
    )
    _check_wholly_real_or_twin(file)
    check_monitors(file)
    _check_boxes_read_back(file)
    return file


def _locate(source: str, folder: Path) -> Path:
    if source.lower() in built_in():
        return BUILT_IN / f"{source.lower()}.toml"
    if not (path := folder / Path(source).expanduser()).exists():
        raise InputError(
            f"there is no bench file or built-in bench {source!r}{suggestion(source, built_in())}"
        )
    return path


def _extended(path: Path, texts: dict[str, str], within: tuple[Path, ...]) -> dict[str, Any]:
    if path.resolve() in within:
        raise InputError(f"{path}: extends: the file extends itself")
    text, table = read_toml(path)
    texts[f"bench-{len(within) + 1}-{path.name}"] = text
    _anchor(table, path.parent)
    if "extends" not in table:
        return table
    parent = _extended(_locate(str(table.pop("extends")), path.parent), texts, (*within, path.resolve()))
    return _merged({key: parent[key] for key in parent.keys() - {"name", "description"}}, table, path)


def _anchor(table: dict[str, Any], folder: Path) -> None:
    """A DBC file or a logo lies beside the bench file that names it, whichever file extends that one."""
    for key, value in table.items():
        if isinstance(value, dict):
            _anchor(value, folder)
        elif key in ("dbc", "a2l", "table") and isinstance(value, str) and (folder / value).is_file():
            table[key] = str((folder / value).resolve())
        elif key == "logo" and isinstance(value, str):
            table[key] = str((folder / Path(value).expanduser()).resolve()) if value else None


def _merged(parent: dict[str, Any], child: dict[str, Any], path: Path) -> dict[str, Any]:
    if "driver" in parent and child.get("driver", parent["driver"]) != parent["driver"]:
        kept = plugin("driver", child["driver"], f"{path}: driver").Settings.model_fields
        parent = {key: value for key, value in parent.items() if key in kept}
    if child.keys() & {"dbc", "a2l"}:
        parent = {key: value for key, value in parent.items() if key not in ("signals", "aux")}
    if child.get("method", parent.get("method")) != parent.get("method"):
        parent = {}
    merged = dict(parent)
    for key, value in child.items():
        if isinstance(parent.get(key), dict) and value is False:
            del merged[key]
        elif isinstance(parent.get(key), dict) and isinstance(value, dict):
            inherited = _inherited_by_bank(parent[key], value) if key in BANKS else parent[key]
            merged[key] = _merged(inherited, value, path)
        else:
            merged[key] = value
    return merged


def _inherited_by_bank(parent: dict[str, Any], child: dict[str, Any]) -> dict[str, Any]:
    """A box or a hand-set bank that replaces another kind keeps its two relays, and none of its ratings."""
    before, now = kind_of(parent), kind_of(child)
    if now in (None, before) or (before, now) == (None, "relays"):
        return parent
    return {key: value for key, value in parent.items() if key in ("connect", "meter")}


def _device(path: Path, name: str, table: dict[str, Any], protocol: Any) -> Device:
    driver = plugin("driver", table.get("driver"), f"{path}: {name}.driver")
    if hasattr(driver, "for_role"):
        driver = driver.for_role(name.partition(".")[0])
    if not all(hasattr(driver, job) for job in vars(protocol) if not job.startswith("_")):
        raise InputError(f"{path}: {name}.driver: {table['driver']} is not a driver for this role")
    return Device(driver, validated(driver.Settings, table, path, name))


def _method(path: Path, name: str, devices: dict[str, Device]) -> Method:
    where, circuit = f"monitors.{name}.circuit", devices[f"monitors.{name}"].settings.circuit
    try:
        return declare(circuit | {"method": str(circuit.get("method")).strip().lower()})
    except ValidationError as error:
        raise explained(error, Model, path, where) from None
    except ValueError as error:
        raise InputError(f"{path}: {where}: {error}") from None


def _check_wholly_real_or_twin(file: BenchFile) -> None:
    """A real supply beside a simulated DAQ would be proved discharged by a simulation."""
    found = resources({name: device.settings for name, device in file.devices.items()})
    on_twin = {f"{name}.resource": resource == TWIN for name, resource in found.items()}
    if file.can:
        on_twin["can.interface"] = file.can.interface == TWIN_BUS
    for field, simulated in on_twin.items():
        if simulated and not file.runs_its_own_twin:
            raise InputError(f"{file.path}: {field}: this names the twin, but there is no [twin]")
        if file.runs_its_own_twin and not simulated:
            hint = "For a real bench, leave out [twin] and `extends`. To rehearse one, set twin.rehearse"
            raise InputError(f"{file.path}: {field}: a simulated bench takes no address. {hint}")
    for name, device in file.devices.items():
        if device.driver.uses_library and file.simulated and not file.runs_its_own_twin:
            raise InputError(f"{file.path}: {name}.resource: a real device cannot join a simulated bench")
    if file.can is None and (users := [n for n, d in file.devices.items() if hasattr(d.settings, "dbc")]):
        raise InputError(f"{file.path}: can: this table is required, because {users[0]} is on CAN")


def _check_boxes_read_back(file: BenchFile) -> None:
    for name, box in getattr(file.settings("rack"), "boxes", {}).items():
        if not box.query and "meter" not in file.devices:
            hint = "Give it a query, or give the bench a [meter]"
            raise InputError(f"{file.path}: rack.{name}.query: nothing shows that the box obeys. {hint}")
