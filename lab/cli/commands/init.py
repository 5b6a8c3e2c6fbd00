"""`imdlab init`."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write them.")] = Path(),
    manual: Annotated[
        bool, typer.Option("--manual", help="For hand-set resistors and a hand-held meter.")
    ] = False,
) -> None:
    """Write a commented bench.toml for your own hardware, and a plan.toml. Nothing is overwritten."""
    from lab.cli.setup.first_files import write
    from lab.cli.text import quoted

    written = write(folder, manual)
    bench, plan = folder / "bench.toml", folder / "plan.toml"
    for path in (bench, plan):
        print(f"Wrote {path}" if path in written else f"Kept {path}, which was there already")
    print("Fill in the <placeholders> and the ratings of your equipment, then:")
    print(f"  imdlab doctor {quoted(plan)} --bench {quoted(bench)}")
    print(f"  imdlab run {quoted(plan)} --bench {quoted(bench)} --dry-run")
