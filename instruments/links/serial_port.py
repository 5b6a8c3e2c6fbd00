"""Serial ports: their names, and the settings that both ends must share."""

import re
from typing import Any, Literal

from pydantic import Field, field_validator

from instruments.units import Model

_PARITIES = {"n": "none", "e": "even", "o": "odd"}


class SerialSettings(Model):
    """They count only where the `resource` is a serial port. The defaults are VISA's."""

    baud_rate: int = Field(9600, ge=50, le=12_000_000)
    data_bits: Literal[7, 8] = 8
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1
    flow_control: Literal["none", "xon_xoff", "rts_cts", "dtr_dsr"] = "none"

    @field_validator("parity", "flow_control", mode="before")
    @classmethod
    def _as_manuals_print_it(cls, given: Any) -> Any:
        if not isinstance(given, str):
            return given
        word = re.sub("[/ -]", "_", given.strip().lower())
        return _PARITIES.get(word, word)


def as_resource(text: str) -> str:
    """A port's own name, such as COM3 or /dev/ttyUSB0, as a VISA resource. Other text stays as it is."""
    windows = re.fullmatch(r"(?i)(?:ASRL|\\\\\.\\)?COM ?(\d+)(?::|::INSTR)?", text)
    if windows:
        return f"ASRL{windows[1]}::INSTR"
    if text.startswith("/dev/"):
        return f"ASRL{text}::INSTR"
    return text


def port_name(resource: str) -> str | None:
    """The name by which pyserial opens a VISA resource, or None if that is no serial port."""
    serial = re.fullmatch(r"(?i)ASRL(.+?)(?:::INSTR)?", resource)
    if not serial:
        return None
    return f"COM{serial[1]}" if serial[1].isdecimal() else serial[1]
