import itertools
from math import nan

import pytest
from hypothesis import given
from hypothesis import strategies as st

from instruments.monitors.can_monitor import CanMonitor
from tests.instruments.can_transcript import conversation, told

DBC = """VERSION ""
BU_: Board
BO_ 256 State: 5 Board
 SG_ Riso : 7|16@0+ (0.5,0) [0|0] "kOhm" Vector__XXX
 SG_ Count : 23|8@0+ (1,0) [0|0] "" Vector__XXX
 SG_ Level : 31|8@0+ (1,0) [0|0] "" Vector__XXX
 SG_ Old : 32|1@1+ (1,0) [0|0] "" Vector__XXX
"""


@pytest.fixture(scope="module")
def board(tmp_path_factory):
    path = tmp_path_factory.mktemp("dbc") / "board.dbc"
    path.write_text(DBC)
    return lambda **signals: conversation(CanMonitor, dbc=str(path), signals={"r": "Riso"} | signals)


def test_it_reads_by_its_map_and_never_sends(board):
    with board(alarm={"signal": "Level", "equals": 2}, outdated="Old") as (monitor, device):
        monitor.start()
        table = told(
            monitor, device, 0x100, "03 E8 00 01 00", "00 00 00 02 00", "FF FF 00 00 00", "03 E8 00 00 01"
        )
        monitor.restore()
        monitor.stop()
    assert table["r"] == pytest.approx([500e3, 0, nan, nan], nan_ok=True)
    assert table["alarm"] == [0, 1, 0, 0]
    assert table["new"] == [True] * 4


def test_a_counter_that_is_not_available_neither_makes_nor_hides_a_measurement(board):
    with board(counter={"signal": "Count", "invalid": [255]}) as (monitor, device):
        monitor.start()
        new = [
            told(monitor, device, 0x100, f"00 01 {count} 00 00")["new"]
            for count in ["07", "FF", "07", "FF", "08"]
        ]
    assert new == [[False], [False], [False], [False], [True]]


@given(st.lists(st.lists(st.integers(0, 2), min_size=1, max_size=4), min_size=1, max_size=4))
def test_new_measurements_do_not_depend_on_how_frames_are_batched(board, batches):
    counts, new = [count for batch in batches for count in batch], []
    with board(counter="Count") as (monitor, device):
        monitor.start()
        for batch in batches:
            new += told(monitor, device, 0x100, *(f"00 01 {count:02X} 00 00" for count in batch))["new"]
    assert new == [False] + [a != b for a, b in itertools.pairwise(counts)]


def test_a_short_frame_gives_no_number(board):
    with board() as (monitor, device):
        monitor.start()
        assert told(monitor, device, 0x100, "03")["r"] == pytest.approx([nan], nan_ok=True)
