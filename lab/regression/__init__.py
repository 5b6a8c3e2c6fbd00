"""Runs compared over time: the baseline, drift from it, and trends."""
