"""The pytest plugin's work. Nothing here is loaded until a test asks for a bench."""
