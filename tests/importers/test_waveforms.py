import numpy as np
import pytest

from lab.errors import InputError
from lab.importers import Waveforms, labels


def named(*names):
    channels = dict.fromkeys(names, np.zeros(2))
    return Waveforms(np.arange(2), channels, dict.fromkeys(names, "V"), source="run.csv")


@pytest.mark.parametrize(
    "poles",
    [("vp", "vn"), ("V_P", "V_N"), ("HV+", "HV-"), ("U pos", "U neg"), ("DC+ to chassis", "DC− to chassis"),
     ("v(p)", "v(n)"), ("HV_Plus", "HV_Minus"), ("DAQ.Vp", "DAQ.Vn"), ("V+", "V-")],
)  # fmt: skip
def test_poles_are_found_by_name(poles):
    assert named("u", poles[1], "interlock", poles[0]).poles() == poles


def test_poles_that_are_not_clear_name_the_options():
    with pytest.raises(InputError, match=r"run.csv: no column is named like vp.*--vp and --vn.*'CH1', 'CH2'"):
        named("CH1", "CH2").poles()
    with pytest.raises(InputError, match="more than one column is named like vp"):
        named("vp", "HV+", "vn").poles()
    with pytest.raises(InputError, match="both 'vn'"):
        named("vp", "vn").poles(vp="VN")


def test_pick_takes_a_name_in_any_case_or_a_position_that_counts_the_time():
    waveforms = named("Vp", "Bus voltage")
    assert [waveforms.pick(col) for col in ("VP", "vp [mV]", 2, "3", "bus_voltage")] == ["Vp"] * 3 + [
        "Bus voltage"
    ] * 2
    for col in (0, 1, 4, "vn", ""):
        with pytest.raises(InputError, match="is not a channel"):
            waveforms.pick(col)


def test_a_name_goes_before_a_position():
    assert named("1", "2").pick("2") == "2"


@pytest.mark.parametrize("label", ["vp_min", "Channel A", "V(a)", "I(V1)", "Probe (left)", "V_s"])
def test_names_that_only_look_as_if_they_had_a_unit(label):
    assert labels.split(label) == (label, "")


@pytest.mark.parametrize(
    ("unit", "expected"),
    [("MOhm", ("ohm", 1e6)), ("mΩ", ("ohm", 1e-3)), ("kohm", ("ohm", 1e3)), ("µF", ("F", 1e-6)),
     ("MS", ("s", 1e-3)), ("min", ("s", 60)), ("pA", ("A", 1e-12)),
     ("Pa", None), ("NA", None), ("H", None), ("rpm", None)],
)  # fmt: skip
def test_units(unit, expected):
    assert labels.base_unit(unit) == expected
