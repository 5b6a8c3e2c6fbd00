import pytest

from tests.rig import quick_bench, quick_plan


@pytest.fixture
def run(imdlab, tmp_path, monkeypatch):
    """`imdlab run` of a quick plan that wants a baseline, in a folder of its own."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("lab.report.html.write", lambda *_: None)  # it takes longer than the run
    quick_bench(tmp_path)
    quick_plan(tmp_path, 'dut = "pulse"\nvoltage_v = 800\n[drift]\nimd_r = "1 % + 1 kΩ"')
    return lambda out, *more: imdlab(
        "run", "plan.toml", "--bench", "bench.toml", "--out", f"results/{out}", *more
    )
