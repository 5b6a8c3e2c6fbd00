"""The payloads of a `send`, read back by cantools and checked by autosar-e2e."""

import cantools
import e2e
import pytest

from instruments.links.sender import CyclicFrame
from lab.bench.file import load_bench
from lab.errors import InputError
from tests.procedures.own_device import DBC, SIGNALS, WAKE, write_bench

DATABASE = cantools.database.load_string(DBC)


def sent(folder, count, **send):
    (content,) = load_bench(write_bench(folder, send=[send])).settings("monitors.bms").sent
    frame = CyclicFrame(content, print)
    return [frame.next_payload() for _ in range(count)]


def test_signals_take_numbers_labels_and_the_start_values_of_the_dbc(tmp_path):
    (plain,) = sent(tmp_path, 1, message="wake")
    (given,) = sent(tmp_path, 1, message="Wake", signals={"limit": -20.5, "Mode": "drive", "Measure": True})
    assert DATABASE.decode_message("Wake", plain)["Mode"] == "Charge"
    found = DATABASE.decode_message("Wake", given)
    assert (found["Limit"], found["Mode"], found["Measure"]) == (-20.5, "Drive", 1)


def test_the_counter_of_profile_1_ends_at_14(tmp_path):
    payloads = sent(tmp_path, 17, **WAKE)
    assert [data[1] & 15 for data in payloads] == [*range(15), 0, 1]
    assert all(e2e.p01.e2e_p01_check(bytearray(data), 0x321) for data in payloads)


def test_profile_5_protects_a_long_frame(tmp_path):
    crc = {"signal": "Sum", "profile": 5, "data_id": 0x1234}
    payloads = sent(tmp_path, 258, **WAKE | {"message": "WakeLong", "period_s": 0.1, "crc": crc})
    assert [data[2] for data in payloads] == [*range(256), 0, 1] and len(payloads[0]) == 24
    assert all(e2e.p05.e2e_p05_check(data, 0x1234) for data in payloads)


def test_pages_take_turns(tmp_path):
    payloads = sent(tmp_path, 3, message="Pages", period_s=0.1, signals={"First": 7, "Second": 9})
    assert [data[:2].hex() for data in payloads] == ["0307", "0409", "0307"]


def test_j1939_fills_what_is_unused_with_ones(tmp_path):
    (data,) = sent(tmp_path, 1, message="TruckWake", period_s=0.1, signals={"Measure": 0})
    assert data.hex() == "feffffffffffffff"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"message": "Wak"}, "the DBC has no message 'Wak'; try Wake"),
        ({"message": "PackIso", "signals": {}, "counter": "", "period_s": 1, "crc": None}, "monitor's own"),
        ({"signals": {"Measur": 1}}, "Wake has no signal 'measur'; try Measure"),
        ({"signals": {"Measure": 2}}, "Measure goes from 0 to 1"),
        ({"signals": {"Measure": 0.5}}, "Measure is one bit"),
        ({"crc": {"signal": "Sum", "profile": 1, "data_id": 0x10000}}, "from 0 to 0xFFFF"),
        ({"signals": {"Limit": 500}}, "Limit goes from -100 to 400"),
        ({"signals": {"Mode": "Fly"}}, "Mode has no label 'Fly'"),
        ({"signals": {"Alive": 1}}, "Alive is the counter or the CRC"),
        ({"period_s": "1 ms"}, "a period of 1 ms is too short to keep"),
        ({"period_s": 0}, "too short to keep"),
        ({"period_s": "inf"}, "period_s"),
        ({"message": "WakeLong", "crc": None}, "no GenMsgCycleTime, so give period_s"),
        ({"counter": None}, "profile 1 needs a `counter`"),
        ({"counter": "Mode"}, "counts from 0 to 14"),
        ({"crc": {"signal": "Sum", "profile": 5, "data_id": 1}}, "needs a CRC of 16 bits"),
        ({"crc": {"signal": "Sum", "profile": 4, "data_id": 1}}, "crc.profile"),
        ({"crc": {"signal": "Sum", "profile": 1}}, "needs one number as its data_id"),
        ({"crc": {"signal": "Sum", "profile": 2, "data_id": 1}}, "a list of 16 numbers"),
        ({"source_address": 3}, "no J1939 message"),
    ],
)
def test_a_frame_that_cannot_be_sent_is_refused_with_its_cause(change, cause, tmp_path):
    send = {name: value for name, value in (WAKE | change).items() if value is not None}
    with pytest.raises(InputError, match=r"monitors\.bms") as refusal:
        load_bench(write_bench(tmp_path, send=[send]))
    assert cause in str(refusal.value)


@pytest.mark.parametrize(
    ("monitor", "cause"),
    [
        ({"send": [WAKE, WAKE]}, "send has Wake twice"),
        ({"signals": SIGNALS | {"r": "Totl"}}, "has no signal 'Totl'; try PackIso.Total"),
        ({"signals": {"rp": "Plus"}}, "signals lacks r"),
        ({"signals": {"alarm": {"signal": "Level", "equals": [3, 8]}}}, "equals needs codes of Level"),
        ({"signals": {"alarm": {"signal": "Level", "equals": "Alert"}}}, "no label 'Alert'; it has Init, OK"),
        ({"signals": {"alarm": "Level"}}, "Level has the states 0 Init, 1 OK, 2 Warning, 3 Alarm"),
        ({"signals": {"r": {"signal": "Total", "equals": 3}}}, "`equals` would make a flag of it"),
        ({"power": {"instrument": "psu"}}, "no [instruments.psu]"),
        ({"power": {}}, "either `switch` or `instrument`"),
    ],
)
def test_so_is_a_monitor_that_cannot_work(monitor, cause, tmp_path):
    with pytest.raises(InputError) as refusal:
        load_bench(write_bench(tmp_path, **monitor))
    assert cause in str(refusal.value)


def test_labels_a_single_table_and_quoted_hexadecimal_mean_the_same(tmp_path):
    plain = load_bench(write_bench(tmp_path)).settings("monitors.bms")
    signals = SIGNALS | {"warning": {"signal": "Level", "equals": ["warning", "Alarm"]}}
    send = WAKE | {"crc": WAKE["crc"] | {"data_id": "0x321"}}
    typed = load_bench(write_bench(tmp_path, signals=signals, send=send)).settings("monitors.bms")
    assert typed.send == plain.send
    assert typed.mapped["warning"].equals == plain.mapped["warning"].equals == (2, 3)
