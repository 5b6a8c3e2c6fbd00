"""The roles on a bench, and the drivers for each."""

from instruments import old_names

old_names.install()
