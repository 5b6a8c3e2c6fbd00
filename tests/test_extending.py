"""The examples of docs/extending.md, as a user copies them."""

import shutil
import sys

import pytest

from lab import api
from tests.instruments.transcript import transcript
from tests.manual import DOCS, copy_examples, install

OWN_DBC = """VERSION ""
BS_:
BU_: IMD
BO_ 801 Insulation: 8 IMD
 SG_ IMD_R_iso : 7|24@0+ (0.1,0) [0|0] "kOhm" Vector__XXX
 SG_ IMD_Meas_Counter : 31|4@0+ (1,0) [0|0] "" Vector__XXX
 SG_ IMD_Iso_Alarm : 32|1@0+ (1,0) [0|0] "" Vector__XXX
 SG_ IMD_Iso_Warning : 33|1@0+ (1,0) [0|0] "" Vector__XXX
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    copy_examples("extending.md", tmp_path)
    return tmp_path


@pytest.fixture
def installed(folder, monkeypatch):
    install(folder / "mylab", monkeypatch)
    yield
    for name in ("mylab_checks", "mylab_chamber"):
        sys.modules.pop(name, None)


def test_a_users_own_procedure_and_driver_run_by_entry_point(imdlab, folder, installed):
    bench = folder / "warm-bench.toml"
    with transcript(api.ScpiDriver, [("*IDN?", "Example,Chamber,7,1.0"), ("MEAS:TEMP?", "41.5")]) as chamber:
        bench.write_text(
            bench.read_text().replace("TCPIP::<chamber>::5025::SOCKET", chamber.settings.resource)
        )
        done = imdlab("run", "warm.toml", "--bench", bench, "--out", "run")
    assert done.code == 0, done
    run = api.open_run("run")
    found = run.results().set_index("quantity").measured
    assert (
        found["temperature"] == 41.5 and run.info.identities["instruments.chamber"] == "Example,Chamber,7,1.0"
    )
    assert found["r"] == pytest.approx(1 / (1 / 500e3 + 2 / 10e6), rel=0.01)


@pytest.mark.parametrize("third_party", [False, True])
def test_a_monitor_needs_only_a_dbc_and_a_signal_map(imdlab, folder, request, third_party):
    if third_party:
        shutil.copy(request.getfixturevalue("samples") / "dbc/EV4_Vehicle_Bus.dbc", "vehicle.dbc")
    else:
        (folder / "vehicle.dbc").write_text(OWN_DBC)
    done = imdlab("run", "my-campaign.toml", "--bench", "my-bench.toml", "--out", "run")
    assert done.code == 0, done
    run, true_ohm = api.open_run("run"), 1 / (1 / 200e3 + 1 / 1e6 + 2 / 10e6)
    assert list(run.results().query("quantity == 'imd_r'").measured) == pytest.approx(
        [true_ohm] * 2, rel=0.01
    )
    frames = run.frames("board-800V")
    data = frames[frames.id == (0x18FF01F4 if third_party else 801)].data.iloc[-1]
    on_the_wire = int.from_bytes(data[:2], "little") * 1000 if third_party else int.from_bytes(data[:3]) * 100
    assert on_the_wire == pytest.approx(true_ohm, rel=0.01)


def test_every_public_name_is_documented():
    table = (DOCS / "extending.md").read_text(encoding="utf-8").partition("## The public API")[2]
    assert [name for name in api.__all__ if f"`{name}`" not in table and f"`{name}(" not in table] == []


def test_a_copy_of_the_campaign_runs_in_a_users_package(imdlab, folder, installed):
    shutil.copy(DOCS.parent / "procedures/campaign.py", "mylab/mylab_checks.py")
    point = '[[points]]\ndut = "switching"\nvoltage_v = 800\nrp_ohm = "1M"\ncy_f = "1uF"\nduration_s = 20\n'
    for name in ("warm-reading", "campaign"):
        (folder / "plan.toml").write_text(f'procedure = "{name}"\n{point}')
        assert imdlab("run", "plan.toml", "--out", name).code == 0
    assert (folder / "warm-reading/results.csv").read_text() == (folder / "campaign/results.csv").read_text()
