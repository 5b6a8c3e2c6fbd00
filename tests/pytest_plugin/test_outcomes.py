"""What becomes of a user's test: in pytest, in the run, and on the bench."""

import math

import pytest

HELD = """
        @pytest.fixture
        def live(bench):
            with bench.energised(500):
                yield bench
"""


def test_checks_assertions_and_mistakes_each_have_their_outcome(run_tests):
    done = run_tests("""
        def test_within(bench, record):
            bench.use("pulse")
            with bench.energised(600):
                record.check("u", bench.capture(1).u.mean(), "V", low=599, high=601, source="us")
        def test_starts_clean(bench):
            assert bench.rack.wiring.monitor is None
        def test_outside(record):
            record.check("r", 5e3, "ohm", low=1e5)
            record.info("went_on", 1, "")
        def test_absent(record):
            record.check("r", None, "ohm", low=1e5)
        def test_assertion(bench):
            assert 1 == 2
        def test_mistake(bench):
            1 / 0
        def test_over_the_rating(bench):
            with bench.energised(5000):
                pass
        @pytest.fixture
        def checks_late(record):
            yield
            record.check("late", 2, "V", high=1)
        def test_late(checks_late):
            pass
        @pytest.mark.skip
        def test_skipped(bench):
            pass
        def test_skips_itself(bench):
            pytest.skip("not today")
        def test_asks_late(request):
            request.getfixturevalue("record").check("u", 1, "V", high=2)
        def test_no_bench():
            pass
    """)
    points = {point.id.removeprefix("test_user."): point for point in done.run.points}
    assert {name: (done.outcomes[name], point.verdict) for name, point in points.items()} == {
        "test_within": ("passed", "pass"),
        "test_starts_clean": ("passed", "pass"),
        "test_outside": ("failure", "fail"),
        "test_absent": ("failure", "error"),
        "test_assertion": ("failure", "fail"),
        "test_mistake": ("failure", "error"),
        "test_over_the_rating": ("failure", "error"),
        "test_late": ("error", "fail"),
        "test_skips_itself": ("skipped", "info"),
        "test_asks_late": ("passed", "pass"),
    }
    assert (done.code, done.run.verdict) == (1, "FAIL")
    assert "r is 5 kΩ, limits at least 100 kΩ" in done.text and "SIMULATED" in done.text
    assert done.run.info.warnings == ["pytest skipped these tests: test_user.test_skipped"]
    assert [found.quantity for found in points["test_outside"].measurements] == ["r", "went_on"]
    assert (points["test_within"].dut, points["test_within"].voltage_v) == ("pulse", 600)
    assert math.isnan(points["test_outside"].voltage_v)
    told = done.properties("test_within")
    assert float(told["u"]) == pytest.approx(600, abs=0.5)
    assert (told["u.low"], told["u.high"], told["u.source"], told["simulated"]) == (
        "599",
        "601",
        "us",
        "true",
    )
    assert "iso175" in told["monitors.pulse"] and told["run"] == str(done.folder / "run")


@pytest.mark.parametrize(
    "test",
    [
        "def test_first(bench): trip(bench)",
        "@pytest.mark.xfail\n        def test_first(bench): trip(bench)",
        "def test_first(bench): caught(bench)",
        "def test_first(bench): caught(bench); pytest.skip()",
        "def test_first(bench): caught(bench); trip(bench)",
        "def test_first(live): live.site.twin.interlock_closed = False; live.wait(2)",
    ],
)
def test_a_trip_is_an_error_and_ends_the_use_of_the_bench(run_tests, test):
    done = run_tests(f"""{HELD}
        def trip(bench):
            bench.site.twin.interlock_closed = True
            with bench.energised(500):
                bench.site.twin.interlock_closed = False
                bench.wait(2)
        def caught(bench):
            with pytest.raises(Exception):
                trip(bench)
        {test}
        def test_next(bench): pass
        def test_no_bench(): pass
    """)
    assert done.outcomes == {"test_first": "error", "test_next": "error", "test_no_bench": "passed"}
    assert (done.code, done.run.verdict) == (1, "SAFETY TRIP")
    events = list(done.run.events().text)
    assert events[-1] != "LIVE" and "SAFE" in events[events.index("LIVE at 500 V") :]
    assert len(done.run.waveform("test_user.test_first").query("u > 400")) < 1500  # it was on only once


def test_a_bench_that_a_fixture_holds_live_is_safe_before_a_failure_is_shown(run_tests):
    done = run_tests(f"""{HELD}
        @pytest.fixture
        def inner(live):
            yield
            assert not live.site.twin.live
        def test_fails(inner): assert False
        def test_next(live): assert live.site.twin.live
    """)
    assert [case.find("error") for case in done.cases] == [None, None]
    assert done.outcomes == {"test_fails": "failure", "test_next": "passed"}


def test_ctrl_c_with_a_live_fixture_ends_safe(run_tests):
    done = run_tests(f"""{HELD}
        import signal
        def test_first(live): signal.raise_signal(signal.SIGINT)
        def test_next(bench): pass
    """)
    assert (done.code, done.run.verdict) == (pytest.ExitCode.INTERRUPTED, "INTERRUPTED")
    assert done.run.waveform("test_user.test_first").u.iloc[-1] < 60


def test_stopping_at_the_first_failure_leaves_an_incomplete_run(run_tests):
    done = run_tests("def test_a(): assert False\ndef test_b(bench): pass", "-x")
    assert done.code == 1 and not (done.folder / "run").exists()
    done = run_tests("def test_a(bench): pass\ndef test_b(): assert False\ndef test_c(bench): pass", "-x")
    assert (done.code, done.run.verdict) == (1, "INTERRUPTED")


def test_any_names_become_distinct_points(run_tests):
    done = run_tests("""
        @pytest.mark.parametrize("x", ["a/b", "a b", "a-b", "<b>=1\\0", "Ω" * 300, "Ω" * 301, ".", ""])
        def test_über(record, x, monkeypatch, tmp_path):
            monkeypatch.chdir(tmp_path)
            record.check("=n/1", len(x), "", low=0)
        class TestGroup:
            def test_über(self, bench): pass
    """)
    assert (done.code, done.run.verdict) == (0, "PASS")
    assert [point.measurements[0].measured for point in done.run.points] == [3, 3, 3, 6, 300, 301, 1, 0, 1]
