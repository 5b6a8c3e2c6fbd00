"""Seeded logs from python-can's writers, and random databases, against python-can and cantools."""

import csv
import re
from collections import Counter

import can
import cantools
import numpy as np
import pytest
from cantools.database.can import Message, Signal
from cantools.database.conversion import BaseConversion

from dbc import codec
from lab.errors import InputError
from lab.importers.can_logs import load_log, text

FORMATS = [".log", ".asc", ".blf", ".trc", ".csv", ".mf4"]
SCALES = [(1, 0), (0.05, -1606.4), (-3, 7), (0.001, 0), (1 / 3, 0.5)]


def random_message(random, number, size):
    """Plain signals, pages of a multiplexer, and often a second multiplexer on one of these pages."""
    big = random.random() < 0.5
    signals = []

    def add(name, first, length, **more):
        start = first // 8 * 8 + 7 - first % 8 if big else first
        signals.append(Signal(name, start, length, "big_endian" if big else "little_endian", **more))

    def fill(prefix, first, end, **place):
        while first < end:
            length = min(int(random.choice([1, 3, 8, 12, 16, 21, 32, 40])), end - first)
            floating = length == 32 and random.random() < 0.5
            scale, offset = (1, 0) if floating else SCALES[random.integers(len(SCALES))]
            conversion = BaseConversion.factory(scale, offset, is_float=floating)
            signed = bool(random.integers(2))
            add(f"{prefix}_{first}", first, length, is_signed=signed, conversion=conversion, **place)
            first += length + int(random.integers(4))

    page, inner = f"Page{number}", f"Inner{number}"
    add(page, 0, 2, is_multiplexer=True)
    fill(f"Plain{number}", 4, 12)
    nested = random.random() < 0.5
    pages = [(page, [0]), (page, [1, 2])]
    if nested:
        add(inner, 2, 2, is_multiplexer=True, multiplexer_signal=page, multiplexer_ids=[0])
        pages = [(inner, [0]), (inner, [2, 3]), pages[1]]
    for selector, ids in pages:
        fill(f"On{selector}_{ids[0]}", 12, 8 * size, multiplexer_signal=selector, multiplexer_ids=ids)
    extended = bool(number % 2)
    frame_id = int(random.integers(2**26 if extended else 2**8)) * 8 + number
    return Message(frame_id, f"Message{number}", size, signals, is_extended_frame=extended)


def random_traffic(random, messages, suffix):
    frames, time_s = [], 1.7e9
    for _ in range(500):
        message, kind = messages[random.integers(len(messages))], random.random()
        time_s += int(random.integers(1, 2000)) / 1e4
        frame = can.Message(
            timestamp=time_s,
            arbitration_id=message.frame_id | (7 if kind < 0.05 else 0),  # no message has such an id
            is_extended_id=message.is_extended_frame,
            is_fd=message.length > 8,
            is_rx=kind < 0.9,
            channel=int(random.integers(2)),
            data=random.bytes(1 if 0.05 < kind < 0.1 else message.length),
        )
        if 0.1 < kind < 0.14 and suffix != ".trc":
            error = kind < 0.12
            frame = can.Message(time_s, 1, False, is_remote_frame=not error, is_error_frame=error, channel=0)
        frames.append(frame)
    return frames


