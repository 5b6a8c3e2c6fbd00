"""Closed forms on NumPy arrays. No I/O."""
