"""Taking a new bench through its first checks, at a harmless voltage."""
