"""The pytest plugin. Every pytest beside imdlab loads it, so it imports nothing until it is used."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from lab.bench.bench import Bench
    from lab.verdicts.record import Record

_STATION = pytest.StashKey[Any]()
DETAILS = {
    "operator": "Who runs the tests, for the report.",
    "serial": "The device's serial number.",
    "firmware": "The device's firmware.",
    "customer": "For whom the tests are run.",
    "ambient": "Temperature and humidity.",
    "notes": "Notes for the report.",
}


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("imdlab", "imdlab: tests on a high-voltage bench").addoption
    many: dict[str, Any] = {"action": "append", "default": []}
    add(
        "--bench",
        dest="imdlab_benches",
        metavar="NAME|FILE",
        help="A bench, such as sim. One for each worker.",
        **many,
    )
    add("--bench-yes", dest="imdlab_yes", action="store_true", help="Energise a real bench without asking.")
    add("--bench-out", dest="imdlab_out", metavar="DIR", type=Path, help="The run's folder.")
    add("--bench-baseline", dest="imdlab_baseline", metavar="FILE", help="Compare with this baseline.")
    add(
        "--bench-seed", dest="imdlab_seed", metavar="N", type=int, default=0, help="Seed of the twin's noise."
    )
    add("--bench-fault", dest="imdlab_faults", metavar="NAME", help="Put a defect into the twin.", **many)
    add(
        "--bench-overdue-calibration",
        dest="imdlab_overdue",
        metavar="REASON",
        default="",
        help="Use instruments past their calibration date, and record why.",
    )
    for name, meaning in DETAILS.items():
        add(f"--bench-{name}", dest=f"imdlab_{name}", metavar="TEXT", default="", help=meaning)


def pytest_configure(config: pytest.Config) -> None:
    if config.option.imdlab_benches and not config.option.help:
        from lab.pytest_plugin.start import start

        config.stash[_STATION] = start(config)


@pytest.hookimpl(optionalhook=True, tryfirst=True)
def pytest_xdist_auto_num_workers(config: pytest.Config) -> int | None:
    return len(config.option.imdlab_benches) or None


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if hasattr(metafunc.function, "imdlab_plan"):
        from lab.pytest_plugin.points import parametrize

        parametrize(metafunc)


@pytest.fixture
def _imdlab_test(request: pytest.FixtureRequest) -> "tuple[Bench, Record]":
    if not (station := request.config.stash.get(_STATION, None)):
        pytest.fail("this test needs a bench: add --bench=FILE, or --bench=sim for the twin", pytrace=False)
    return station.begin(request.node)


@pytest.fixture
def bench(_imdlab_test: "tuple[Bench, Record]") -> "Bench":
    """The bench of --bench: discharged, with nothing connected. The test is one point of the run."""
    return _imdlab_test[0]


@pytest.fixture
def record(_imdlab_test: "tuple[Bench, Record]") -> "Record":
    """Takes the test's measurements. A check that fails does not stop the test, and fails it at its end."""
    return _imdlab_test[1]
