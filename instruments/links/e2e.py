"""The CRC that protects a frame from end to end: AUTOSAR's profiles 1, 2, 5 and 11, and plain SAE J1850."""

import re
from typing import Annotated, Any, Literal, Self

from crccheck.crc import Crc, Crc8Autosar, Crc8SaeJ1850, Crc16Ibm3740
from pydantic import BeforeValidator, model_validator

from instruments.units import Model

_MODES = {"1": ("both", "low", "alternating", "nibble"), "11": ("both", "nibble")}
_COUNTS = {"1": 15, "11": 15, "2": 16, "5": 256}


def _profile(name: Any) -> str:
    """As people write it: 1, "P01", "profile 1" or "SAE J1850"."""
    text = str(name).strip().lower()
    return "j1850" if "1850" in text else re.sub(r"^(e2e)?[ _-]*(profile|p)?[ _-]*0*", "", text)


def _numbers(given: Any) -> Any:
    """A specification gives them in hexadecimal, and people put that in quotes."""
    if isinstance(given, list | tuple):
        return [_numbers(own) for own in given]
    if isinstance(given, str) and re.fullmatch(r"(?i)\s*0x[0-9a-f]+\s*", given):
        return int(given, 16)
    return given


class Protection(Model):
    """The `crc` of a frame. Profile 2 takes a list of 16 bytes as its `data_id`, and J1850 takes none."""

    signal: str
    profile: Annotated[Literal["1", "2", "5", "11", "j1850"], BeforeValidator(_profile)]
    data_id: Annotated[int | tuple[int, ...] | None, BeforeValidator(_numbers)] = None
    data_id_mode: Literal["both", "low", "alternating", "nibble"] = "both"

    @model_validator(mode="after")
    def _as_the_profile_needs(self) -> Self:
        given = self.data_id
        if self.profile == "j1850":
            if given is not None:
                raise ValueError("plain J1850 takes no data_id; with one, it is profile 1 or 11")
        elif self.profile == "2":
            if not isinstance(given, tuple) or len(given) != 16 or not all(0 <= x <= 255 for x in given):
                raise ValueError("profile 2 needs a list of 16 numbers from 0 to 255 as its data_id")
        elif not isinstance(given, int) or not 0 <= given <= 0xFFFF:
            raise ValueError(f"profile {self.profile} needs one number as its data_id, from 0 to 0xFFFF")
        elif self.data_id_mode == "nibble" and given > 0xFFF:
            raise ValueError("in the mode nibble, data_id has only 12 bits")
        if self.data_id_mode not in _MODES.get(self.profile, ("both",)):
            raise ValueError(f"profile {self.profile} has no data_id_mode {self.data_id_mode}")
        return self

    @property
    def size(self) -> int:
        """Of the CRC, in bytes."""
        return 2 if self.profile == "5" else 1

    @property
    def counts(self) -> int | None:
        """How many values the counter runs through, where the profile says so."""
        return _COUNTS.get(self.profile)

    def protected(self, payload: bytes, crc_byte: int, count: int) -> bytes:
        """The payload with its CRC at `crc_byte`. It holds the counter already, at the value `count`."""
        data = bytearray(payload)
        if self.data_id_mode == "nibble":
            data[crc_byte + 1] = data[crc_byte + 1] & 0x0F | self._id_bytes[1] << 4
        own = slice(crc_byte, crc_byte + self.size)
        data[own] = self._crc(bytes(data[: own.start] + data[own.stop :]), count).to_bytes(
            self.size, "little"
        )
        return bytes(data)

    @property
    def _id_bytes(self) -> bytes:
        assert isinstance(self.data_id, int)
        return self.data_id.to_bytes(2, "little")

    def _crc(self, others: bytes, count: int) -> int:
        if self.profile == "j1850":
            return Crc8SaeJ1850.calc(others)
        if isinstance(self.data_id, tuple):
            return Crc8Autosar.calc(others + bytes([self.data_id[count % 16]]))
        if self.profile == "5":
            return Crc16Ibm3740.calc(others + self._id_bytes)
        low, high = self._id_bytes
        head = {
            "both": [low, high],
            "low": [low],
            "alternating": [(low, high)[count % 2]],
            "nibble": [low, 0],
        }
        return Crc(8, 0x1D).calc(bytes(head[self.data_id_mode]) + others)  # J1850's, from 0 and not inverted
