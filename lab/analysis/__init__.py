"""From waveforms to numbers. No I/O."""
