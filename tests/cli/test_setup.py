"""`imdlab init`, `doctor` and `list`, and `run --dry-run`."""

import re
import socket
from datetime import date, timedelta
from importlib.metadata import EntryPoint, EntryPoints
from types import SimpleNamespace

import pytest

from lab.bench.file import load_bench
from lab.bench.lock import BenchLock
from lab.twin.twin import Twin
from tests.rig import quick_bench, quick_plan


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def twins(monkeypatch):
    made = []
    monkeypatch.setattr("lab.twin.launch.Twin", lambda *given: made.append(Twin(*given)) or made[-1])
    return made


def fill_in(path, interface, resource, more=""):
    text = path.read_text(encoding="utf-8").replace("<interface>", interface).replace("<channel>", "imdlab")
    text = text.replace("TCPIP::<address>::5025::SOCKET", resource).replace("<volts>", "1500")
    path.write_text(text + more, encoding="utf-8")


def problems(done):
    return re.findall(r"(?m)^PROBLEM  ([^:]+):", done.out)


@pytest.fixture
def switched_off(imdlab, tmp_path):
    """A real bench whose instruments do not answer: their address is a port of ours that does not listen."""
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        imdlab("init")
        fill_in(tmp_path / "bench.toml", "virtual", f"TCPIP::127.0.0.1::{port.getsockname()[1]}::SOCKET")
        yield tmp_path / "bench.toml"


def test_the_first_files_connect_to_nothing_until_they_are_filled_in(imdlab, tmp_path, monkeypatch):
    monkeypatch.setattr(socket, "socket", None)
    assert imdlab("init").code == 0
    assert not re.search(r"(?m)^(extends|\[twin)", (tmp_path / "bench.toml").read_text(encoding="utf-8"))
    assert imdlab("run", "plan.toml", "--bench", "bench.toml", "--yes").code == 2
    done = imdlab("doctor", "--bench", "bench.toml")
    assert done.code == 2
    left = "can.interface can.channel supply.resource supply.max_earth_v meter.resource rack.resource"
    assert re.findall(r'(\S+) = "', done.out) == left.split()


@pytest.mark.parametrize("flags", [(), ("--manual",)])
def test_the_first_files_run_once_they_are_filled_in(imdlab, tmp_path, monkeypatch, flags):
    monkeypatch.setattr("lab.report.html.write", lambda *_: None)
    imdlab("init", *flags)
    fill_in(tmp_path / "bench.toml", "imdlab-twin", "twin", "[twin]\noperator = true\n")
    assert imdlab("doctor", "plan.toml", "--bench", "bench.toml").code == 0
    plan = tmp_path / "plan.toml"
    plan.write_text(
        plan.read_text().rpartition("[[points]]")[0].replace("[600, 800]", "600").replace("= 60 ", "= 9 ")
    )
    done = imdlab("run", "plan.toml", "--bench", "bench.toml")
    assert done.code == 0 and "1 of 1 points passed" in done.out


def test_init_never_overwrites(imdlab, tmp_path):
    (tmp_path / "bench.toml").write_text("mine")
    assert "Kept bench.toml" in imdlab("init").out and (tmp_path / "plan.toml").exists()
    (tmp_path / "plan.toml").write_text("mine too")
    assert imdlab("init").code == imdlab("init", "plan.toml").code == 2
    assert [(tmp_path / name).read_text() for name in ("bench.toml", "plan.toml")] == ["mine", "mine too"]


def test_doctor_switches_nothing(imdlab, twins, tmp_path):
    done = imdlab("doctor")
    assert done.code == 0 and "SIMULATED" in done.out and "34465A" in done.out
    assert "about 1000 samples a second" in done.out
    assert not twins[0].events and not twins[0].parts["rack"].coils and not [*tmp_path.iterdir()]


def test_doctor_finds_every_problem_and_says_how_to_mend_each(imdlab, tmp_path, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=1e6))
    soon = date.today() + timedelta(10)
    more = f"""twin.faults = ["open-interlock"]
        supply = {{ calibration_due = 2001-02-03, max_earth_v = 400 }}
        meter.calibration_due = {soon}"""
    done = imdlab("doctor", "campaign", "--bench", quick_bench(tmp_path, more))
    assert done.code == 3 and problems(done) == ["interlock", "supply", "plan", "disk"]
    assert len(re.findall(r"(?m)^PROBLEM.*\n +To mend: \w", done.out)) == 4 and "due in 10 days" in done.out


