"""Racks of resistors and capacitors."""
