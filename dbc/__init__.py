"""Our own DBC files, and CAN frames as arrays."""
