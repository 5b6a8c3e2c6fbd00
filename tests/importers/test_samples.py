"""Real files from third parties, against the counts that are listed with them."""

import numpy as np
import pytest
from scipy.optimize import curve_fit

from dbc.frames import ERROR, FD, REMOTE
from lab.errors import InputError
from lab.importers import load_waveforms
from lab.importers.can_logs import load_log

# samples, channels, first time, mean step, first value
WAVEFORMS = {
    "lvm/short.lvm": (10, 2, 0, 3.90625e-5, 0.914018),
    "lvm/multi_time_column.lvm": (3, 2, 0, 1.953125e-5, -0.035229),
    "ltspice/tran_ltspice.bin.raw": (21, 5, 0, 2.5e-4, 0),
    "mat/tek_analog_waveform.mat": (50000, 1, -1e-6, 4e-11, -0.148),
    "mdf/test_batch.mf4": (1051, 3, 0, 0.01, 0.01300005),
    "nist/Misra1a.dat": (14, 1, 77.6, (760 - 77.6) / 13, 10.07),
    "rc-measured/tek_tbs1022_rc_TEK0000.CSV": (2500, 1, -0.48e-3, 2e-6, -0.86),
    "rc-measured/owon_rc_10k_4n7.txt": (3040, 2, 0, 0.4e-6, 33),
    "scope-csv/keysight_2ch_scope_0.csv": (2000, 2, -1e-6, 1e-9, -402.01005e-6),
    "scope-csv/keysight_rounded_time.csv": (2000, 2, -25e-3, 25e-6, 3.17),
    "scope-csv/rigol_DS1054Z-A.csv": (1200, 4, -300e-9, 0.5e-9, 3.28),
    "scope-csv/saleae_digital_iso_time.csv": (278, 3, 0, (0.211260550 - 0.197352115) / 277, 1),
    "tdms/raw1.tdms": (2000, 7, 0, 20e-6, -0.18402661214),
}
# frames, first and last time
LOGS = {
    "can/iso175_j1939_real_excerpt.log": (34, None),
    "can/issue_1256.asc": (1457, (0.019968, 7.960498)),
    "can/logfile.asc": (20, (2.501, 30.806898)),
    "can/test_CanMessage.blf": (2, (2459565876.494607, 2459565876.494607)),
    "can/test_CanFdMessage64.blf": (2, None),
    "can/test_CanMessage_V1_1.trc": (11, (1639837704.597401, 1639837735.999601)),
    "mdf/canedge_00000170.MF4": (2010, None),
}


@pytest.mark.parametrize("name", WAVEFORMS)
def test_waveforms(samples, name):
    count, channels, start_s, step_s, first = WAVEFORMS[name]
    waveforms = load_waveforms(samples / name)
    assert (len(waveforms.time_s), len(waveforms.channels)) == (count, channels)
    assert (np.diff(waveforms.time_s) > 0).all()
    assert (waveforms.time_s[0], np.diff(waveforms.time_s).mean()) == pytest.approx(
        (start_s, step_s), 1e-3, 0
    )
    assert next(iter(waveforms.channels.values()))[0] == pytest.approx(first)


@pytest.mark.parametrize("name", LOGS)
def test_logs(samples, name):
    count, ends_s = LOGS[name]
    frames = load_log(samples / name).frames
    assert len(frames) == count
    assert ends_s is None or frames.time_s[[0, -1]].tolist() == pytest.approx(ends_s, abs=2e-6)
    with pytest.raises(InputError, match="imdlab decode"):
        load_waveforms(samples / name)


def test_kinds_of_frames(samples):
    def kinds(name):
        flags = load_log(samples / "can" / name).frames.flags
        return [np.count_nonzero(flags & kind) for kind in (ERROR, FD, REMOTE)]

    assert kinds("logfile.asc") == [4, 4, 4]
    assert kinds("test_CanFdMessage64.blf") == [0, 2, 0]
    assert kinds("test_CanMessage_V1_1.trc") == [0, 0, 1]


def test_the_hundred_runs_of_the_arduino(samples):
    waveforms = load_waveforms(samples / "rc-measured/arduino_rc_1M_1u_50runs.txt", time_unit="ms")
    assert waveforms.restarts == tuple(range(61, 6100, 61)) and len(waveforms.time_s) == 6100
    time_s, volts = waveforms.time_s[61:122], waveforms.channels[waveforms.pick(2)][61:122]
    (*_, tau_s), _ = curve_fit(
        lambda t, a, b, tau: a + b * np.exp(-t / tau), time_s - time_s[0], volts, [0, 5, 1]
    )
    assert tau_s == pytest.approx(1.0246, abs=1e-4)


def test_a_header_that_announces_more_samples_is_noted(samples):
    assert any("51200" in note for note in load_waveforms(samples / "lvm/multi_time_column.lvm").notes)
