"""A lab's first bench file and plan."""

import os
from pathlib import Path

from jinja2 import Environment, PackageLoader

from lab.errors import InputError


def write(folder: Path, manual: bool) -> list[Path]:
    """Write those that are missing, and return them."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file: name a folder")
    paths = [folder / "bench.toml", folder / "plan.toml"]
    if not (missing := [path for path in paths if not os.path.lexists(path)]):
        raise InputError(f"{paths[0]} and {paths[1]} exist, and are never overwritten: name another folder")
    templates = Environment(loader=PackageLoader(__package__), trim_blocks=True, keep_trailing_newline=True)
    folder.mkdir(parents=True, exist_ok=True)
    for path in missing:
        text = templates.get_template(f"{path.name}.j2").render(manual=manual)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    return missing
