"""A lab's first bench file and plan, and a command table where its supply needs one."""

import os
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from instruments.supplies.table import SHIPPED, shipped
from lab.cli.setup.equipment import MENUS, Equipment, fields_of
from lab.errors import InputError


def check_folder(folder: Path) -> None:
    """Before any question is asked."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file: name a folder")
    bench, plan = folder / "bench.toml", folder / "plan.toml"
    if os.path.lexists(bench) and os.path.lexists(plan):
        raise InputError(f"{bench} and {plan} exist, and are never overwritten: name another folder")


def write(folder: Path, equipment: Equipment) -> dict[Path, bool]:
    """Write those that are missing. Returns each path, and whether it was written."""
    names = ["bench.toml", "plan.toml"]
    if equipment.supply == "scpi-supply":
        names.append("supply.toml")
    templates = Environment(
        loader=PackageLoader(__package__),
        trim_blocks=True,
        keep_trailing_newline=True,
        undefined=StrictUndefined,
    )
    table = shipped(equipment.supply) if equipment.supply in SHIPPED else None
    facts = {"has": equipment, "menus": MENUS, "fields_of": fields_of, "table": table}
    texts = {folder / name: templates.get_template(f"{name}.j2").render(facts) for name in names}
    written = {path: not os.path.lexists(path) for path in texts}
    folder.mkdir(parents=True, exist_ok=True)
    for path, text in texts.items():
        if written[path]:
            with path.open("x", encoding="utf-8") as file:
                file.write(text)
    return written
