import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from lab.cli import main

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _private_state(tmp_path_factory, monkeypatch):
    """Keep bench locks and latches apart from those of a real bench on this computer."""
    monkeypatch.setenv("IMDLAB_STATE", str(tmp_path_factory.mktemp("state")))


@pytest.fixture(scope="session")
def samples():
    """The folder of third-party sample files, which the project may not ship."""
    folder = os.environ.get("IMDLAB_SAMPLES")
    if not folder or not Path(folder).is_dir():
        pytest.skip("IMDLAB_SAMPLES does not name the folder of third-party samples")
    return Path(folder)


@pytest.fixture(scope="session")
def data():
    return Path(__file__).parent / "data"


@dataclass
class Finished:
    code: int
    out: str
    err: str


@pytest.fixture
def imdlab(capsys):
    """Run a command in this process."""

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        return Finished(code, *capsys.readouterr())

    return run
