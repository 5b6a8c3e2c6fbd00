"""Runs that once ended in a false verdict, as a user starts them. Their quick variations are beside this."""

import shutil

import pytest

TOLERANCES = """
[monitors]
switching.circuit.tolerance = "1 %"
pulse.circuit.tolerance = "1 %"
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plan", "bench", "more", "code", "said"),
    [
        ("response-time", "slow-monitor", "", 1, "alarm_time is 31."),
        ("open-leads", "no-lead-flags", "", 1, "INCONCLUSIVE: 0 of 3 points passed"),
        ("accuracy", "coarse-rack", "", 1, "INCONCLUSIVE: 0 of 4 points passed"),
        ("response-time", "dead-relay", "", 3, "the fault never reached the bus"),
        ("accuracy", "stray", "", 3, "stray resistance on the positive pole, of about 2 MΩ"),
        ("short-campaign", "one-percent-monitor", TOLERANCES, 0, "PASS: 4 of 4 points passed"),
    ],
    ids=["slow", "no-flags", "coarse", "dead", "stray", "one-percent"],
)
def test_each_case_ends_as_it_must(plan, bench, more, code, said, data, imdlab, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(data / "verdicts", tmp_path / "case"))
    with (tmp_path / f"case/{bench}.toml").open("a", encoding="utf-8") as file:
        file.write(more)
    done = imdlab("run", f"{plan}.toml", "--bench", f"{bench}.toml")
    assert (done.code, said in done.out + done.err) == (code, True), done.out + done.err
