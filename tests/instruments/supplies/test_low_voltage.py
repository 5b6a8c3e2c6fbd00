"""The supplies of a monitor's 12 V. Their commands are those of public drivers: no manual was at hand."""

import pytest
from pymeasure.instruments.keysight import KeysightE36312A
from pymeasure.instruments.rohdeschwarz.hmp import HMP4040

from instruments.errors import InstrumentError
from instruments.supplies.keysight_e36300 import KeysightE36300
from instruments.supplies.rigol_dp800 import RigolDp800
from instruments.supplies.rs_hmp import RsHmp
from lab.bench.file import load_bench
from lab.twin.launch import site
from tests.instruments.transcript import transcript
from tests.rig import quick_bench

SETTINGS = {"channel": 2, "voltage_v": 12, "current_a": 0.5, "settles_within_s": 0.1}


def said(*messages):
    return [step for message in messages for step in (message, ("SYST:ERR?", '0,"No error"'))]


RIGOL = ("*IDN?", "RIGOL TECHNOLOGIES,DP832,DP8C0000,00.01.16")
RIGOL_ON = [
    RIGOL,
    *said(":SOUR2:VOLT 12", ":SOUR2:CURR 0.5"),
    (":SOUR2:VOLT?", "12.000"),
    *said(":OUTP CH2,ON"),
]
EXCHANGES = {
    RigolDp800: [*RIGOL_ON, (":MEAS:VOLT? CH2", "11.99"), *said(":OUTP CH2,OFF"), (":MEAS:VOLT? CH2", "0")],
    RsHmp: [
        ("*IDN?", "ROHDE&SCHWARZ,HMP4040,100000,HW50020001/SW2.51"),
        *said("INST:NSEL 2", "VOLT 12", "CURR 0.5"),
        ("VOLT?", "12.000"),
        *said("OUTP:SEL ON", "OUTP:GEN ON"),
        ("MEAS:VOLT?", "12.001"),
        *said("INST:NSEL 2", "OUTP:SEL OFF"),
        ("MEAS:VOLT?", "0.000"),
    ],
    KeysightE36300: [
        ("*IDN?", "Keysight Technologies,E36312A,MY00000000,2.1.0-1.0.4-1.12"),
        *said("VOLT 12, (@2)", "CURR 0.5, (@2)"),
        ("VOLT? (@2)", "+1.2E+01"),
        *said("OUTP 1, (@2)"),
        ("MEAS:VOLT? (@2)", "+1.2E+01"),
        *said("OUTP 0, (@2)"),
        ("MEAS:VOLT? (@2)", "+1.0E-03"),
    ],
}


@pytest.mark.parametrize("driver", EXCHANGES)
def test_each_switching_is_read_back(driver):
    with transcript(driver, EXCHANGES[driver], **SETTINGS) as supply:
        supply.power(True)
        supply.power(False)


def test_an_output_that_stays_low_is_switched_off():
    exchanges = [*RIGOL_ON, *[(":MEAS:VOLT? CH2", "3.1")] * 2, *said(":OUTP CH2,OFF")]
    with (
        transcript(RigolDp800, exchanges, **SETTINGS) as supply,
        pytest.raises(InstrumentError, match=r"reached 3\.1 V of 12 V"),
    ):
        supply.power(True)


def test_one_that_stays_high_is_not_taken_for_off():
    exchanges = [RIGOL, *said(":OUTP CH2,OFF"), *[(":MEAS:VOLT? CH2", "11.4")] * 2]
    with (
        transcript(RigolDp800, exchanges, **SETTINGS) as supply,
        pytest.raises(InstrumentError, match="does another supply feed it"),
    ):
        supply.power(False)


@pytest.mark.parametrize("driver", ["rs-hmp", "keysight-e36300"])
def test_pymeasure_switches_our_emulator(driver, tmp_path):
    table = f'[instruments.psu]\ndriver = "{driver}"\nresource = "twin"\nvoltage_v = 12\ncurrent_a = 1\n'
    with site(load_bench(quick_bench(tmp_path, table + "channel = 2"))) as place:
        link = {"visa_library": "@py", "read_termination": "\n", "write_termination": "\n", "timeout": 30_000}
        resource = place.file.settings("instruments.psu").resource
        if driver == "rs-hmp":
            client = output = HMP4040(resource, **link)
            client.selected_channel, client.voltage = 2, 12
            client.selected_channel_active = client.output_enabled = True
        else:
            client = KeysightE36312A(resource, **link)
            output = client.ch_2
            output.voltage_setpoint, output.output_enabled = 12, True
        volts = output.measured_voltage if driver == "rs-hmp" else output.voltage
        client.adapter.close()
    assert volts == pytest.approx(12, abs=0.1)
