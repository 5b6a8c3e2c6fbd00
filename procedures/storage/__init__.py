"""Storage systems: their monitors, and withstand tests."""
