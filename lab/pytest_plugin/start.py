"""Give each of pytest's processes its part: a bench, the report, or both."""

from collections.abc import Generator
from pathlib import Path

import pytest

from lab.errors import BAD_INPUT
from lab.pytest_plugin import settings
from lab.pytest_plugin.reporter import Reporter, part
from lab.pytest_plugin.station import Station


class _Errors:
    @pytest.hookimpl(tryfirst=True)
    def pytest_report_teststatus(self, report: pytest.TestReport) -> tuple[str, str, str] | None:
        return ("error", "E", "ERROR") if str(report.when) == "bench" else None


class _Worker:
    def __init__(self, station: Station) -> None:
        self._station = station

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_sessionfinish(self) -> Generator[None, None, None]:
        try:
            yield
        finally:
            self._station.end()


def start(config: pytest.Config) -> Station | None:
    try:
        return _start(config)
    except (*BAD_INPUT, OSError) as error:
        raise pytest.UsageError(str(error)) from None


def _start(config: pytest.Config) -> Station | None:
    files, register = settings.benches(config), config.pluginmanager.register
    if config.option.collectonly:
        return None
    register(_Errors())
    if worker := getattr(config, "workerinput", None):
        folder, number = Path(worker["imdlab"][0]), worker["imdlab"][1]
        register(
            station := Station(config, files[number], settings.options(config, part(folder, number)), folder)
        )
        register(_Worker(station))
        return station
    register(reporter := Reporter(config, files))
    if settings.workers(config):
        config.option.maxworkerrestart = "0"  # a bench whose worker died is not to be energised again
        return None
    reporter.station = Station(config, files[0], settings.options(config, reporter.folder), reporter.folder)
    register(reporter.station)
    return reporter.station
