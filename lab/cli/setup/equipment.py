"""What a lab has: the choices that `imdlab init` offers, and the questions that find them out."""

from dataclasses import dataclass
from importlib.metadata import entry_points

from instruments import roles
from instruments.supplies.table import SHIPPED, shipped
from lab.config import plugin, suggestion
from lab.errors import InputError

NONE = "none"
_ROLES = {
    "supply": roles.Supply,
    "rack": roles.Rack,
    "daq": roles.Daq,
    "monitor": roles.Monitor,
    "meter": roles.Meter,
}
# The first of each is the default.
MENUS = {
    "supply": {
        "ea-ps10000": "Elektro-Automatik EA-PS 10000",
        **{name: shipped(name).description for name in SHIPPED},
        "scpi-supply": "Another SCPI supply: you fill in a table of its commands",
        "manual": "A supply that you work at its panel",
    },
    "rack": {
        "keysight-34980a": "Relays on a Keysight 34980A or DAQ970A",
        "modbus-relays": "Relays on Modbus TCP boards",
        "scpi-decades": "Decade boxes that take a value, in any mix with relays and hand-set parts",
        "manual": "Parts that you set by hand",
    },
    "daq": {
        "can-daq": "A DAQ that sends on CAN, with its DBC file",
        "xcp-daq": "A DAQ on XCP on Ethernet, with its A2L file",
        "ni-daqmx": "An NI DAQmx device",
        "keysight-daq970a": "A Keysight DAQ970A",
    },
    "monitor": {
        "bender-iso175": "Bender iso175, on CAN",
        "bender-iso165c": "Bender iso165C, on CAN",
        "can-monitor": "Any other monitor or BMS on CAN, with its DBC file",
        "bender-ir155": "Bender IR155, by its PWM on a DAQ input",
        "bender-isocha425hv": "Bender isoCHA425HV, on Modbus",
        "modbus-monitor": "Any other monitor on Modbus, with its register map",
        "contact-monitor": "A monitor that has only an alarm contact",
    },
    "meter": {
        "keysight-3446x": "Keysight 3446x",
        "keithley-dmm6500": "Keithley DMM6500",
        "manual": "A hand-held meter",
        NONE: "No meter",
    },
}
_ON_CAN = {"can-daq", "can-monitor", "bender-iso175", "bender-iso165c"}
_INPUTS = {"bender-ir155": ("pwm", "ok"), "contact-monitor": ("alarm",)}


@dataclass(frozen=True)
class Equipment:
    """Drivers' names. `monitors` goes by the name of each table. `drafts` holds tables that are written."""

    supply: str
    rack: str
    daq: str
    meter: str
    monitors: dict[str, str]
    drafts: dict[str, str]

    @property
    def uses_can(self) -> bool:
        drivers = {self.daq, *self.monitors.values()}
        return any(name in _ON_CAN or "dbc" in fields_of(name, required=False) for name in drivers)

    @property
    def further_inputs(self) -> list[str]:
        """Those of the DAQ that the monitors are wired to."""
        return [name for driver in self.monitors.values() for name in _INPUTS.get(driver, ())]


def table_name(driver: str) -> str:
    return driver.removeprefix("bender-")


def checked(role: str, given: str) -> str:
    """One of the menu, or a user's own driver for this role."""
    name = given.strip().lower()
    if name in MENUS[role]:
        return name
    for entry in entry_points(group="imdlab.drivers"):
        if entry.name.lower() == name and not entry.module.startswith("instruments."):
            jobs = [job for job in vars(_ROLES[role]) if not job.startswith("_")]
            if all(hasattr(plugin("driver", name, f"--{role}"), job) for job in jobs):
                return name
    raise InputError(f"--{role}: there is no such {role} as {given!r}{suggestion(name, MENUS[role])}")


def fields_of(driver: str, required: bool = True) -> list[str]:
    fields = plugin("driver", driver, "driver").Settings.model_fields
    return [
        name for name, field in fields.items() if name != "driver" and (field.is_required() or not required)
    ]


def default(role: str) -> str:
    return next(iter(MENUS[role]))


def ask(role: str) -> str:
    """A number, a name, or Enter for the first."""
    names = list(MENUS[role])
    print(f"Which {'DAQ' if role == 'daq' else role} do you have?")
    for number, name in enumerate(names, 1):
        print(f"  {number}  {name:20}{MENUS[role][name]}")
    while True:
        try:
            answer = input(f"Its number or name (Enter for {names[0]}): ").strip() or "1"
        except EOFError:
            raise KeyboardInterrupt from None
        if answer.isdecimal() and 1 <= int(answer[:3]) <= len(names):
            return names[int(answer[:3]) - 1]
        try:
            return checked(role, answer)
        except InputError:
            print(f"Type a number from 1 to {len(names)}, or one of the names.")
