import pytest

from tests.rig import quick_bench, quick_plan, served


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The console's own folder, with `bench.toml`, a quick `plan.toml` and an endless `long.toml`."""
    quick_plan(tmp_path, 'dut = "switching"\nvoltage_v = 800\nduration_s = 600').rename(
        tmp_path / "long.toml"
    )
    quick_plan(tmp_path)
    quick_bench(tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture(scope="module")
def twin(tmp_path_factory):
    """A twin in real time, which a console reaches as it would a rack."""
    place = tmp_path_factory.mktemp("twin")
    with served(place, quick_bench(place)) as own:
        yield own
        assert own.state()["unsafe"] == []
