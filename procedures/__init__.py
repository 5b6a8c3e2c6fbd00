"""What a test does: one module and one TOML plan each."""
