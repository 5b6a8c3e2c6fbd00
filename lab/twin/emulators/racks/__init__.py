"""Emulated racks."""
