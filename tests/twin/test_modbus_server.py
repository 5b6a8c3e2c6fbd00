"""The twin's Modbus monitors, read by mbpoll, and by our driver through a serial port."""

import os
import re
import select
import shutil
import socket
import subprocess
import threading
from contextlib import contextmanager, suppress

import pytest

from instruments.links.sockets import host_and_port
from instruments.monitors.bender_isocha425hv import BenderIsoCha425Hv
from lab.bench.file import load_bench
from lab.twin.launch import site
from tests.instruments.transcript import context

BENCH = """
extends = "isocha425hv"
rack = false
monitors = {{ switching = false, pulse = false, isocha.framing = "{}" }}
[twin]
stray_p_ohm = "526.316k"  # with the DAQ's two inputs of 10 MΩ, these make 250 kΩ
stray_n_ohm = "526.316k"
[twin.monitors.isocha]
method = "pulse"
r_coupling_ohm = "2M"
r_sample_ohm = "20k"
u_pulse_v = 35
dwell_s = 1
"""
needs_mbpoll = pytest.mark.skipif(not shutil.which("mbpoll"), reason="mbpoll is not installed")
needs_pty = pytest.mark.skipif(not hasattr(os, "openpty"), reason="this system has no pseudo-terminals")


@contextmanager
def measuring(folder, framing):
    """The address of a twin's isoCHA425HV that has a result."""
    (path := folder / "bench.toml").write_text(BENCH.format(framing), encoding="utf-8")
    with site(load_bench(path)) as place:
        for _ in range(5):
            place.clock.sleep(1)
        yield host_and_port(place.file.settings("monitors.isocha").resource, 502)


@contextmanager
def serial_port(address):
    """A pseudo-terminal whose far end is a socket."""
    near, far = os.openpty()
    done = threading.Event()

    def carry():
        with socket.create_connection(address) as link, suppress(OSError):
            while not done.is_set():
                ready, _, _ = select.select([near, link], [], [], 0.05)
                if near in ready:
                    link.sendall(os.read(near, 260))
                if link in ready:
                    os.write(near, link.recv(260))

    (thread := threading.Thread(target=carry)).start()
    try:
        yield os.ttyname(far)
    finally:
        done.set()
        thread.join()
        os.close(near)
        os.close(far)


def mbpoll(*arguments):
    command = ["mbpoll", "-1", "-0", "-a", "3", "-o", "5", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=30)
    return re.findall(r"\[\d+\]:\s+(\S+)", done.stdout) or done.stderr


@needs_mbpoll
def test_mbpoll_reads_it_over_tcp(tmp_path):
    with measuring(tmp_path, "tcp") as (host, port):
        assert float(*mbpoll("-p", port, "-r", 1000, "-t", "4:float", "-B", host)) == pytest.approx(
            250e3, rel=0.01
        )
        assert mbpoll("-p", port, "-r", 1002, "-c", 2, "-t", "4:hex", host) == ["0x0102", "0x0001"]
        assert "Illegal data address" in mbpoll("-p", port, "-r", 1004, host)


@needs_mbpoll
@needs_pty
def test_mbpoll_reads_it_over_rtu(tmp_path):
    with measuring(tmp_path, "rtu") as address, serial_port(address) as name:
        found = mbpoll("-m", "rtu", "-P", "none", "-r", 1000, "-t", "4:float", "-B", name)
    assert float(*found) == pytest.approx(250e3, rel=0.01)


@needs_pty
def test_the_driver_reads_it_through_a_serial_port(tmp_path):
    with measuring(tmp_path, "rtu") as address, serial_port(address) as name:
        table = {"driver": "x", "max_v": 1000, "resource": name, "parity": "N", "timeout_s": 2}
        monitor = BenderIsoCha425Hv(BenderIsoCha425Hv.Settings(**table), context())
        assert "isoCHA425HV twin" in monitor.start()
        found = monitor.read()["registers"]
        monitor.stop()
    assert (found["r"][0], found["warning"][0], found["alarm"][0]) == (pytest.approx(250e3, rel=0.01), 1, 0)
