import numpy as np
import pytest

from lab.recording.store import open_run
from lab.theory.circuit import Circuit
from lab.theory.methods.switched_divider import SwitchedDivider
from procedures.low_voltage.loop import Model
from tests import spice
from tests.procedures.low_voltage import failed, files, run
from tests.rig import served

LADDER = [("top", "{}", "j{}", 500e3), ("arm", "j{}", "t{}", 400e3), ("tap", "t{}", "0", 11e3)]
QUICK = "monitors.switched-divider.circuit.dwell_s = 0.5\n"


def plan(folder, bench="", **fields):
    point = {
        "dut": "switched-divider",
        "voltage_v": 400,
        "rn_ohm": "100k",
        "cy_f": "1u",
        "readings": 1,
    } | fields
    return files(folder, "signal-level", "\n".join(f"{k} = {v!r}" for k, v in point.items()), QUICK + bench)


def test_the_default_plan_reads_100_kohm_without_high_voltage(tmp_path):
    finished, found, twin = run(tmp_path, "signal-level")
    assert (finished.exit_code, len(found)) == (0, 3)
    for name, point in found.items():
        assert point["imd_r"].measured == pytest.approx(100e3, rel=0.03)
        assert 0.002 < point["loop_delay_median"].measured < point["loop_delay"].measured <= 0.0131
        waveform = finished.tables(name, "waveform")["waveform"]
        assert 3 < max(np.abs(waveform[pole]).max() for pole in ("vp", "vn")) < 10
    assert twin.parts["instruments.output"].set_v == {"vp": 0, "vn": 0}


@pytest.mark.parametrize("fault", ["reads-high", "inverted-state", "blind-negative", "stale-counter"])
def test_a_defect_of_the_monitor_fails(tmp_path, fault):
    finished, found, _ = run(tmp_path, plan(tmp_path), fault)
    assert finished.exit_code == 1 and "imd_r" in failed(found)


def test_a_monitor_that_does_not_switch_fails_and_the_outputs_rest(tmp_path):
    path = plan(tmp_path, 'monitors.switched-divider.signals.state = { signal = "SwitchState", scale = 1e9 }')
    finished, _, twin = run(tmp_path, path)
    assert finished.exit_code == 1 and "has not switched" in finished.points[0].problem
    assert twin.parts["instruments.output"].set_v == {"vp": 0, "vn": 0}


def test_a_slow_loop_is_measured_and_the_monitor_is_not_judged(tmp_path):
    finished, found, _ = run(tmp_path, plan(tmp_path), "slow-output")
    (point,) = found.values()
    assert finished.exit_code == 3 and "too fast for the loop" in finished.info.message
    assert 0.08 < point["loop_delay"].measured <= 0.0911 and "imd_r" not in point


def test_the_delay_is_measured_in_real_time_too(imdlab, tmp_path):
    path = plan(tmp_path)
    with served(tmp_path, tmp_path / "bench.toml", "--fault", "slow-output") as twin:
        done = imdlab("run", path, "--bench", twin.path, "--yes", "--out", tmp_path / "run")
    found = {each.quantity: each.measured for _, each in open_run(tmp_path / "run").rows()}
    assert done.code == 3 and found["loop_delay"] >= found["loop_delay_median"] > 0.08


@pytest.mark.parametrize(
    ("bench", "message"), [("twin.gain_n = 1.05", "off its setting"), ("twin.gain_p = 0", "wiring")]
)
def test_outputs_that_are_not_as_set_are_the_benchs_fault(tmp_path, bench, message):
    finished, _, _ = run(tmp_path, plan(tmp_path, bench))
    assert finished.exit_code == 3 and message in finished.info.message


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"cy_f": "100n"}, "too fast for the loop: its time constant of 7.72 ms allows a delay of 1.93 ms"),
        ({"cy_f": "100u", "step_s": 0.2}, "its dwell_s of 0.5 s"),
        ({"voltage_v": 700}, "and is rated for 12 V"),
        ({"rp_ohm": "2k", "cy_f": "200u"}, "steps of 1 mV could move the reading"),
        ({"rn_ohm": "open"}, "give rp_ohm or rn_ohm"),
        ({"cy_f": 0}, "cy_f"),
    ],
)
def test_a_circuit_that_cannot_be_played_is_refused_before_a_run(imdlab, tmp_path, fields, message):
    done = imdlab("run", plan(tmp_path, **fields), "--out", tmp_path / "run")
    assert done.code == 2 and message in " ".join(done.err.split())
    assert not (tmp_path / "run").exists()


def test_the_benches_do_not_stand_in_for_each_other(imdlab, tmp_path):
    for name, bench in (
        ("contactor", "signal-level"),
        ("signal-level", "topologies"),
        ("campaign", "signal-level"),
    ):
        assert imdlab("run", name, "--bench", bench, "--out", tmp_path / "run").code == 2


def test_the_model_agrees_with_ngspice():
    method = SwitchedDivider(r_switched_ohm=500e3, r_arm_ohm=400e3, r_tap_ohm=11e3, dwell_s=0.3)
    netlist = [
        *spice.bus(400, 300e3, 100e3, 2e-6),
        *spice.switched("short", "p", "jp", 0.01, (1, 0), 0.3),
        *(f"R{n}{p} {a.format(p)} {b.format(p)} {ohm}" for p in "pn" for n, a, b, ohm in LADDER),
    ]
    reference = spice.simulate(netlist, 0.9, nodes=("tp", "tn"))
    model = Model.settled(Circuit(400, 300e3, 100e3, 2e-6), method, 0)
    for began_s in (0, 0.3, 0.6):
        model, time_s = model.switched(began_s), began_s + np.array([0.005, 0.1, 0.29])
        expected = [reference.at(node, time_s) for node in ("tp", "tn")]
        assert np.array(model.taps_v(time_s)) == pytest.approx(np.array(expected), rel=1e-3)
