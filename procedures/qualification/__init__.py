"""The procedures that qualify a monitor, and what only they share."""
