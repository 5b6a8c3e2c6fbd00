import csv

import pytest


@pytest.fixture
def study(imdlab, tmp_path):
    """Run a study, and return what it printed, with single spaces, and the rows of its CSV."""

    def run(*arguments):
        done = imdlab("study", *arguments, "--csv", tmp_path / "study.csv")
        assert (done.code, done.err) == (0, "")
        with (tmp_path / "study.csv").open(encoding="utf-8") as file:
            return " ".join(done.out.split()), list(csv.DictReader(file))

    return run