def by_the_libraries(path, database):
    rows, counts = [], Counter()
    for frame in can.LogReader(path):
        known = [m for m in database.messages if m.frame_id == frame.arbitration_id]
        if frame.is_error_frame or frame.is_remote_frame:
            counts["error" if frame.is_error_frame else "remote"] += 1
        elif not known:
            counts["unknown"] += 1
        elif len(frame.data) < known[0].length:
            counts["short"] += 1
        else:
            try:
                values, codes = (known[0].decode(frame.data, False, scaling) for scaling in (True, False))
            except cantools.database.DecodeError:
                counts["undecodable"] += 1
                continue
            for name, code in codes.items():
                if code in codec.not_available(known[0].get_signal_by_name(name)):
                    values[name] = np.nan
            counts["decoded"] += 1
            rows.append((frame, values))
    return rows, counts


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("suffix", FORMATS)
def test_a_table_equals_what_the_libraries_give(imdlab, tmp_path, monkeypatch, suffix, seed):
    if suffix == ".mf4":
        pytest.importorskip("asammdf")
    monkeypatch.setattr(text, "_BLOCK_BYTES", 20_000)
    monkeypatch.setattr("lab.importers.can_logs.blf._BATCH_BYTES", 3000)
    monkeypatch.setattr(can.BLFWriter, "max_container_size", 2500)
    random = np.random.default_rng([seed, FORMATS.index(suffix)])
    sizes = [8, 8, 5] if suffix == ".trc" else [8, 5, 24]  # python-can writes no CAN FD to TRC
    messages = [random_message(random, number, size) for number, size in enumerate(sizes)]
    dbc, log, out = tmp_path / "random.dbc", tmp_path / f"bus{suffix}", tmp_path / "out.csv"
    cantools.database.dump_file(cantools.database.Database(messages), dbc)
    written = random_traffic(random, messages, suffix)
    with can.Logger(log) as logger:
        for frame in written:
            logger(frame)
    expected, counts = by_the_libraries(log, cantools.database.load_file(dbc))

    done = imdlab("decode", log, "--dbc", dbc, "--out", out)
    ours = {
        what: int(count)
        for count, what in re.findall(r"(\d+) (\w+)", done.out.split("\n")[0].partition(":")[2])
    }
    assert Counter(ours) == counts and sum(ours.values()) == len(written) and "accounted" not in done.err
    rows = list(csv.DictReader(out.read_text().splitlines()))
    start_s = expected[0][0].timestamp - float(rows[0]["time_s"]) if suffix == ".mf4" else 0  # of the header
    buses = {}
    for row, (frame, values) in zip(rows, expected, strict=True):
        assert float(row.pop("time_s")) == pytest.approx(frame.timestamp - start_s, rel=0, abs=2e-6)
        assert int(row.pop("id"), 16) == frame.arbitration_id
        assert buses.setdefault(row.pop("bus"), frame.channel) == frame.channel
        del row["message"]
        cells = {name.partition("@")[0]: cell.replace("invalid", "nan") for name, cell in row.items() if cell}
        assert cells.keys() == values.keys()
        for name, value in values.items():
            slack = 1e-7 if isinstance(value, float) and float(np.float32(value)) == value else 1e-13
            value = value if np.isfinite(value) else np.nan
            assert np.isclose(float(cells[name]), value, slack, 1e-11, equal_nan=True), name


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("suffix", [".log", ".asc", ".trc"])
def test_damaged_lines_are_counted_and_read_alike_together_and_alone(tmp_path, monkeypatch, suffix, seed):
    random = np.random.default_rng(seed)
    messages = [random_message(random, number, 8) for number in range(2)]
    with can.Logger(path := tmp_path / f"bus{suffix}") as logger:
        for frame in random_traffic(random, messages, suffix):
            logger(frame)
    content = bytearray(path.read_bytes())
    for place in random.integers(1200, len(content), 300):
        content[place] = random.choice(list(b"0123456789ABCDEFd9999x -.\n\xb5"))
    path.write_bytes(content)
    together = load_log(path)
    monkeypatch.setattr("lab.importers.can_logs.alike._FEWEST", 10**9)
    alone = load_log(path)
    for name, column in alone.frames.columns().items():
        np.testing.assert_allclose(getattr(together.frames, name), column, 1e-15, err_msg=name)
    assert together.notes == alone.notes
    assert [together.buses[i] for i in together.bus] == [alone.buses[i] for i in alone.bus]
    ledger = together.ledger
    assert ledger.total == len(content.splitlines()) and ledger.used == len(together.frames)
    assert ledger.skipped and not ledger.unexplained


@pytest.mark.parametrize("seed", range(20))
def test_a_damaged_blf_never_loses_frames_in_silence(tmp_path, monkeypatch, seed):
    random = np.random.default_rng(seed)
    monkeypatch.setattr(can.BLFWriter, "max_container_size", 1000)
    with can.BLFWriter(path := tmp_path / "bus.blf", compression_level=seed % 2) as writer:
        for i in range(200):
            writer(can.Message(i / 10, 0x37, False, data=b"LOBJ \0\1\0"))
    assert len(load_log(path).frames) == 200
    content = bytearray(path.read_bytes())
    place = random.integers(144, len(content) - 40)
    content[place : place + 40] = random.bytes(40)
    path.write_bytes(content)
    try:
        log = load_log(path)
    except InputError as error:
        assert "damaged" in str(error)
    else:
        assert len(log.frames) == 200 or (len(log.frames) > 140 and log.notes)


def test_a_reader_that_drops_lines_is_found_out(saved, monkeypatch):
    in_order = text._in_order

    def dropping(found, rows):
        frames, bus, names = in_order(found, rows)
        return frames[1:], bus[1:], names

    monkeypatch.setattr(text, "_in_order", dropping)
    assert "1 of 2 lines are not accounted for" in load_log(saved("(1.0) can0 037#00\n" * 2)).notes[0]