def test_doctor_warns_of_a_live_bus(imdlab, monkeypatch):
    monkeypatch.setattr("lab.twin.inputs.Source.emf_v", 800.0)
    monkeypatch.setattr("lab.twin.inputs.Source.drive", lambda *_: None)
    done = imdlab("doctor")
    assert "bus" in problems(done) and "DANGER: the DAQ reads 800 V" in done.out and "imdlab safe" in done.out


def test_doctor_goes_on_when_nothing_answers(imdlab, switched_off, monkeypatch):
    monkeypatch.setattr("lab.cli.setup.probe._LISTEN_S", 0.2)
    BenchLock(load_bench(switched_off)).latch("812 V remain")
    done = imdlab("doctor", "--bench", switched_off)
    assert done.code == 3 and problems(done) == ["latch", "supply", "meter", "rack", "can", "daq"]
    assert "ok       disk" in done.out and "812 V remain" in imdlab("doctor", "--bench", switched_off).out


def test_doctor_leaves_a_bench_in_use_alone(imdlab, switched_off):
    (lock := BenchLock(load_bench(switched_off))).take()
    done = imdlab("doctor", "--bench", switched_off)
    lock.release()
    assert done.code == 3 and problems(done) == ["lock"] and "ok       disk" in done.out


def test_list_shows_what_is_there_beside_a_plugin_that_does_not_load(imdlab, tmp_path, monkeypatch):
    (tmp_path / "broken_plugin.py").write_text("raise RuntimeError('no [dongle]')")
    monkeypatch.syspath_prepend(tmp_path)
    entries = {"broken": "broken_plugin:Driver", "manual": "instruments.by_hand:Manual"}
    found = EntryPoints(EntryPoint(name, value, "") for name, value in entries.items())
    monkeypatch.setattr("lab.cli.setup.catalogue.entry_points", lambda group: found)
    done = imdlab("list")
    assert done.code == 0
    for row in (
        r"campaign +The thesis's.*\(12 points\)",
        r"thesis-rig +Declared like sim",
        r"broken +CANNOT BE LOADED: no \[dongle\]",
        r"manual +A rack, a meter or a supply",
        r"wrong-reference +the monitor's",
        r"misdialled +on a manual rack",
        r"slow-efuse +the contactor's eFuse",
    ):
        assert re.search(rf"(?m)^  {row}", done.out)


def test_a_dry_run_lists_steps_duration_and_stress_and_touches_nothing(imdlab, twins, tmp_path):
    done = imdlab("run", "--dry-run", "--bench", "manual")
    assert done.code == 0 and not twins and not [*tmp_path.iterdir()]
    assert len(re.findall(r"(?m)^  (switching|pulse)-", done.out)) == 12 and "Duration: 12 min" in done.out
    assert "A person is needed for: meter, rack." in done.out
    # 1000 V and the pulse's 35 V across 100 kΩ
    assert re.search(r"rp 100 kΩ +10\.71 W +100 W +11 % +pulse-unbalanced-1000V", done.out)


def test_a_dry_run_shows_what_is_exceeded_and_refuses_as_the_run_would(imdlab, tmp_path):
    done = imdlab(
        "run", quick_plan(tmp_path, 'dut = "switching"\nvoltage_v = 1000\nrp_ohm = "8k"'), "--dry-run"
    )
    assert done.code == 2 and re.search(r"125 W +100 W +125 % EXCEEDED", done.out)
    assert "is rated for 100 W" in done.err


def test_safe_says_safe_only_of_a_bench_that_was_named_and_is_no_built_in_twin(imdlab):
    unnamed, twin = imdlab("safe"), imdlab("safe", "--bench", "sim")
    assert (unnamed.code, unnamed.out, "nothing was switched off" in unnamed.err) == (2, "", True)
    assert (twin.code, "SAFE" in twin.out, "No hardware was touched" in twin.out) == (0, False, True)
