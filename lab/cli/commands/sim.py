"""`imdlab sim`."""

from pathlib import Path
from typing import Annotated

import typer

from lab.errors import InputError

app = typer.Typer(help="Serve the simulated rack as a process of its own.", no_args_is_help=True)


@app.command()
def serve(
    write_bench: Annotated[
        Path, typer.Option(metavar="FILE", help="Where to write its bench file, once it is ready.")
    ],
    bench: Annotated[str, typer.Option(metavar="NAME|FILE", help="The simulated bench to serve.")] = "sim",
    seed: Annotated[int, typer.Option(min=0, help="Seed of the twin's noise.")] = 0,
    fault: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Put a defect into the twin.")
    ] = None,
    ideal: Annotated[
        bool, typer.Option("--ideal", help="Answer at once, admit any client, and keep perfect time.")
    ] = False,
) -> None:
    """Serve the twin in real time on loopback, until Ctrl-C. Runs on it take the path of real hardware."""
    from contextlib import closing
    from dataclasses import replace

    from lab.bench.file import load_bench
    from lab.twin import serve
    from lab.twin.server import Server
    from lab.twin.twin import Twin

    file = load_bench(bench)
    if not file.runs_its_own_twin:
        raise InputError(f"{file.path}: this is not a simulated bench: it has no [twin] of its own")
    manners = {"awkward": True} | (file.twin or {}) | ({"awkward": False} if ideal else {})
    twin = Twin(replace(file, twin=manners), seed, fault or ())
    with closing(Server(twin)) as server:
        serve.write_bench(twin, server, write_bench)
        print(
            f"Serving the SIMULATED bench {file.name}. Use it with: imdlab run --bench {write_bench}",
            flush=True,
        )
        serve.serve(twin, server)
