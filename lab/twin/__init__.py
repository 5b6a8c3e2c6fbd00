"""The simulated rack, behind the real protocols."""
