"""The bench: its file, its safety states and its guardian."""
