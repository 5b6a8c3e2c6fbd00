"""The measurements of an A2L file: where each lies in the device, and what its codes mean.

The only A2L parser on PyPI that we know is under the GPL, so this reads the few keywords that we need.
"""

import difflib
from contextlib import suppress
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

import numpy as np

from instruments.links.a2l_conversions import conversion
from instruments.links.a2l_syntax import Block, integer, number, parse

_TYPES = {"UBYTE": "u1", "SBYTE": "i1", "UWORD": "u2", "SWORD": "i2", "ULONG": "u4", "SLONG": "i4"}
_TYPES |= {
    "A_UINT64": "u8",
    "A_INT64": "i8",
    "FLOAT16_IEEE": "f2",
    "FLOAT32_IEEE": "f4",
    "FLOAT64_IEEE": "f8",
}
# The standard's two old names are the opposite of their usual meaning, so they are not taken.
_ORDERS = {"MSB_LAST": "<", "MSB_FIRST": ">"}


@dataclass(frozen=True)
class Measurement:
    """The value is `gain` times the code plus `offset`. Without a `byte_order`, it is the device's."""

    name: str
    address: int
    extension: int
    kind: str
    byte_order: str | None
    mask: int | None
    gain: float
    offset: float
    unit: str
    limits: tuple[float, float]
    event: int | None

    @property
    def size(self) -> int:
        return np.dtype(self.kind).itemsize

    @property
    def shift(self) -> int:
        return (self.mask & -self.mask).bit_length() - 1 if self.mask else 0

    def values(self, codes: np.ndarray) -> np.ndarray:
        """A value beyond the limits is NaN. So is a code at the end of a converter's range."""
        valid = np.isfinite(codes)
        if self.mask:
            codes = (codes.astype(np.uint64) & np.uint64(self.mask)) >> np.uint64(self.shift)
        elif self.kind[0] != "f" and self.size > 1:
            ends = np.iinfo(self.kind)
            valid &= (codes < ends.max) & (codes != (ends.min or ends.max))
        values = np.where(valid, codes, np.nan).astype(float) * self.gain + self.offset
        low, high = self.limits
        slack = 1e-5 * (high - low)  # limits are written with few digits
        return np.where((low < high) & ((values < low - slack) | (values > high + slack)), np.nan, values)


class A2l:
    def __init__(self, path: Path) -> None:
        self.path = path
        root = parse(path)
        self._measurements: dict[str, list[tuple[Block, Block]]] = {}
        for module in root.within("MODULE"):
            for block in module.within("MEASUREMENT"):
                self._measurements.setdefault("".join(block.words[:1]), []).append((module, block))
        self._instances = {"".join(block.words[:1]) for block in root.within("INSTANCE")}
        self._events = list(root.within("EVENT"))
        if not self._measurements:
            raise ValueError(f"{path.name} has no MEASUREMENT, so it is not the A2L file of a DAQ")

    def measurement(self, name: str) -> Measurement:
        names = [name] if name in self._measurements else []
        names = names or [known for known in self._measurements if known.lower() == name.strip().lower()]
        found = [place for known in names for place in self._measurements[known]]
        if len(found) > 1:
            raise ValueError(f"{self.path.name} has more than one measurement {name!r}")
        if not found and name.partition(".")[0] in self._instances:
            raise ValueError(f"{self.path.name}: {name!r} is in an INSTANCE, and imdlab needs a MEASUREMENT")
        if not found:
            near = difflib.get_close_matches(name, self._measurements, cutoff=0.3)
            hint = f"; try {' or '.join(near)}" if near else ""
            raise ValueError(f"{self.path.name} has no measurement {name!r}{hint}")
        try:
            return _measurement(*found[0])
        except (ValueError, IndexError, OverflowError) as error:
            cause = "it is cut short" if isinstance(error, IndexError) else error
            raise ValueError(f"{self.path.name}: the measurement {name!r} cannot be used: {cause}") from None

    def rate_hz(self, event: int) -> float | None:
        """None for an event that the file does not describe, or that is not cyclic."""
        rates_hz = set()
        for block in self._events:
            with suppress(ValueError, IndexError):  # an EVENT of another protocol has other fields
                cycle, unit = integer(block.words[5]), integer(block.words[6])
                if integer(block.words[2]) == event and cycle > 0 and 0 <= unit <= 9:
                    rates_hz.add(10.0 ** (9 - unit) / cycle)  # the units go from 1 ns to 1 s
        return rates_hz.pop() if len(rates_hz) == 1 else None


def _measurement(module: Block, block: Block) -> Measurement:
    name, kind, method = block.words[0], block.words[2], block.words[3]
    if kind not in _TYPES:
        raise ValueError(f"its type {kind} is none that we know")
    sizes = [*block.after("ARRAY_SIZE"), *takewhile(str.isdecimal, block.after("MATRIX_DIM", 5))]
    if any(integer(size) > 1 for size in sizes):
        raise ValueError("it is an array")
    computed = any(own.kind in ("BIT_OPERATION", "VIRTUAL") for own in block.blocks)
    if computed or not block.after("ECU_ADDRESS"):
        raise ValueError("it is not a plain value at an ECU_ADDRESS")
    orders = [word for own in (block, *module.within("MOD_COMMON")) for word in own.after("BYTE_ORDER")]
    if orders and orders[0] not in _ORDERS:
        raise ValueError(f"its BYTE_ORDER {orders[0]} is neither MSB_LAST nor MSB_FIRST")
    all_bits = 256 ** np.dtype(_TYPES[kind]).itemsize - 1
    mask = integer((block.after("BIT_MASK") or ["0"])[0]) & all_bits
    gain, offset, unit = conversion(module, method)
    return Measurement(
        name=name,
        address=integer(block.after("ECU_ADDRESS")[0]) & 0xFFFFFFFF,
        extension=integer((block.after("ECU_ADDRESS_EXTENSION") or ["0"])[0]) & 0xFF,
        kind=_TYPES[kind],
        byte_order=_ORDERS[orders[0]] if orders else None,
        mask=None if mask in (0, all_bits) or _TYPES[kind][0] == "f" else mask,
        gain=gain,
        offset=offset,
        unit=(block.after("PHYS_UNIT") or [unit])[0].strip('"'),
        limits=(number(block.words[6]), number(block.words[7])),
        event=_event(block),
    )


def _event(block: Block) -> int | None:
    """The event that it is tied to, or its default one, or the only one that it may use."""
    for own in block.within("DAQ_EVENT"):
        lists = [own, *own.within("FIXED_EVENT_LIST"), *own.within("DEFAULT_EVENT_LIST")]
        lists += [each for each in own.within("AVAILABLE_EVENT_LIST") if each.words.count("EVENT") == 1]
        for each in lists:
            if each.after("EVENT"):
                return integer(each.after("EVENT")[0])
    return None
