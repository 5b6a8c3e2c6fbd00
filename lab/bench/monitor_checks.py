"""What a monitor's table must agree on with the rest of the bench file."""

from typing import TYPE_CHECKING, Any

from dbc import encode
from lab.config import suggestion
from lab.errors import InputError

if TYPE_CHECKING:
    from lab.bench.file import BenchFile

_CLASSIC_UNLESS_TOLD = ("socketcan", "pcan", "vector", "kvaser", "ixxat")
_MOST_LOAD = 0.8


def check_monitors(file: "BenchFile") -> None:
    for dut in file.monitors:
        settings = file.settings(f"monitors.{dut}")
        problem = _power(file, settings)
        if hasattr(settings, "sent"):
            problem = (
                problem or _shared_identifier(file, settings) or _fd(file, settings) or _load(file, settings)
            )
        if problem:
            raise InputError(f"{file.path}: monitors.{dut}.{problem}")


def _power(file: "BenchFile", settings: Any) -> str:
    power = getattr(settings, "power", None)
    if power is None:
        return ""
    if power.switch:
        return "" if "rack" in file.devices else "power.switch: the bench file has no [rack]"
    device = file.devices.get(f"instruments.{power.instrument}")
    if device is None:
        known = [name.partition(".")[2] for name in file.devices if name.startswith("instruments.")]
        hint = suggestion(power.instrument, known)
        return f"power.instrument: the bench file has no [instruments.{power.instrument}]{hint}"
    if not hasattr(device.driver, "power"):
        return f"power.instrument: {device.settings.driver} is no driver of a monitor's supply"
    return ""


def _messages(settings: Any) -> dict[tuple[int, bool], Any]:
    """The messages that a device sends, by identifier."""
    messages = [mapped.message for mapped in getattr(settings, "mapped", {}).values()]
    return {(settings.frame_id(message), message.is_extended_frame): message for message in messages}


def _traffic(settings: Any) -> dict[tuple[int, bool], Any]:
    sent = {(own.frame_id, own.message.is_extended_frame): own.message for own in settings.sent}
    return _messages(settings) | sent


def _shared_identifier(file: "BenchFile", settings: Any) -> str:
    """Such a frame would be taken for the DAQ's, on whose word the bench is called safe."""
    traffic = _traffic(settings)
    for key in traffic.keys() & _messages(file.settings("daq")).keys():
        return f"dbc: {traffic[key].name} has the identifier 0x{key[0]:X}, like the DAQ. Give the DAQ another"
    return ""


def _fd(file: "BenchFile", settings: Any) -> str:
    can = file.can
    if can is None or can.interface not in _CLASSIC_UNLESS_TOLD or can.options.get("fd"):
        return ""
    for message in filter(encode.is_fd, _traffic(settings).values()):
        return (
            f"dbc: {message.name} is CAN FD, so [can] needs options = {{ fd = true }}, and its data bit rate"
        )
    return ""


def _load(file: "BenchFile", settings: Any) -> str:
    """The least that the frames can take: an FD frame's data is counted as if it took no time."""
    if file.can is None or not file.can.bitrate:
        return ""
    bits_per_s = sum(
        (47 + (0 if encode.is_fd(own.message) else 8 * own.message.length)) / own.period_s
        for own in settings.sent
    )
    load = bits_per_s / file.can.bitrate
    return f"send: these frames alone would fill {load:.0%} of the bus" if load > _MOST_LOAD else ""
