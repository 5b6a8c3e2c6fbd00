"""Instrument roles, the SCPI and CAN links, and one driver for each model."""
