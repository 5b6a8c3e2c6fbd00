"""`python -m lab` is the `imdlab` command."""

import sys

from lab.cli import main

sys.exit(main())
