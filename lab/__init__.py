"""imdlab."""
