"""pytest's outcome and the run's verdict tell the same story."""

from tests.procedures.qualifying import write_plan
from tests.rig import quick_bench

PLAN = """
    from lab.api import plan_tests
    test_plan = plan_tests("plan.toml")
"""


def test_a_fault_of_the_rack_is_an_error_and_no_failure_of_the_device(run_tests, folder):
    quick_bench(folder, 'daq.rate_hz = 40\ntwin.stray_p_ohm = "1M"')
    write_plan(folder, "accuracy", rp_ohm="1M", clearing_s=2)
    done = run_tests(PLAN)
    assert (done.code, list(done.outcomes.values()), done.run.verdict) == (1, ["error"], "BENCH ERROR")
    assert "stray resistance on the positive pole" in done.text and "reads" not in done.text
    assert {found.verdict for _, found in done.run.rows()} == {"error"}


def test_an_inconclusive_check_fails_its_test(run_tests):
    done = run_tests("""
        from lab.api import Estimate
        def test_near(record):
            record.check("t", Estimate(29.9, 0.1), "s", high=30)
    """)
    assert (done.code, done.outcomes, done.run.verdict) == (1, {"test_near": "failure"}, "INCONCLUSIVE")


def test_a_test_that_skips_its_second_half_does_not_pass(run_tests):
    done = run_tests("""
        def test_half(record):
            record.check("u", 1, "V", high=2)
            pytest.skip("no time for the rest")
    """)
    assert (done.outcomes, done.run.verdict) == ({"test_half": "skipped"}, "INCONCLUSIVE")
