"""The ways to reach an instrument: SCPI and CAN."""
