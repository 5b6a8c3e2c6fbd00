"""Setting a lab up: its first files, the checks of its bench, and what is installed."""
