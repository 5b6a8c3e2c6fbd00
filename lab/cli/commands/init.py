"""`imdlab init`."""

from pathlib import Path
from typing import Annotated

import typer

Driver = Annotated[str | None, typer.Option(metavar="DRIVER", help="Its driver.", show_default="ask")]


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write them.")] = Path(),
    supply: Driver = None,
    rack: Driver = None,
    daq: Driver = None,
    monitor: Annotated[
        list[str] | None,
        typer.Option(metavar="DRIVER", help="Its driver. May be repeated.", show_default="ask"),
    ] = None,
    meter: Annotated[
        str | None,
        typer.Option(metavar="DRIVER", help="Its driver, or none.", show_default="one that suits the rack"),
    ] = None,
    manual: Annotated[
        bool, typer.Option("--manual", help="For hand-set resistors and a hand-held meter.")
    ] = False,
    dbc: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draft a CAN monitor's signal map from its DBC.")
    ] = None,
) -> None:
    """Write a commented bench.toml for your own hardware, and a plan.toml. Nothing is overwritten."""
    from lab.cli.keyboard import Keyboard
    from lab.cli.setup import equipment, first_files, monitor_draft
    from lab.cli.text import quoted

    given = {"supply": supply, "rack": rack or ("manual" if manual else None), "daq": daq, "meter": meter}
    chosen = {role: equipment.checked(role, name) for role, name in given.items() if name is not None}
    monitors = [equipment.checked("monitor", name) for name in monitor or ()]
    drafts = {monitor_draft.table_name(dbc): monitor_draft.draft(dbc, folder)} if dbc else {}
    if drafts and (folder / "bench.toml").exists():
        print(f"# {quoted(folder / 'bench.toml')} exists, and is never overwritten. Add this to it:\n")
        print(*drafts.values(), end="")
        return
    first_files.check_folder(folder)
    choose = equipment.ask if Keyboard.present() else equipment.default
    for role in ("supply", "rack", "daq"):
        chosen[role] = chosen.get(role) or choose(role)
    if not drafts:
        monitors = monitors or [choose("monitor")]
    by_hand = manual or chosen["rack"] in ("manual", "scpi-decades")
    chosen.setdefault("meter", "manual" if by_hand else equipment.default("meter"))
    tables = dict.fromkeys(drafts, "can-monitor")
    tables |= {equipment.table_name(driver): driver for driver in monitors if driver not in tables.values()}
    written = first_files.write(folder, equipment.Equipment(**chosen, monitors=tables, drafts=drafts))

    options = [f"--{role} {chosen[role]}" for role in given] + [f"--monitor {name}" for name in monitors]
    print(f"For {' '.join(options)}")
    for path, is_new in written.items():
        print(f"Wrote {path}" if is_new else f"Kept {path}, which was there already")
    bench, plan = quoted(folder / "bench.toml"), quoted(folder / "plan.toml")
    for name in drafts:
        print(f"Check each line marked `guess` in [monitors.{name}].")
        print(
            f"plan.toml needs its `circuit`: imdlab run characterise --bench {bench} --dut {name} finds it."
        )
    print("Fill in the <placeholders> and the ratings of your equipment, then:")
    print(f"  imdlab doctor {plan} --bench {bench}")
    print(f"  imdlab commission --bench {bench}")
    print(f"  imdlab run {plan} --bench {bench} --dry-run")
