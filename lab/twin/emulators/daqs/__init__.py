"""Emulated DAQs."""
