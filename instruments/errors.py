"""Errors of the drivers."""


class InstrumentError(Exception):
    """An instrument did not answer, refused a command, or read back something else."""


class DeviceError(InstrumentError):
    """The monitor under test did not answer, or answered wrongly."""


class SettingError(ValueError):
    """A value that the instrument cannot make, or that would exceed a rating."""
