"""The plugin's options, checked before any test runs."""

from pathlib import Path

import pytest

from lab.bench.file import BenchFile, load_bench
from lab.errors import InputError
from lab.pytest_plugin import DETAILS
from lab.run.options import Options


def benches(config: pytest.Config) -> list[BenchFile]:
    """One for each process that runs tests. A single twin in virtual time is started once in each."""
    files = [load_bench(name, config.invocation_params.dir) for name in config.option.imdlab_benches]
    if len({file.simulated for file in files}) > 1:
        raise InputError("--bench: simulated and real benches cannot share a run")
    outside = [file for file in files if not file.runs_its_own_twin]
    if len({file.source for file in outside}) < len(outside):
        raise InputError("--bench: one bench is named twice")
    if outside and not (config.option.imdlab_yes or config.option.collectonly):
        raise InputError(
            f"the tests will energise {outside[0].name} without asking. "
            "Make sure that all is clear, and add --bench-yes"
        )
    if config.getoption("dist", "no") == "each":
        raise InputError("--dist each would record every test twice: run pytest once for each bench")
    if config.option.imdlab_seed < 0:
        raise InputError("--bench-seed cannot be negative")
    count = getattr(config, "workerinput", {}).get("workercount") or workers(config) or 1
    if len(files) == 1 and not outside:
        return files * count
    if count != len(files) and not config.option.collectonly:
        raise InputError(f"each worker takes one bench, so use -n {len(files)} or give {count} of --bench")
    return files


def workers(config: pytest.Config) -> int:
    """How many processes pytest-xdist will start."""
    if config.getoption("dist", "no") == "no":
        return 0
    specs = [spec.partition("*") for spec in config.getoption("tx")]
    return sum(int(times) if star and times.isdigit() else 1 for times, star, _ in specs)


def options(config: pytest.Config, folder: Path) -> Options:
    given = config.option
    return Options(
        out=folder,
        seed=given.imdlab_seed,
        faults=tuple(given.imdlab_faults),
        unattended=given.imdlab_yes,
        overdue=given.imdlab_overdue,
        baseline=given.imdlab_baseline and config.invocation_params.dir / given.imdlab_baseline,
        details={name: _encodable(getattr(given, f"imdlab_{name}")).strip() for name in DETAILS},
    )


def _encodable(text: str) -> str:
    """A command line may hold bytes that are no text."""
    return text.encode(errors="replace").decode()
