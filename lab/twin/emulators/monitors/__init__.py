"""Emulated monitors."""
