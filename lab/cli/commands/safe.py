"""`imdlab safe`."""

from typing import Annotated

import typer

from lab.errors import InputError

_CAUSE = "`imdlab safe` stopped this run"


def command(
    bench: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="The bench file. There is no default.")
    ] = None,
) -> None:
    """Switch the supply off now, even under a run that is going, prove the discharge, and clear the latch."""
    from lab.bench import quick_start
    from lab.bench.lock import stop_runs_of

    if bench is None:  # a twin's "SAFE" must never answer someone who means the real rack
        raise InputError("nothing was switched off. Name the bench: imdlab safe --bench FILE")
    holder = stop_runs_of(bench, _CAUSE)
    if holder:
        _say_stopping(holder)
    quick_start.import_can()
    _make_safe(bench, announced=bool(holder))


def _say_stopping(holder: str) -> None:
    print(f"Stopping {holder}. Keep clear until the discharge is proved.", flush=True)


def _make_safe(bench: str, announced: bool) -> None:
    from contextlib import ExitStack

    from lab.bench import stopping
    from lab.bench.connection import Connection
    from lab.bench.file import load_bench
    from lab.bench.signals import Signals
    from lab.cli.terminal import Terminal
    from lab.twin.launch import site

    file, signals = load_bench(bench), Signals()
    with signals.caught(), site(file) as place, ExitStack() as stack:
        connection = Connection(place, Terminal(), signals)
        if lock := connection.power.lock:
            stack.callback(lock.release)
            if not lock.acquire():
                holder = lock.holder
                stopping.stop_holder(lock, connection.power.supply, _CAUSE)
                if not announced:
                    _say_stopping(holder)
                stopping.wait_for_holder(lock, file.safety.discharge_s)
        stack.enter_context(connection.made_safe())
        proved = f"bench {file.name} is off and below {file.safety.safe_v:g} V"
        print(
            f"SIMULATED: the {proved}. No hardware was touched" if file.simulated else f"SAFE: the {proved}"
        )
        if lock and not lock.acquire():
            print(
                f"It stays latched, because it is still held by {lock.holder}. End that, and run this again."
            )
        elif lock:
            lock.unlatch()
