"""The campaign with each further driver in place of the default one, by the bench file alone."""

import importlib.util
from collections import deque

import pytest

from lab.recording.store import open_run
from tests.rig import quick_bench, quick_plan, run_procedure, served

TABLES = {
    "meter": 'meter.driver = "keithley-dmm6500"\n',
    "rack": 'rack.driver = "modbus-relays"\n',
    "scan": 'daq = { driver = "keysight-daq970a", resource = "twin", divider = 200, rate_hz = 100 }\n',
    "ni": 'daq = { driver = "ni-daqmx", resource = "twin", divider = 200 }\n',
}
MODELS = {"meter": "DMM6500,TWIN", "rack": "relay board TWIN", "scan": "DAQ970A,TWIN", "ni": "TWIN stand-in"}


def identities(folder):
    return " ".join(open_run(folder).info.identities.values())


@pytest.mark.parametrize("name", TABLES)
def test_the_campaign_passes(name, imdlab, tmp_path):
    plan = tmp_path / "plan.toml"
    plan.write_text(
        'procedure = "campaign"\n[[points]]\ndut = ["switching", "pulse"]\nvoltage_v = 800\n'
        'rp_ohm = "100k"\nrn_ohm = "1M"\ncy_f = "2.18uF"\nduration_s = 24'
    )
    (bench := tmp_path / "bench.toml").write_text(f'extends = "sim"\n{TABLES[name]}')
    finished = imdlab("run", plan, "--bench", bench, "--out", tmp_path / "run")
    assert finished.code == 0, finished
    assert MODELS[name] in identities(tmp_path / "run")


def test_the_campaign_passes_on_all_their_sockets_in_real_time(imdlab, tmp_path):
    names = ("meter", "rack", "scan")
    with served(tmp_path, quick_bench(tmp_path, "".join(TABLES[name] for name in names))) as twin:
        finished = imdlab(
            "run", quick_plan(tmp_path), "--bench", twin.path, "--yes", "--out", tmp_path / "run"
        )
        assert finished.code == 0, finished
        assert twin.state()["unsafe"] == []
    assert all(MODELS[name] in identities(tmp_path / "run") for name in names)


@pytest.mark.parametrize("name", ["scan", "ni"])
@pytest.mark.parametrize(
    ("trouble", "cause"), [("overflow", "overflowed"), ("door", "interlock loop opened")]
)
def test_trouble_while_live_ends_the_run_with_a_proved_discharge(name, trouble, cause, tmp_path):
    def measure(bench, point, record):
        twin, daq = bench.site.twin, bench.site.twin.parts["daq"]
        with bench.energised(800, settle=False):
            if trouble == "door":
                twin.interlock_closed = False
            elif name == "scan":
                daq.memory = deque(daq.memory, maxlen=400)
                bench.site.clock.sleep(1.5)
            else:
                daq.task.size = 1000
                bench.site.clock.sleep(1.5)
            bench.wait(5)

    run, watcher = run_procedure(tmp_path, measure, TABLES[name])
    assert run.exit_code == 3
    assert cause in run.info.message
    assert watcher.states[-3:] == ["LIVE", "DISCHARGING", "SAFE"]
    assert not watcher.twin.live


REAL = """
supply = { driver = "ea-ps10000", resource = "TCPIP::127.0.0.1::1::SOCKET", max_v = 1500, max_earth_v = 1500 }
[daq]
driver = "ni-daqmx"
max_v = 2000
divider = 200
rate_hz = 1000
input_ohm = "10M"
accuracy_v = 1
"""


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f'extends = "sim"\n{TABLES["ni"].replace("twin", "Dev1")}', "a simulated bench takes no address"),
        (f'{REAL}resource = "twin"', "daq.resource: this names the twin"),
        (f'twin.control = "TCPIP::127.0.0.1::1::SOCKET"{REAL}resource = "Dev1"', "cannot join a simulated"),
        (f'{REAL}resource = "<device>"', "not an input such as Dev1/ai0"),
        (f'extends = "sim"\n{TABLES["scan"].replace("= 100", "= 1000")}', "at 5 to 112 Hz"),
        (f'extends = "sim"\n{TABLES["scan"].replace("200", "2")}', "divider: it leaves 1000 V"),
        (f'extends = "sim"\n{TABLES["scan"].replace("}", ", channels.u = 101 }")}', "input of their own"),
    ],
)
def test_an_unsound_bench_is_refused(text, cause, imdlab, tmp_path):
    (bench := tmp_path / "bench.toml").write_text(text)
    finished = imdlab("run", "--bench", bench, "--yes", "--out", tmp_path / "run")
    assert (finished.code, cause in finished.err) == (2, True), finished


def test_the_stand_in_cannot_be_served(imdlab, tmp_path):
    finished = imdlab(
        "sim", "serve", "--bench", quick_bench(tmp_path, TABLES["ni"]), "--write-bench", tmp_path / "b"
    )
    assert (finished.code, "no socket to serve" in finished.err) == (2, True)


@pytest.mark.parametrize(
    ("module", "text"),
    [("pymodbus", f'extends = "sim"\n{TABLES["rack"]}'), ("nidaqmx", f'{REAL}resource = "Dev1"')],
)
def test_a_missing_extra_is_named(module, text, imdlab, tmp_path, monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None if name == module else find(name))
    (bench := tmp_path / "bench.toml").write_text(text)
    finished = imdlab("run", "--bench", bench, "--out", tmp_path / "run")
    assert (finished.code, f"`pip install {module}`" in finished.err) == (2, True)
