"""One emulator for each driver. A module has the name of its driver's module, and offers `EMULATOR`."""
