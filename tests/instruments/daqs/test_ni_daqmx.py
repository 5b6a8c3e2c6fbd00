"""The driver on NI's own Python package. Only the native library beneath that is replaced."""

from unittest import mock

import nidaqmx
import numpy as np
import pytest
from nidaqmx._base_interpreter import BaseInterpreter
from nidaqmx.constants import AcquisitionType, ChannelType, TerminalConfiguration, UsageTypeAI
from nidaqmx.errors import DaqNotFoundError, DaqReadError

from instruments.daqs.ni_daqmx import NiDaqmx
from instruments.errors import InstrumentError
from tests.instruments.transcript import context

TABLE = {
    "driver": "ni-daqmx",
    "max_v": 2000,
    "divider": 250,
    "rate_hz": 1000,
    "input_ohm": 1e7,
    "accuracy_v": 1,
}
INPUTS = "Dev1/ai0, Dev1/ai1, Dev1/ai2, Dev1/ai3"


def fill(task, count, timeout, layout, array):
    array[:] = [[2, 10.4], [-2, -2], [4, 4], [5, 0.1]]
    return array, count


@pytest.fixture
def native(monkeypatch):
    native = mock.create_autospec(BaseInterpreter)
    monkeypatch.setattr(nidaqmx.utils, "_select_interpreter", lambda *_: native)
    native.create_task.return_value = "handle", True
    native.get_task_attribute_string.return_value = "Dev1"
    native.get_read_attribute_string.return_value = INPUTS
    native.get_device_attribute_string.return_value = "USB-6210"
    native.get_device_attribute_uint32.return_value = 0x1A2B3C4
    native.get_chan_attribute_double.return_value = 10.0
    kinds = {0x187F: ChannelType.ANALOG_INPUT.value, 0x695: UsageTypeAI.VOLTAGE.value}
    native.get_chan_attribute_int32.side_effect = lambda task, channel, attribute: kinds[attribute]
    native.get_timing_attribute_double.return_value = 1024.0
    native.get_read_attribute_uint32.return_value = 2
    native.read_analog_f64.side_effect = fill
    return native


@pytest.fixture
def daq():
    daq = NiDaqmx(NiDaqmx.Settings(**TABLE, resource="Dev1"), context("daq"))
    yield daq
    daq.close()


def test_it_samples_without_end_at_the_rate_that_the_device_grants(native, daq):
    assert daq.open() == "National Instruments,USB-6210,1A2B3C4"
    made = [(c.args[1], *c.args[3:6]) for c in native.create_ai_voltage_chan.call_args_list]
    differential = TerminalConfiguration.DIFF.value
    assert made == [(f"Dev1/ai{n}", differential, -v, v) for n, v in enumerate((8, 8, 8, 10))]
    assert native.cfg_samp_clk_timing.call_args.args[-2:] == (AcquisitionType.CONTINUOUS.value, 30_000)
    daq.read()
    found = daq.read()
    assert found["time_s"] == pytest.approx([2 / 1024, 3 / 1024], rel=1e-3)
    assert found["vp"].tolist() == pytest.approx([500, np.nan], nan_ok=True)
    assert (found["u"].tolist(), found["interlock"].tolist()) == ([1000, 1000], [1, 0])


def test_lost_samples_are_an_error_and_the_next_read_has_a_new_task(native, daq):
    daq.open()
    native.read_analog_f64.side_effect = DaqReadError("...", -200279, 0)
    with pytest.raises(InstrumentError, match=r"daq \(Dev1\): its buffer overflowed"):
        daq.read()
    native.read_analog_f64.side_effect = fill
    assert daq.read()["vn"].tolist() == [-500, -500]
    assert (native.clear_task.call_count, native.start_task.call_count) == (1, 2)


def test_a_missing_native_driver_is_named(native, daq):
    native.create_task.side_effect = DaqNotFoundError("Could not find an installation of NI-DAQmx.")
    with pytest.raises(InstrumentError, match="installation of NI-DAQmx"):
        daq.open()


def test_the_name_twin_never_reaches_the_native_driver(native):
    with pytest.raises(InstrumentError, match="cannot share a bench"):
        NiDaqmx(NiDaqmx.Settings(**TABLE, resource="twin"), context()).open()
    assert not native.create_task.called
