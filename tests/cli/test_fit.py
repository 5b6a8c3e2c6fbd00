import json

import numpy as np
import pytest

from tests.analysis.signals import chain

TIME_S = np.arange(2000) / 1000


@pytest.fixture
def recording(tmp_path):
    volts = chain(TIME_S, 0, [(0.2, 5, 0.1), (1.2, 1, 0.15)]) + np.random.default_rng(0).normal(0, 0.01, 2000)
    path = tmp_path / "scope.csv"
    header = "time [ms],count,<b>out</b> [V],idle [V]"
    np.savetxt(
        path, np.c_[TIME_S * 1000, np.arange(2000), volts, 0 * volts], "%.4f", ",", header=header, comments=""
    )
    return path


def segments(imdlab, *arguments):
    done = imdlab("fit", *arguments, "--json")
    assert done.code == 0, done.err
    return json.loads(done.out)["segments"]


def test_the_first_channel_in_volts_is_fitted(imdlab, recording):
    rise, fall = segments(imdlab, recording)
    assert (rise["start_s"], rise["tau_s"], rise["final_v"]) == pytest.approx((0.2, 0.1, 5), rel=0.005)
    assert abs(fall["tau_s"] - 0.15) < 4 * fall["tau_u_s"] < 0.002
    done = imdlab("fit", recording)
    assert "2 transients" in done.out
    assert "--channel chooses another" in done.err


def test_no_transient(imdlab, recording):
    assert segments(imdlab, recording, "--channel", 4) == []
    assert "no transient" in imdlab("fit", recording, "--channel", "IDLE").err


def test_the_plot_keeps_names_as_text(imdlab, recording, tmp_path):
    assert imdlab("fit", recording, "--plot", tmp_path / "fit.html").code == 0
    page = (tmp_path / "fit.html").read_text("utf-8")
    assert "&lt;b&gt;out" in page
    assert "<b>out" not in page
    assert '"name":"fitted"' in page


@pytest.mark.parametrize(
    ("options", "cause"), [(("--channel", "vx"), "vx"), (("--plot", "fit.png"), ".html")]
)
def test_bad_options_are_named(imdlab, recording, options, cause):
    done = imdlab("fit", recording, *options)
    assert (done.code, done.out) == (2, "")
    assert cause in done.err


def test_the_plot_never_replaces_the_recording(imdlab, recording):
    path = recording.rename(recording.with_suffix(".html"))
    before = path.read_bytes()
    assert imdlab("fit", path, "--plot", path).code == 2
    assert path.read_bytes() == before


def test_from_zero(imdlab, tmp_path):
    path = tmp_path / "rise.csv"
    path.write_text("t,v\n" + "".join(f"{t},{10 * (1 - 0.5**t)}\n" for t in range(1, 7)))
    (rise,) = segments(imdlab, path, "--from-zero")
    assert (rise["tau_s"], rise["final_v"]) == pytest.approx((1 / np.log(2), 10))


def test_the_100_measured_transients(imdlab, samples):
    found = segments(imdlab, samples / "rc-measured/arduino_rc_1M_1u_50runs.txt", "--time-unit", "ms")
    assert [one["tau_s"] for one in found[:2]] == pytest.approx([1.0251, 1.0246], abs=1e-4)
    assert [one["tau_s"] for one in found] == pytest.approx([1.025] * 100, abs=0.01)
    assert not any(one["warning"] for one in found)


def test_measured_scope_files(imdlab, samples):
    tek = segments(imdlab, samples / "rc-measured/tek_tbs1022_rc_TEK0000.CSV")
    assert [one["tau_s"] for one in tek] == pytest.approx([0.544e-3, 0.502e-3], rel=0.015)
    owon = segments(imdlab, samples / "rc-measured/owon_rc_10k_4n7.txt")
    assert [one["tau_s"] for one in owon] == pytest.approx([19.2e-6] * 13, rel=0.02)
