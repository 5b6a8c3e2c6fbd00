"""The guards and the lists. Nothing serves the runner here, so an order that is taken only waits."""

import socket
from urllib.parse import urlsplit

import pytest

from lab.bench.file import load_bench
from lab.console.actions import Actions
from lab.console.runner import Runner
from lab.console.server import Server
from tests.console.driving import Client

START = {"plan": "plan.toml", "confirmed": True}
PAGES = ("", "state", "lists", "page/console.js", "runs/old/report.html")
ROUTES = {**dict.fromkeys(PAGES), "start": START, "stop": {}, "answer": {"number": 1}}


@pytest.fixture
def client(folder, monkeypatch):
    monkeypatch.setattr("lab.console.catalogue.built_in", lambda: ["campaign"])
    (folder / "results/old").mkdir(parents=True)
    (folder / "results/old/report.html").write_text("a report")
    (folder / "results/old/run.h5").write_text("damaged")
    server = Server(Actions(Runner(load_bench("bench.toml"), print), "bench.toml"), "127.0.0.1", 0)
    with server.serving():
        yield Client(server.url)


def test_every_route_needs_the_token_our_host_and_our_origin(client):
    place = urlsplit(client.url)
    wrongs = [{"query": query} for query in ("", "token=", "token=%C3%A9", place.query[:-1])]
    wrongs += [{"Origin": origin} for origin in ("http://example.test", "null", "http://127.0.0.1:1")]
    wrongs += [{"Host": f"example.test:{place.port}", "Origin": f"http://example.test:{place.port}"}]
    wrongs += [{"Host": "127.0.0.1.example.test"}]
    for path, order in ROUTES.items():
        for wrong in wrongs:
            status, text = client.send(path, order, **wrong)
            assert status == 403 and place.query[6:] not in text, (path, wrong)
    assert not client.get()["running"] and not client.get()["stopping"]
    own = {"Host": f"localhost:{place.port}", "Origin": f"http://localhost:{place.port}"}
    assert [client.send(path, order, **own)[0] for path, order in ROUTES.items()] == [200] * 7 + [409]


def test_only_listed_files_are_served_and_a_link_gives_no_order(client, folder):
    (folder / "report.html").write_text("private")
    (folder / "results/old/notes.txt").write_text("private")
    for path in (
        *(f"runs/{run}/report.html" for run in ("..", "%2e%2e", "old%2f..%2f..", "old%5c..%5c..", "%00")),
        "runs/old/notes.txt",
        "runs/old/..%2f..%2fplan.toml",
        "page/..%2fserver.py",
        "stop",
    ):
        assert client.send(path)[0] == 404, path
    assert not client.get()["stopping"]


@pytest.mark.parametrize(
    ("order", "cause"),
    [
        ({"plan": "plan.toml"}, "confirmed"),
        (START | {"plan": "./plan.toml"}, "not on the console's list"),
        (START | {"bench": "sim"}, "bench"),
        (START | {"serial": "a\x00"}, "serial: it holds a control character"),
        (START | {"notes": "x" * 2001}, "notes"),
        (START | {"serial": "\ud800"}, "Invalid JSON"),
        (b"\xff{", "Invalid JSON"),
    ],
)
def test_a_bad_order_is_refused_with_its_cause(client, order, cause):
    status, text = client.send("start", order)
    assert status in (400, 409) and cause in text
    assert not client.get()["running"]


def test_one_run_at_a_time_and_only_on_the_bench_as_it_was_loaded(client, folder):
    before = (folder / "bench.toml").read_text()
    (folder / "bench.toml").write_text(before + "supply.max_v = 500\n")
    assert "has changed since the console started" in client.send("start", START)[1]
    (folder / "bench.toml").write_text(before)
    client.begin()
    assert client.send("start", START) == (409, "A run is already going.")


def test_broken_plans_and_runs_are_listed_with_their_cause(client, folder):
    (folder / "plans").mkdir()
    (folder / "plans/typo.toml").write_text((folder / "plan.toml").read_text().replace("rp_ohm", "rp_om"))
    (folder / "plans/notepad.toml").write_text((folder / "plan.toml").read_text(), "utf-16", newline="\r\n")
    lists = client.get("lists")
    plans = {plan["key"]: plan for plan in lists["plans"]}
    assert list(plans) == ["long.toml", "plan.toml", "plans/notepad.toml", "plans/typo.toml", "campaign"]
    assert (plans["campaign"]["points"], plans["plans/notepad.toml"]["highest_v"]) == (12, 800)
    assert "did you mean rp_ohm" in plans["plans/typo.toml"]["problem"]
    assert "did you mean rp_ohm" in client.send("start", START | {"plan": "plans/typo.toml"})[1]
    assert "damaged" in lists["runs"][0]["problem"]


def test_the_command_names_what_is_wrong_with_its_options(imdlab, folder):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for options, cause in (
            (("--port", taken.getsockname()[1]), "Choose another --port"),
            (("--host", "0.0.0.0"), "the one address or name"),
            (("--bench", "simm"), "did you mean sim"),
        ):
            done = imdlab("console", *options)
            assert done.code == 2 and cause in done.err
