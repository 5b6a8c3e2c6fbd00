"""`imdlab console`."""

from typing import Annotated

import typer


def command(
    bench: Annotated[
        str | None,
        typer.Option(
            metavar="NAME|FILE",
            help="The bench that the page works.",
            show_default="each plan's simulated one",
        ),
    ] = None,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="The TCP port.", show_default="a free one")
    ] = 0,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="This computer's address on the tablet's network.")
    ] = "127.0.0.1",
) -> None:
    """Serve the operator's page until Ctrl-C, and print its address. Runs go to results/."""
    from lab.bench.file import load_bench
    from lab.cli.summary import print_summary
    from lab.console.actions import Actions
    from lab.console.runner import Runner
    from lab.console.server import Server

    file = load_bench(bench or "sim")
    runner = Runner(file, print_summary)
    server = Server(Actions(runner, bench), host, port)
    with server.serving():
        print(f"The console of {'the SIMULATED bench ' * file.simulated}{file.name} is at {server.url}")
        if not server.loopback:
            print("The connection is not encrypted: use it only on the rack's own network.")
        print("Whoever has this address can switch the high voltage. Ctrl-C ends the console.", flush=True)
        code = runner.serve()
    raise typer.Exit(code)
