"""The emulators, spoken to by instro's drivers and by a bare socket."""

import socket
from contextlib import contextmanager

import pytest
from hypothesis import given
from hypothesis import strategies as st
from instro.dmm.drivers.keysight_34461a import Keysight34461A
from instro.dmm.types import MeasurementFunction
from instro.psu.drivers.ea_psb10000 import EAPSB10000Visa

from dbc.load import load
from instruments.driver import Prompt
from instruments.monitors.can_monitor import CanMonitorSettings
from lab.bench.file import load_bench
from lab.twin.encoding import payloads
from lab.twin.launch import site

pytestmark = pytest.mark.filterwarnings("ignore:GPIB library")


@pytest.fixture
def place():
    with site(load_bench("sim")) as found:
        yield found


@contextmanager
def talk(place, role):
    port = int(place.file.settings(role).resource.split("::")[2])
    with socket.create_connection(("127.0.0.1", port), 5) as link, link.makefile() as replies:

        def say(message):
            link.sendall(f"{message}\n".encode())
            place.clock.sleep(0.05)
            return replies.readline().strip() if "?" in message else None

        yield say


def energise(say, *first):
    for message in ("SYST:LOCK ON", *first, "VOLT 800;CURR 0.1", "OUTP ON"):
        say(message)


def test_instro_drives_the_supply_and_the_dmm(place):
    supply = EAPSB10000Visa(place.file.settings("supply").resource).source
    dmm = Keysight34461A(place.file.settings("meter").resource)
    supply.open()
    dmm.open()
    with talk(place, "rack") as rack:
        rack("ROUT:CLOS (@1001:1012,1014:1016,1018)")
        dmm.set_measurement_function(MeasurementFunction.TWO_WIRE_RESISTANCE)
        assert dmm.measure_resistance() == pytest.approx(1e6, rel=1e-4)
        dmm.set_measurement_function(MeasurementFunction.DC_VOLTAGE)
        rack("ROUT:OPEN (@1018);ROUT:CLOS (@4003)")
    supply.set_voltage(800, 1)
    supply.set_current_limit(0.1, 1)
    supply.output_enable(True, 1)
    place.clock.sleep(0.1)
    assert supply.get_output_status(1)
    assert supply.get_voltage(1) == pytest.approx(800, abs=0.1)
    assert dmm.measure_dc_voltage() == pytest.approx(800, abs=0.1)
    with pytest.raises(Exception, match="-222"):
        supply.set_voltage(1600, 1)
    supply.close()
    dmm.close()
    assert place.twin.unsafe == []


@pytest.mark.parametrize(
    ("messages", "code"),
    [
        (["VOLT 5"], -221),
        (["NONSENSE"], -100),
        (["SYST:COMM:MON:TIME 3"], -100),
        (["SYST:LOCK ON", "VOLT 1531"], -222),
        (["SYST:LOCK ON", "VOLT 0.5kV", "VOLT:LIM:HIGH 400"], -222),
        (["SYST:LOCK ON", "OUTP MAYBE"], -224),
        (["*CLS;" * 5 + "*CLS"], -223),
    ],
)
def test_the_supplys_error_codes(place, messages, code):
    with talk(place, "supply") as say:
        for message in messages:
            say(message)
        assert say("SYSTem:ERRor?").startswith(f"{code},")
        assert say("SYST:ERR?") == '0,"No error"'


@pytest.mark.parametrize(("after_remote", "output"), [("AUTO", "ON"), ("OFF", "OFF")])
def test_the_watchdog_switches_off_only_if_told_to(place, after_remote, output):
    with talk(place, "supply") as say:
        energise(say, f"POW:STAG:AFT:REM {after_remote}", "SYST:COMM:MON:TIM 2", "SYST:COMM:MON:ACT ON")
        place.clock.sleep(1.9)
        assert say("STAT:QUES:COND?") == "3072"
        place.clock.sleep(2.1)
        assert say("OUTP?;SYST:LOCK:OWN?") == f"{output};NONE"
        assert int(say("STAT:OPER:COND?")) & 128


def test_the_error_query_erases_an_alarm(place):
    with talk(place, "supply") as say:
        energise(say, "VOLT:PROT 700")
        assert say("OUTP?;STAT:QUES:COND?") == "OFF;1025"
        assert say("SYST:ERR?") == '0,"No error"'
        assert say("STAT:QUES:COND?") == "1024"


def test_the_supply_closes_an_idle_socket_and_leaves_the_output_on(place):
    with talk(place, "supply") as say:
        energise(say)
        place.clock.sleep(5.1)
        place.clock.sleep(0)
        with pytest.raises((ConnectionError, AssertionError)):
            assert say("OUTP?")
    assert place.twin.live


def test_the_dmm_shows_an_open_input_as_an_overload(place):
    with talk(place, "meter") as say:
        assert say("MEAS:RES?") == "+9.90000000E+37"
        say("NONSENSE")
        assert (say("SYST:ERR?")[:5], say("SYST:ERR?")) == ("-113,", '+0,"No error"')


@pytest.mark.parametrize(
    ("before", "role", "message", "act"),
    [
        ("", "rack", "ROUT:CLOS (@1017)", "relay 1017 was switched live"),
        ("ROUT:CLOS (@4003)", "meter", "CONF:RES", "the DMM is set to ohm on a live circuit"),
        ("ROUT:CLOS (@1002:1017,2022:2036)", "rack", "ROUT:CLOS (@2037)", "a part of rp was overloaded"),
    ],
)
def test_the_twin_keeps_a_record_of_unsafe_acts(place, before, role, message, act):
    with talk(place, "rack") as rack, talk(place, "supply") as supply, talk(place, role) as say:
        rack(before)
        supply("SYST:LOCK ON;VOLT 800;CURR 1;OUTP ON")
        assert place.twin.unsafe == []
        say(message)
    assert act in place.twin.unsafe
    place.twin.act(Prompt("Swap the monitor."))
    assert place.twin.unsafe[-1] == "a prompt while live: Swap the monitor."


@given(st.integers(0, 40), st.integers(2, 24), st.booleans(), st.booleans(), st.floats(0, 0.99))
def test_payloads_decode_with_cantools(tmp_path_factory, first, length, little, signed, share):
    start = first if little else first // 8 * 8 + 7 - first % 8
    layout = f"{start}|{length}@{int(little)}{'-' if signed else '+'}"
    path = tmp_path_factory.mktemp("dbc") / "one.dbc"
    path.write_text(f'VERSION ""\nBS_:\nBU_: X\nBO_ 1 M: 8 X\n SG_ S : {layout} (2,10) [0|0] "kOhm" X\n')
    settings = CanMonitorSettings(driver="", max_v=1, circuit={}, dbc=str(path), signals={"r": "S"})
    code = int(share * (2**length - 2)) - signed * 2 ** (length - 1)
    [data] = payloads(settings.mapped, {"r": (code * 2 + 10) * 1e3}, 1)
    assert load(path).decode_message(1, data) == {"S": code * 2 + 10}
