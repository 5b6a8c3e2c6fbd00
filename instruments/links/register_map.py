"""Which Modbus registers mean what, and their values in SI base units."""

import math
import struct
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from instruments.units import Model

Area = Literal["holding", "input", "coil", "discrete"]
Words = Mapping[tuple[str, int], int]  # by area and address
FORMATS = {"uint16": ">H", "int16": ">h", "uint32": ">I", "int32": ">i", "float32": ">f"}
_MOST = 125  # registers in one reply


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Codes = Annotated[tuple[int, ...], BeforeValidator(_listed)]


class Block(NamedTuple):
    """What one request reads."""

    area: Area
    address: int
    size: int


class Register(Model):
    """`address` is as it is sent, counted from 0. `scale` turns the raw value into SI base units.

    `invalid` lists the raw codes that mean not available. Left out, it is all ones in an unsigned value.
    `bit` or `equals` makes a flag.
    """

    address: int = Field(ge=0, le=0xFFFF)
    area: Area = "holding"
    type: Literal["uint16", "int16", "uint32", "int32", "float32"] = "uint16"
    low_word_first: bool = False
    scale: float | None = Field(None, allow_inf_nan=False)
    invalid: Codes | None = None
    bit: int | None = Field(None, ge=0)
    equals: Codes | None = Field(None, min_length=1)

    @property
    def size(self) -> int:
        return struct.calcsize(FORMATS[self.type]) // 2

    @property
    def is_bit(self) -> bool:
        return self.area in ("coil", "discrete")

    @property
    def places(self) -> list[tuple[str, int]]:
        """Of its words, the most significant first."""
        places = [(str(self.area), self.address + offset) for offset in range(self.size)]
        return places[::-1] if self.low_word_first else places

    @property
    def not_available(self) -> tuple[int, ...]:
        if self.invalid is not None:
            return self.invalid
        return (2 ** (16 * self.size) - 1,) if self.type.startswith("u") else ()

    def value(self, words: Words) -> float:
        content = b"".join(words[place].to_bytes(2) for place in self.places)
        (raw,) = struct.unpack(FORMATS[self.type], content)
        if raw in self.not_available or not math.isfinite(raw):
            return math.nan
        if self.bit is not None:
            return float(raw >> self.bit & 1)
        if self.equals is not None:
            return float(raw in self.equals)
        return float(raw * (self.scale or 1))

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.bit is not None and self.equals is not None:
            raise ValueError("give bit or equals, not both")
        if self.is_bit and (self.type != "uint16" or self.bit):
            raise ValueError(f"a {self.area} is one bit, so it takes no type and no bit")
        if self.bit is not None and (self.type == "float32" or self.bit >= 16 * self.size):
            raise ValueError(f"a {self.type} has no bit {self.bit}")
        if self.address + self.size > 0x10000:
            raise ValueError("its second word lies beyond the last address, 65535")
        if self.scale == 0:
            raise ValueError("scale must not be 0")
        return self


def blocks(registers: Iterable[Register]) -> list[Block]:
    """The fewest requests that read these registers and no other, since a device may refuse a gap."""
    found: list[Block] = []
    for register in sorted(registers, key=lambda own: (own.area, own.address)):
        block = Block(register.area, register.address, register.size)
        if found and found[-1].area == block.area and block.address <= found[-1].address + found[-1].size:
            size = max(found[-1].size, block.address + block.size - found[-1].address)
            if size <= _MOST:
                block = found.pop()._replace(size=size)
        found.append(block)
    return found
