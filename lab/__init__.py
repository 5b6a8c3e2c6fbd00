"""imdlab. Its public names are in `lab.api`."""
