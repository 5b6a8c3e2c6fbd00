"""Emulated supplies."""
