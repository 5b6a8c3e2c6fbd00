"""`imdlab analyze`."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from lab.cli import import_options as reading


def _rig(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def command(
    file: Annotated[Path, typer.Argument(help="A recording of both poles, a run, or a table of extremes.")],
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
    from lab.run.folder import check_unused

    if out:
        check_unused(out)
    typed = zip((*PARTS, "--r-input"), (r_ref, r_coupling, r_sample, u_pulse, r_input), strict=True)
    values = {option: text for option, text in typed if text is not None}
    how = {"time": time, "time_unit": time_unit, "time_step": time_step, "decimal": decimal, "point": point}
    monitor, condition = (text and text.strip().casefold() for text in (monitor, condition))
    analysis = analyse(Request(file, bench, plan, monitor, condition, values, vp, vn, how))
    run = store(analysis, file, out)
    print(json.dumps(output.as_json(analysis, run), indent=2) if as_json else output.as_text(analysis, run))
    raise typer.Exit(run.exit_code)
