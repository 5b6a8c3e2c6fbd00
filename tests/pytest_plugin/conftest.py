import sys
from dataclasses import dataclass
from pathlib import Path
from textwrap import dedent
from xml.etree import ElementTree

import pytest

from lab.api import open_run
from tests.rig import quick_bench


@dataclass
class Tested:
    code: int
    text: str
    folder: Path

    @property
    def run(self):
        return open_run(self.folder / "run")

    @property
    def cases(self):
        return list(ElementTree.parse(self.folder / "junit.xml").iter("testcase"))

    @property
    def outcomes(self):
        tags = ("failure", "error", "skipped")
        return {c.get("name"): next((t for t in tags if c.find(t) is not None), "passed") for c in self.cases}

    def properties(self, name):
        case = next(case for case in self.cases if case.get("name") == name)
        return {each.get("name"): each.get("value") for each in case.iter("property")}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A user's folder, with a quick `bench.toml`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("lab.report.html.write", lambda *_: None)  # it takes longer than the tests
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    quick_bench(tmp_path)
    return tmp_path


@pytest.fixture
def run_tests(folder, capsys):
    """A user's pytest, in this process."""

    def run(source, *arguments, bench="bench.toml", out="run"):
        (folder / "test_user.py").write_text("import pytest\n" + dedent(source), encoding="utf-8")
        own = [f"--bench={bench}", f"--bench-out={out}"] if bench else []
        plugins = ["-p", "lab.pytest_plugin", "-p", "xdist.plugin"]
        try:
            code = pytest.main(
                ["--import-mode=importlib", "--junitxml=junit.xml", *plugins, *own, *arguments]
            )
        finally:
            sys.modules.pop("test_user", None)
        return Tested(code, "".join(capsys.readouterr()), folder)

    return run
