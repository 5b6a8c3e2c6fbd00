"""The `imdlab` command."""

import atexit
import gc
import importlib
import os
import pkgutil
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from lab.cli import commands
from lab.errors import BAD_INPUT, BENCH_FAULT

atexit.register(gc.freeze)  # or the last collection takes half a second


def _version(wanted: bool) -> None:
    if wanted:
        print(f"imdlab {version('imdlab')}")
        raise typer.Exit


def _root(
    _: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    """Test insulation monitoring devices on a high-voltage rack, or on its simulated twin.

    Exit codes: 0 passed, 1 a check failed, 2 bad input, 3 bench error or safety trip, 130 interrupted.
    """


def _app(wanted: str) -> typer.Typer:
    app = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,  # rich shows a flag as if it took a value
    )
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in [wanted] if wanted in names else names:
        module = importlib.import_module(f"{commands.__name__}.{name}")
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name)
        else:
            app.command(name, short_help=module.command.__doc__)(module.command)
    return app


def main(arguments: list[str] | None = None) -> int:
    """Run a command and return its exit code. Set IMDLAB_DEBUG to see the traceback of an error."""
    arguments = sys.argv[1:] if arguments is None else arguments
    gc.set_threshold(50_000)  # at the default, collecting takes a quarter of the time to start
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a Windows code page has no Ω
    try:
        _app(arguments[0] if arguments else "")(arguments, prog_name="imdlab")
    except SystemExit as done:
        return int(done.code or 0)
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        if os.environ.get("IMDLAB_DEBUG"):
            raise
        if isinstance(error, OSError) and error.filename:
            print(f"error: {error.filename}: {error.strerror}", file=sys.stderr)
            return 2
        known = isinstance(error, BAD_INPUT + BENCH_FAULT)
        print(f"error: {error if known else repr(error)}", file=sys.stderr)
        return 2 if isinstance(error, BAD_INPUT) else 3
    return 0
