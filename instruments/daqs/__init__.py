"""Instruments that record or play waveforms."""
