"""`imdlab analyze`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from lab.cli import import_options as reading

_LONG_BYTES = 10_000_000


def _rig(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def _own(option: str, metavar: str, text: str) -> Any:
    return typer.Option(option, metavar=metavar, help=text, rich_help_panel="The monitor's own readings")


def _given(options: dict[str, str | None]) -> dict[str, str]:
    return {option: text for option, text in options.items() if text is not None}


def command(
    file: Annotated[Path, typer.Argument(help="A recording of the poles, a run, or a table of extremes.")],
    bench: Annotated[
        str | None, _rig("NAME|FILE", "Declares the monitors and the DAQ. Default: sim.")
    ] = None,
    plan: Annotated[str | None, _rig("NAME|FILE", "Declares circuits and limits. Default: campaign.")] = None,
    monitor: Annotated[str | None, _rig("NAME", "switching, pulse, or another monitor of the bench.")] = None,
    condition: Annotated[
        str | None, _rig("NAME", "Hold a recording to this condition of the plan, such as balanced.")
    ] = None,
    r_ref: Annotated[str | None, _rig("OHM", "The switching monitor's reference resistor.")] = None,
    r_coupling: Annotated[str | None, _rig("OHM", "Each coupling resistor of the pulse monitor.")] = None,
    r_sample: Annotated[str | None, _rig("OHM", "The pulse monitor's sampling resistor.")] = None,
    u_pulse: Annotated[str | None, _rig("VOLT", "The pulse monitor's amplitude.")] = None,
    r_input: Annotated[
        str | None, _rig("OHM", "The DAQ's input on each pole, to take out of Rp and Rn.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The report's folder.", show_default="a new one under results/"),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON alone.")] = False,
    vp: Annotated[str | None, _rig("COL", "The positive pole's column.")] = None,
    vn: Annotated[str | None, _rig("COL", "The negative pole's column.")] = None,
    u: Annotated[str | None, _rig("COL", "The bus voltage's column, where one pole was recorded.")] = None,
    of_both: Annotated[
        str | None,
        _own("--reading", "COL", "The monitor's reading of both poles: a column, or a signal of --can."),
    ] = None,
    of_rp: Annotated[str | None, _own("--reading-rp", "COL", "Its reading of the positive pole.")] = None,
    of_rn: Annotated[str | None, _own("--reading-rn", "COL", "Its reading of the negative pole.")] = None,
    can: Annotated[str | None, _own("--can", "LOG", "A CAN log that holds its readings.")] = None,
    device: Annotated[str | None, _own("--device", "NAME", "The log's device, as for imdlab decode.")] = None,
    dbc: Annotated[str | None, _own("--dbc", "FILE", "The log's DBC.")] = None,
    shift: Annotated[str | None, _own("--reading-shift", "TIME", "Add this to the readings' times.")] = None,
    tolerance: Annotated[
        str | None, _own("--reading-tolerance", "RATIO", "How far a reading may be off. Default: 15 %.")
    ] = None,
    delay: Annotated[
        str | None, _own("--reading-delay", "TIME", "How long it may lag behind a change. Default: 30 s.")
    ] = None,
    time: reading.Time = None,
    time_unit: reading.TimeUnit = None,
    time_step: reading.TimeStep = None,
    decimal: reading.Decimal = None,
    point: reading.Point = None,
) -> None:
    """Identify Rp, Rn and Cy from a recording; compare it, a run or a table with theory, and diagnose."""
    from lab.cli.analyze import output
    from lab.cli.analyze.dispatch import analyse
    from lab.cli.analyze.request import PARTS, Request
    from lab.cli.analyze.result import store
    from lab.cli.progress import ProgressLine
    from lab.run.folder import check_unused

    if out:
        check_unused(out)
    values = _given(
        dict(zip(PARTS, (r_ref, r_coupling, r_sample, u_pulse), strict=True)) | {"--r-input": r_input}
    )
    values |= _given({"--reading-shift": shift, "--reading-tolerance": tolerance, "--reading-delay": delay})
    readings = _given({"--reading": of_both, "--reading-rp": of_rp, "--reading-rn": of_rn})
    readings |= _given({"--can": can, "--device": device, "--dbc": dbc})
    how = {"time": time, "time_unit": time_unit, "time_step": time_step, "decimal": decimal, "point": point}
    monitor, condition = (text and text.strip().casefold() for text in (monitor, condition))
    with ProgressLine(
        f"Analysing {file.name}", file.is_file() and file.stat().st_size > _LONG_BYTES
    ) as progress:
        progress(0.01)
        analysis = analyse(
            Request(file, bench, plan, monitor, condition, values, vp, vn, how, u, readings, progress)
        )
        run = store(analysis, file, out)
    print(json.dumps(output.as_json(analysis, run), indent=2) if as_json else output.as_text(analysis, run))
    raise typer.Exit(run.exit_code)
