"""Who tested which device, and with what on the rack."""

import pandas as pd

from lab.api import open_run

TEST = """
def test_own(bench, record):
    bench.rack.set(rp_ohm=2e6, cy_f=1e-7)
    with bench.energised(400, settle=False):
        record.check("ready", 1, "", low=1)
"""


def test_the_run_has_the_details_and_the_applied_values(run_tests, folder):
    run_tests(TEST, "--bench-operator", "Åsa Ö", "--bench-serial=<b>#1", "--bench-firmware", " 2.1 ")
    assert open_run(folder / "run").info.details == {
        "operator": "Åsa Ö",
        "serial": "<b>#1",
        "firmware": "2.1",
    }
    row = pd.read_csv(folder / "run/results.csv").iloc[0]
    assert [row.rp_ohm, row.rn_ohm, row.cy_f] == [2e6, float("inf"), 1e-7]
