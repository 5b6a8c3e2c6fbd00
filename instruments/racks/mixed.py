"""The bench file's table of a rack whose banks are boxes, relays and hand-set parts, in any mix."""

from typing import Annotated, Any, Literal, Self

from pydantic import PlainValidator, model_validator

from instruments.driver import TWIN, Resource, canonical
from instruments.links.commands import plain
from instruments.links.scpi import ScpiSettings
from instruments.racks.box import MANUAL, Box, CapacitorBox, Placed, ResistorBox
from instruments.racks.decade import Capacitors, Resistors
from instruments.racks.keysight_34980a import Keysight34980a
from instruments.racks.manual import HandCapacitors, HandResistors
from instruments.racks.modbus_relays import ModbusRelays
from instruments.racks.relay_rack import RelayRack
from instruments.roles import CAPACITORS, FAULTS, RESISTORS
from instruments.units import Model, Ratio, Second, Volt

BANKS = RESISTORS + CAPACITORS + FAULTS
CONTROLLERS: dict[str, type[RelayRack]] = {"keysight-34980a": Keysight34980a, "modbus-relays": ModbusRelays}


class PlacedHandResistors(Placed, HandResistors):
    manual: Literal[True]


class PlacedHandCapacitors(Placed, HandCapacitors):
    manual: Literal[True]


def kind_of(bank: dict[str, Any]) -> str | None:
    """A bank's fields say what it is."""
    marks = {"box": {"set", "resource"}, "relays": {"channels"}, "hand": {"manual"}}
    return next((kind for kind, fields in marks.items() if fields & bank.keys()), None)


def _one_of(**models: type[Model]) -> PlainValidator:
    def validate(given: Any) -> Model:
        kind = kind_of(given) if isinstance(given, dict) else None
        if kind is None:
            raise ValueError("a bank has set (a box), channels (relays), or manual = true (set by hand)")
        return models[kind].model_validate(given)

    return PlainValidator(validate)


_Resistors = Annotated[Any, _one_of(box=ResistorBox, relays=Resistors, hand=PlacedHandResistors)]
_Capacitors = Annotated[Any, _one_of(box=CapacitorBox, relays=Capacitors, hand=PlacedHandCapacitors)]


def bus_switch(bank: str) -> str:
    """To the relay controller, a box's `connect` relay is a switch of this name."""
    return f"{bank} to the bus"


def meter_switch(bank: str) -> str:
    return f"{bank} to the meter"


class MixedRackSettings(ScpiSettings):
    """`relays` names the driver of whatever drives the coils, and `resource` is its address.

    What has no relay is done by a person: a monitor, a switch that is only listed, the meter's leads.
    """

    relays: Literal["keysight-34980a", "modbus-relays"] = "keysight-34980a"
    resource: Resource | None = None  # type: ignore[assignment]
    max_v: Volt
    within: Ratio = 0.02
    settle_s: Second = 0.02
    rp: _Resistors = None
    rn: _Resistors = None
    cp: _Capacitors = None
    cn: _Capacitors = None
    fault_p: _Resistors = None
    fault_n: _Resistors = None
    meter: dict[Literal["vp", "vn", "u"], int] = {}
    monitors: dict[str, int] | Literal["manual"] = MANUAL
    switches: dict[str, int] | tuple[str, ...] = {}
    live_switches: dict[str, int] = {}

    @property
    def banks(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in BANKS if getattr(self, name)}

    @property
    def placed(self) -> dict[str, Any]:
        """The boxes and the hand-set banks."""
        return {name: bank for name, bank in self.banks.items() if isinstance(bank, Placed)}

    @property
    def boxes(self) -> dict[str, Box]:
        return {name: bank for name, bank in self.banks.items() if isinstance(bank, Box)}

    @property
    def hand_switches(self) -> frozenset[str]:
        return frozenset(() if isinstance(self.switches, dict) else self.switches)

    @property
    def hand_banks(self) -> list[str]:
        """Those that a person sets, connects or measures."""
        return [
            name
            for name, bank in self.placed.items()
            if not isinstance(bank, Box) or bank.connect == MANUAL or bank.meter_by_hand
        ]

    @property
    def has_chores(self) -> bool:
        return bool(self.hand_banks or self.hand_switches)

    @property
    def has_meter_relays(self) -> bool:
        return bool(self.meter) or any(isinstance(bank.meter, int) for bank in self.banks.values())

    @property
    def needs_operator(self) -> bool:
        """As on a rack of relays: a person swaps the monitors."""
        return self.monitors == MANUAL

    def controller(self) -> Any:
        """The settings of a rack of relays alone, with every channel of this one."""
        switches = dict(self.switches) if isinstance(self.switches, dict) else {}
        live_switches = dict(self.live_switches)
        for name, bank in self.placed.items():
            if bank.connect != MANUAL:
                (live_switches if getattr(bank, "live", False) else switches)[bus_switch(name)] = bank.connect
            if isinstance(bank.meter, int):
                switches[meter_switch(name)] = bank.meter
        model = CONTROLLERS[self.relays].Settings
        fields = {
            name: value for name, value in self if name in model.model_fields and name not in self.placed
        }
        fields |= {"driver": self.relays, "resource": self.resource or TWIN}
        return model.model_validate(fields | {"switches": switches, "live_switches": live_switches})

    @model_validator(mode="after")
    def _sound(self) -> Self:
        channels = self.controller().channels
        if channels and self.resource is None:
            raise ValueError(f"resource is required: it is the address of what drives relay {channels[0]}")
        seen: dict[tuple[str, ...], str] = {}
        for name, box in self.boxes.items():
            if box.live and name not in FAULTS:
                raise ValueError(f"{name} cannot be live: only fault_p and fault_n switch under voltage")
            twice = seen.setdefault((canonical(box.resource), *map(plain, (*box.setup, *box.set))), name)
            if twice != name and box.resource != TWIN:
                raise ValueError(f"{twice} and {name} are the same box: give each its own resource")
        return self
