"""What the procedures that qualify a monitor share: limits, waiting for readings, searching and judging."""
