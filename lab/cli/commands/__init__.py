"""One module for each command. It offers a function `command` or a Typer group `app`."""
