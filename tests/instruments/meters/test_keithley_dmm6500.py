"""Commands and replies as in PyMeasure's driver and its recorded tests. No vendor manual was at hand."""

import pytest
from pymeasure.instruments.keithley import KeithleyDMM6500

from instruments.errors import InstrumentError
from instruments.meters.keithley_dmm6500 import KeithleyDmm6500
from lab.bench.file import load_bench
from lab.twin.launch import site
from tests.instruments.transcript import transcript
from tests.rig import quick_bench

DMM = ("*IDN?", "KEITHLEY INSTRUMENTS,MODEL DMM6500,04592448,1.7.12b")
NO_ERROR = ("SYST:ERR?", '0,"No error;0;0 0"')
RESET = ["*RST", NO_ERROR]


def function(name):
    return [f':SENS:FUNC "{name}"', NO_ERROR, (":SENS:FUNC?", name)]


def read(name, reply):
    return [f":SENS:{name}:REL:STAT 0", NO_ERROR, (f":SENS:{name}:REL:STAT?", "0"), (":READ?", reply)]


def parked(impedance):
    setup = ":SENS:VOLT:RANG:AUTO 0;:SENS:VOLT:RANG 1000;:SENS:VOLT:INP MOHM10"
    return [
        *function("VOLT:DC"),
        setup,
        NO_ERROR,
        (":SENS:VOLT:RANG?", "1000"),
        (":SENS:VOLT:INP?", impedance),
    ]


@pytest.mark.parametrize("overload", ["9.9e+37", "-9.900000E+37", "1.000000E+12"])
def test_it_reads_ohms_volts_behind_a_divider_and_any_overload(overload):
    ohms = [*function("RES"), ":SENS:RES:RANG:AUTO 1", NO_ERROR]
    exchanges = [DMM, ("*LANG?", "SCPI"), NO_ERROR, *RESET, *ohms, *read("RES", "9.781500E+05")]
    exchanges += [*ohms, *read("RES", overload), *parked("MOHM10"), *read("VOLT:DC", "-1.500000E+02")]
    with transcript(KeithleyDmm6500, exchanges, divider=10) as dmm:
        assert dmm.open() == DMM[1]
        assert dmm.measure("ohm").value == 978150
        assert dmm.measure("ohm").overloaded
        assert dmm.measure("V").value == -1500


@pytest.mark.parametrize(
    ("exchanges", "job", "cause"),
    [
        ([("*LANG?", "TSP")], "open", "Choose SCPI at its panel"),
        (RESET + parked("AUTO"), "park", "10 MΩ input"),
        ([*RESET, *function("VOLT:DC")[:2], (":SENS:FUNC?", "RES")], "park", "its function is 'RES'"),
    ],
)
def test_a_wrong_setting_is_found_by_reading_it_back(exchanges, job, cause):
    with transcript(KeithleyDmm6500, [DMM, *exchanges]) as dmm, pytest.raises(InstrumentError, match=cause):
        getattr(dmm, job)()


@pytest.mark.filterwarnings("ignore")
def test_pymeasure_measures_the_rack_through_the_emulator(tmp_path):
    with site(load_bench(quick_bench(tmp_path, 'meter.driver = "keithley-dmm6500"'))) as place:
        relays, resource = place.twin.parts["rack"], place.file.settings("meter").resource
        with KeithleyDMM6500(resource, visa_library="@py") as dmm:
            assert "DMM6500,TWIN" in dmm.id
            assert dmm.command_set == "SCPI"
            dmm.measure_voltage(1000)
            assert (dmm.mode, dmm.voltage_range, dmm.auto_range_status()) == ("voltage", 1000, False)
            assert abs(dmm.voltage) < 0.01
            relays.work({*range(1001, 1017), 1018} - {1013}, True)  # all of Rp is bridged but its 1 MΩ
            dmm.measure_resistance(1e6)
            dmm.resistance_nplc = 2
            assert (dmm.resistance, dmm.resistance_nplc) == pytest.approx((1e6, 2), rel=1e-4)
            dmm.resistance_range = 1e3
            assert dmm.resistance > 9e37
            relays.work({1018}, False)
            relays.work({3009, 3018}, True)
            dmm.mode = "capacitance"
            assert dmm.capacitance == pytest.approx(1e-6, rel=2e-3)
            assert dmm.check_errors() == []
