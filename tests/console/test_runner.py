"""The runner in this process's main thread, worked over HTTP from another."""

import signal
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from urllib.parse import urlsplit

import pytest

from lab.bench.file import load_bench
from lab.bench.lock import BenchLock
from lab.console import runner as runners
from lab.console.actions import Actions
from lab.console.server import Server
from lab.console.waveform import Waveform
from lab.errors import NotSafe
from tests.console.driving import Client
from tests.rig import quick_bench, quick_plan, start, until


@pytest.fixture
def operate(folder, monkeypatch):
    """Serve until `script(client)` is done, and then send a signal. Returns the exit code and the runs."""
    monkeypatch.setattr("lab.console.catalogue.built_in", list)

    def run(bench, script, ending=signal.SIGINT):
        runs, over = [], threading.Event()
        runner = runners.Runner(load_bench(bench), runs.append)
        server = Server(Actions(runner, str(bench)), "127.0.0.1", 0)

        def work():
            try:
                until(lambda: signal.getsignal(ending) is not ignore)
                script(Client(server.url))
            finally:
                signal.raise_signal(ending)
                if not over.wait(60):
                    signal.raise_signal(ending)
                    pytest.fail("one signal did not end the console")

        before = signal.signal(ending, ignore := lambda *_: None)
        try:
            with server.serving(), ThreadPoolExecutor(1) as pool:
                worked, code = pool.submit(work), runner.serve()
                over.set()
                worked.result()
        finally:
            signal.signal(ending, before)
        return code, runs

    return run


def ended(client):
    return client.when(lambda state: not state["running"])["run"]


@pytest.mark.parametrize("name", [name for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)])
def test_a_signal_ends_a_live_run_safely_and_then_the_console(operate, name):
    def script(client):
        client.begin("long.toml")
        client.shows("LIVE")

    code, (run,) = operate("bench.toml", script, getattr(signal, name))
    assert (code, run.verdict) == (130, "INTERRUPTED")
    assert name.replace("SIGINT", "Ctrl-C") in run.info.message
    events = list(run.events().text)
    assert any("discharge proved" in text for text in events[events.index("LIVE at 800 V") :])


def test_a_stalled_page_does_not_hold_up_a_run(operate, folder, monkeypatch):
    drawing, release = threading.Event(), threading.Event()
    monkeypatch.setattr(Waveform, "_draw", lambda _: [drawing.set(), release.wait(90)])

    def script(client):
        place = urlsplit(client.url)
        state = f"GET /state?{place.query} HTTP/1.1\r\nHost: {place.netloc}\r\n\r\n"
        with ExitStack() as links:
            links.callback(release.set)
            client.begin()
            until(lambda: list(folder.glob("results/*/journal")) or list(folder.glob("results/*/run.h5")))
            for sent in ("", "GET /sta", "POST /stop HTTP/1.1\r\nContent-Length: 9\r\n\r\n", state, state):
                link = links.enter_context(socket.create_connection((place.hostname, place.port)))
                link.sendall(sent.encode())
            until(drawing.is_set)
            until(lambda: list(folder.glob("results/*/report.html")))
        assert ended(client)["verdict"] == "PASS"

    operate("bench.toml", script)


def test_a_stopped_run_can_be_finished_from_the_list(operate, folder):
    quick_plan(folder, 'dut = "switching"\nvoltage_v = [600, 800]')
    quick_bench(folder, 'twin.speed = 1000\nmeter.driver = "manual"\nmeter.calibration_due = 2020-01-01')

    def script(client):
        assert "meter" in client.get("lists")["overdue"][0]
        client.begin()
        refused = ended(client)
        assert refused["verdict"] == "NOT STARTED" and "calibration" in refused["message"]
        client.begin(serial="A1", overdue="a trial")
        client.when(lambda state: state["prompt"])
        client.send("stop", {})
        client.begin(f"resume:{ended(client)['report']}", operator="night shift", overdue="a trial")
        client.answer_until()
        assert [run["verdict"] for run in client.get("lists")["runs"]] == ["PASS"]

    _, (first, second) = operate("bench.toml", script)
    assert (first.verdict, first.path) == ("INTERRUPTED", second.path)
    assert second.info.details == {"serial": "A1", "operator": "night shift"}


def test_stop_without_a_run_proves_the_bench_for_as_long_as_a_page_looks(operate, twin, monkeypatch):
    lock = BenchLock(load_bench(twin.path))

    def script(client):
        assert client.get()["banner"]["state"] == "UNKNOWN"
        client.send("stop", {})
        client.shows("SAFE")
        assert not lock.acquire()  # nobody else can energise a bench that is shown as SAFE
        monkeypatch.setattr(runners, "ABSENT_S", 0)
        assert lock.acquire(60)
        assert client.get()["banner"]["state"] == "UNKNOWN"
        lock.release()

    assert operate(twin.path, script) == (130, [])


def test_a_twin_is_marked_though_its_file_says_real_and_imdlab_safe_gets_the_bench(operate, twin, folder):
    (folder / "real.toml").write_text(f"extends = '{twin.path}'\nsimulated = false\ntwin = false")

    def script(client):
        assert not client.get()["simulated"]
        client.send("stop", {})
        client.when(lambda state: state["banner"]["state"] == "SAFE" and state["simulated"])
        with start("safe", "--bench", "real.toml") as safe:
            until(lambda: client.get() and safe.poll() is not None)
            assert safe.returncode == 0 and "stays latched" not in safe.stdout.read()
        assert client.shows("UNKNOWN")["simulated"]

    operate("real.toml", script)


def test_stop_switches_off_under_another_holder_and_never_clears_a_latch(operate, twin):
    lock = BenchLock(file := load_bench(twin.path))
    _, host, port, _ = file.settings("supply").resource.split("::")

    def switched_on():
        """The supply admits one client, and the console may not have left yet."""
        with suppress(ConnectionError), socket.create_connection((host, int(port)), 60) as supply:
            supply.sendall(b"SYST:LOCK ON\nVOLT 500\nCURR 1\nPOW 500\nOUTP ON\n*IDN?\n")
            return supply.recv(100) and until(lambda: twin.state()["output_on"])

    def script(client):
        for holder in (True, False):
            assert lock.acquire(60)
            until(switched_on)
            if not holder:
                lock.release()
            client.send("stop", {})
            shown = client.when(lambda state: not state["stopping"])["banner"]
            assert shown["state"] == "LATCHED" and "imdlab safe" in shown["text"]
            assert not twin.state()["live"]
            lock.release()
        client.begin()
        assert "latched" in ended(client)["message"]
        with pytest.raises(NotSafe):
            lock.check_latch()
        lock.unlatch()
        client.shows("UNKNOWN")

    assert operate(twin.path, script)[1] == []


def test_a_rack_that_does_not_answer_is_never_safe(operate, twin, folder):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"TCPIP::127.0.0.1::{closed.getsockname()[1]}::SOCKET"
        (folder / "cut.toml").write_text(f"extends = '{twin.path}'\nsupply.resource = '{address}'")

        def script(client):
            client.send("stop", {})
            state = client.when(lambda state: state["problem"])
            assert state["banner"]["state"] in ("UNKNOWN", "LATCHED") and "supply" in state["problem"]

        operate("cut.toml", script)
