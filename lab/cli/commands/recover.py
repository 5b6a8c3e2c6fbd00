"""`imdlab recover`."""

from pathlib import Path
from typing import Annotated

import typer

from lab.errors import InputError


def command(folder: Annotated[Path, typer.Argument(metavar="DIR", help="The killed run's folder.")]) -> None:
    """Turn a killed run's journal into run.h5 and a report marked incomplete. It touches no instrument."""
    from lab.cli.summary import print_summary
    from lab.recording import journal, store
    from lab.run.folder import claimed, finish

    if (folder / journal.NAME).is_file():
        with claimed(folder):
            print_summary(finish(folder))
    elif (folder / store.NAME).is_file():
        print(f"{store.open_run(folder).path} is whole, so there is nothing to recover")
    else:
        raise InputError(f"{folder}: there is no run here")
