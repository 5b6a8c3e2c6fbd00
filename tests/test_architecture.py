"""The import rules of docs/architecture.md, and the names that a release offered."""

import ast
import graphlib
import importlib
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

from instruments.old_names import MOVED
from tests.manual import DOCS

ROOT = Path(__file__).parents[1]
LAYERS = ["dbc", "instruments", "lab", "procedures"]
ROOMS = {f"{layer}.{path.parent.name}" for layer in LAYERS for path in (ROOT / layer).glob("*/__init__.py")}


def imports():
    """Each import of our own packages, also those inside functions, as two dotted names."""
    for path in (path for layer in LAYERS for path in (ROOT / layer).rglob("*.py")):
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{module} has a relative import"
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                names = [prefix + alias.name for alias in node.names]
                yield from ((module, name) for name in names if name.partition(".")[0] in LAYERS)


IMPORTS = list(imports())


def room(name):
    return ".".join(name.split(".")[:2])


def test_imports_run_one_way():
    height = {layer: LAYERS.index(layer) for layer in LAYERS}
    assert [(a, b) for a, b in IMPORTS if height[a.split(".")[0]] < height[b.split(".")[0]]] == []


def test_no_rooms_import_each_other_even_by_way_of_a_third():
    needs = defaultdict(set)
    for module, name in IMPORTS:
        if room(module) != room(name) and {room(module), room(name)} <= ROOMS:
            needs[room(module)].add(room(name))
    order = list(graphlib.TopologicalSorter(needs).static_order())
    assert order.index("lab.theory") < order.index("lab.run") < order.index("lab.cli")


def test_procedures_use_the_public_api_and_their_neighbours():
    from lab import api

    allowed = {"lab.api", *(f"lab.api.{name}" for name in api.__all__)}
    own = [(a, b) for a, b in IMPORTS if a.startswith("procedures.") and not b.startswith("procedures.")]
    assert own and [pair for pair in own if pair[1] not in allowed] == []


def test_the_architecture_page_names_every_room():
    text = (DOCS / "architecture.md").read_text(encoding="utf-8")
    assert [name for name in sorted(ROOMS) if f"`{name.replace('.', '/')}/`" not in text] == []


@pytest.mark.parametrize("old", MOVED)
def test_an_old_import_path_gives_the_same_objects(old):
    before, now = importlib.import_module(old), importlib.import_module(MOVED[old])
    names = [name for name in vars(now) if name[0].isupper()]
    assert names and all(getattr(before, name) is getattr(now, name) for name in names)


@pytest.mark.parametrize(
    "line",
    [
        "from lab.recording.importers import load_waveforms",
        "from instruments.ea_ps10000 import EaPs10000",
        "from instruments import bender_iso175, roles",
    ],
)
def test_an_old_import_works_as_a_programs_first_line(line):
    assert subprocess.run([sys.executable, "-c", line]).returncode == 0
