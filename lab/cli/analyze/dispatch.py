"""Choose the analysis by what the file holds."""

from dataclasses import replace

from lab.cli.analyze.of_recording import analyse_recording
from lab.cli.analyze.of_run import analyse_run, has_theory
from lab.cli.analyze.of_table import analyse_table
from lab.cli.analyze.request import Request
from lab.cli.analyze.result import Analysis
from lab.errors import InputError
from lab.importers.extremes import is_extremes
from lab.importers.files import kind_of
from lab.recording.store import open_run


def analyse(request: Request) -> Analysis:
    point = request.reading.get("point")
    if request.path.is_dir() or kind_of(request.path) == "hdf5":
        run = open_run(request.path)
        if has_theory(run, point) and not request.condition:
            _refuse(request, "a run, which holds its own plan", plan=request.plan_name)
            _refuse_readings(request, "a run of the campaign, which judged its monitor")
            return analyse_run(request, run)
        return analyse_recording(replace(request, path=run.path))
    if is_extremes(request.path, point):
        _refuse(
            request, "a table, whose rows name theirs", monitor=request.monitor, condition=request.condition
        )
        _refuse_readings(request, "a table, which has no time axis")
        return analyse_table(request)
    return analyse_recording(request)


def _refuse_readings(request: Request, kind: str) -> None:
    _refuse(request, kind, **{option.removeprefix("--"): text for option, text in request.readings.items()})


def _refuse(request: Request, kind: str, **options: str | None) -> None:
    for name, given in options.items():
        if given:
            raise InputError(f"--{name} does not apply: {request.path} is {kind}")
