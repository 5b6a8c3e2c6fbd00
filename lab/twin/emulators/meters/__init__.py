"""Emulated meters."""
