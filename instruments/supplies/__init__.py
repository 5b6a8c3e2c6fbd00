"""High-voltage supplies."""
