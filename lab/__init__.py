"""imdlab. Its public names are in `lab.api`."""

import instruments  # noqa: F401  (it serves the old import paths)
