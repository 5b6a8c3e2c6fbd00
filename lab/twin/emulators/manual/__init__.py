"""The instruments that a person works. They have no port: they act out the prompts."""
