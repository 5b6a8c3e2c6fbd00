"""Wrong plans and bench files are refused with their file and field, and leave nothing behind."""

import codecs

import pytest

from lab.api import open_run
from lab.bench.file import BUILT_IN, load_bench
from lab.run.plan import built_in, load_plan
from tests.rig import quick_bench, quick_plan

POINT = 'dut = "switching"\nvoltage_v = 800\n'


@pytest.fixture
def refused(imdlab, tmp_path):
    def run(points=POINT, bench="", *options):
        done = imdlab(
            "run",
            quick_plan(tmp_path, points),
            "--bench",
            quick_bench(tmp_path, bench),
            "--out",
            tmp_path / "run",
            *options,
        )
        assert (done.code, (tmp_path / "run").exists()) == (2, False), done
        return done.err

    return run


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        (POINT + "rp_ohms = 5", "points.1.rp_ohms: unknown field; did you mean rp_ohm?"),
        (POINT + 'cy_f = "2 MΩ"', "points.1.cy_f: '2 MΩ' is not a value such as 2.18uF"),
        (POINT + "cy_f = 2,18", "in quotes"),
        (POINT + "condition = “wet”", "straight quotes"),
        (POINT + "rp_ohm = 0", "points.1.rp_ohm: input should be greater than 0"),
        (POINT + "rp_ohm = []", "a list is empty"),
        (POINT + "rp_ohm = 300", "cannot make rp = 300 Ω"),
        (POINT + 'rp_ohm = "4k"', "rp 4 kΩ (channel 1003) would get up to 160 W, and is rated for 100 W"),
        ('dut = "switching"', "points.1.voltage_v: this field is required"),
        ('dut = "switching"\nvoltage_v = nan', "points.1.voltage_v"),
        ('dut = "switching"\nvoltage_v = [600, 1600]', "1600V cannot run on bench: the supply (max_v)"),
        ('dut = "pulse"\nvoltage_v = 1200', "the monitor pulse would get up to 1200 V"),
        ('dut = "puls"\nvoltage_v = 600', "no monitor 'puls'; did you mean pulse?"),
        (f'{POINT}id = "a"\n[[points]]\n{POINT}id = "a"', "two points have the id a"),
    ],
)
def test_a_wrong_plan(refused, points, cause):
    message = refused(points)
    assert "plan.toml" in message
    assert cause in message


@pytest.mark.parametrize(
    ("bench", "cause"),
    [
        ("version = 2", "this imdlab reads version 1"),
        (
            "supply.max_earth_v = 400",
            "pole to earth (max_earth_v) would get up to 800 V, and is rated for 400 V",
        ),
        ('supply.driver = "ea-ps1000"', "did you mean ea-ps10000?"),
        ('meter.driver = "ea-ps10000"', "meter.driver: ea-ps10000 is not a driver for this role"),
        (
            'supply.resource = "TCPIP::127.0.0.1::9::SOCKET"',
            "supply.resource: a simulated bench takes no address",
        ),
        ("twin = false", "supply.resource: this names the twin"),
        ('daq.dbc = "missing.dbc"\ndaq.signals = {}', "missing.dbc"),
        ("rack.rp.connect = 1001", "rack: channel 1001 is given two jobs"),
        ("rack.rp.live = true", "only fault_p and fault_n"),
        ("rack.rp.max_w = [1, 2]", "rack.rp: max_w has 2 entries for 16 channels"),
        ("monitors.pulse.circuit.u_pulse_v = -1", "monitors.pulse.circuit.u_pulse_v"),
        ("meter.calibration_due = 2020-01-31", "the calibration of meter was due on 2020-01-31"),
        ('twin.parts.rp = { 3M = "1M" }', "twin.parts.rp.3M"),
    ],
)
def test_a_wrong_bench_file(refused, bench, cause):
    assert cause in refused(POINT, bench)


def test_a_fault_that_the_twin_does_not_have(refused):
    assert "did you mean no-alarm?" in refused(POINT, "", "--fault", "no-alarms")


def test_the_supplys_limit_to_earth_has_no_default(imdlab, tmp_path):
    (path := tmp_path / "bench.toml").write_text(
        (BUILT_IN / "sim.toml").read_text().replace("max_earth_v", "#")
    )
    assert "bench.toml: supply.max_earth_v: this field is required" in imdlab("run", "--bench", path).err


def test_an_overdue_calibration_can_be_overridden_on_the_record(imdlab, tmp_path):
    bench = quick_bench(tmp_path, "meter.calibration_due = 2020-01-31")
    done = imdlab(
        "run",
        quick_plan(tmp_path),
        "--bench",
        bench,
        "--out",
        tmp_path / "run",
        "--overdue-calibration",
        "a trial",
    )
    assert done.code == 0
    assert open_run(tmp_path / "run").info.warnings[0].endswith("used all the same: a trial")


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("2.18uF", "2,18 µF").encode("cp1252"),
        lambda text: (
            text.replace("rp_ohm", "Rp_Ohm")
            .replace('"pulse"', '"Pulse "')
            .replace(" = ", "\u00a0= ")
            .encode()
        ),
    ],
)
def test_files_as_people_save_them(tmp_path, saved):
    (plan := tmp_path / "campaign.toml").write_bytes(saved(built_in()["campaign"].read_text()))
    assert load_plan(plan).steps == load_plan("campaign").steps
    (bench := tmp_path / "sim.toml").write_bytes(saved((BUILT_IN / "sim.toml").read_text()))
    assert load_bench(bench).methods == load_bench("sim").methods
    assert load_bench(bench).settings("rack") == load_bench("sim").settings("rack")


def test_files_that_refer_to_themselves(imdlab, tmp_path):
    (path := tmp_path / "loop.toml").write_text('include = ["loop.toml"]')
    assert "includes itself" in imdlab("run", path).err
    path.write_text('extends = "loop.toml"')
    assert "extends itself" in imdlab("run", "--bench", path).err
