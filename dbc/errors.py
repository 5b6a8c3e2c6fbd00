"""Errors of the CAN databases."""


class DbcError(ValueError):
    """A DBC file cannot be read, or lacks a message or signal that was asked for."""
