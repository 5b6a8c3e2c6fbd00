"""The examples of the docs, so that tests run what users copy."""

import re
import shlex
import tomllib
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def copy_examples(page, folder):
    """Write each block of code that begins with its file's name."""
    text = (DOCS / page).read_text(encoding="utf-8")
    for block, name in re.findall(r"```\w+\n(# ([\w./-]+)\n.*?)```", text, re.DOTALL):
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(block, encoding="utf-8")


def printed_commands(name):
    blocks = re.findall(r"```console\n(.*?)```", (DOCS / name).read_text(encoding="utf-8"), re.DOTALL)
    return [shlex.split(line)[1:] for block in blocks for line in block.splitlines()]


def install(package, monkeypatch):
    """What pip makes of an example's pyproject.toml."""
    project = tomllib.loads((package / "pyproject.toml").read_text())["project"]
    info = package / f"{project['name']}-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {project['name']}\nVersion: 1.0\n")
    lines = [
        f"[{group}]\n{name} = {target}\n"
        for group, entries in project["entry-points"].items()
        for name, target in entries.items()
    ]
    (info / "entry_points.txt").write_text("".join(lines))
    monkeypatch.syspath_prepend(package)
