"""Decoding CAN against cantools and python-can, and reading long CSV files against pandas, in CPU time."""

import csv
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import can
import numpy as np
import pandas as pd

from dbc import codec
from dbc.decode import decode
from dbc.frames import EXTENDED, Frames
from dbc.load import load, locate
from lab.cli import main as imdlab
from lab.importers import load_waveforms

FRAMES, HOUR = 1_000_000, 3_600_000
DATABASE = load(locate("iso175-j1939"))


def timed(function, *arguments):
    start = time.process_time()
    result = function(*arguments)
    return time.process_time() - start, result


def traffic():
    """The iso175's four info frames in random order, with random payloads."""
    random = np.random.default_rng(0)
    ids = random.choice([message.frame_id for message in DATABASE.messages[:4]], FRAMES).astype(np.uint32)
    flags, lengths = (np.full(FRAMES, value, np.uint8) for value in (EXTENDED, 8))
    return Frames(
        np.arange(FRAMES) / 1000, ids, flags, lengths, random.integers(0, 256, (FRAMES, 8), np.uint8)
    )


def in_memory(frames):
    """cantools works a block at a time, so that the comparison of its results stays off its clock."""
    ours_s, (messages, _) = timed(decode, DATABASE, frames)
    theirs_s = 0
    for decoded in messages:
        for start in range(0, len(decoded.rows), 10_000):
            part = slice(start, start + 10_000)
            pairs = [(int(frames.id[row]), frames.payload(row)) for row in decoded.rows[part]]
            spent_s, rows = timed(
                lambda pairs: [DATABASE.decode_message(*pair, False) for pair in pairs], pairs
            )
            theirs_s += spent_s
            for name, series in decoded.series.items():
                expected = np.array([row[name] for row in rows], float)
                expected[np.isin(series.codes(part), codec.not_available(series.signal))] = np.nan
                np.testing.assert_array_equal(series.values[part], expected)
    assert sum(len(decoded.rows) for decoded in messages) == FRAMES
    return ours_s, theirs_s


def with_the_libraries(log, out):
    names = ["time_s", *(signal.name for message in DATABASE.messages[:4] for signal in message.signals)]
    with can.LogReader(log) as reader, out.open("w", newline="") as file:
        writer = csv.DictWriter(file, names)
        writer.writeheader()
        for message in reader:
            values = DATABASE.decode_message(message.arbitration_id, message.data, decode_choices=False)
            writer.writerow({"time_s": message.timestamp, **values})


def file_to_table(frames, folder):
    with (log := folder / "bus.log").open("w") as file:
        for time_s, frame_id, data in zip(frames.time_s, frames.id, frames.data, strict=True):
            file.write(f"({1.7e9 + time_s:.6f}) can0 {frame_id:08X}#{data.tobytes().hex().upper()}\n")
    ours, theirs = folder / "ours.csv", folder / "theirs.csv"
    ours_s, code = timed(imdlab, ["decode", str(log), "--device", "iso175-j1939", "--out", str(ours)])
    theirs_s, _ = timed(with_the_libraries, log, theirs)
    assert code == 0
    tables = [pd.read_csv(path, usecols=["time_s", "Counter"]) for path in (ours, theirs)]
    pd.testing.assert_frame_equal(*tables)
    return ours_s, theirs_s


def csv_costs(samples, folder):
    """Our seconds and peak bytes, and the seconds of pandas, for three channels at 1 kHz."""
    volts = np.random.default_rng(0).normal(0, 0.15, (1000, 3)) + np.array([400, -400, 800])
    second = "".join(f"@.{ms:03},{vp:.3f},{vn:.3f},{u:.3f}\n" for ms, (vp, vn, u) in enumerate(volts))
    with (path := folder / "long.csv").open("w") as file:
        file.write("time_s,vp,vn,u\n")
        file.writelines(second.replace("@", str(whole)) for whole in range(samples // 1000))
    ours_s = min(timed(load_waveforms, path)[0] for _ in range(3))
    tracemalloc.start()
    assert len(load_waveforms(path).time_s) == samples
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return ours_s, peak, timed(pd.read_csv, path)[0]


def main():
    frames, lines = traffic(), []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for what, (ours_s, theirs_s), target in (
            ("in memory, against cantools", in_memory(frames), 20),
            ("candump to CSV, against python-can with cantools", file_to_table(frames, folder), 3),
        ):
            text = f"{FRAMES} frames {what}: {ours_s:.2f} s and {theirs_s:.2f} s"
            lines.append(
                (f"{text}, {theirs_s / ours_s:.1f} x (target {target})", theirs_s >= target * ours_s)
            )
        (short_s, short_peak, _), (hour_s, peak, pandas_s) = (csv_costs(n, folder) for n in (HOUR // 6, HOUR))
    text = (
        f"An hour of CSV: {hour_s:.1f} s (pandas {pandas_s:.1f} s) and {peak / 1e6:.0f} MB, which is "
        f"{hour_s / short_s:.1f} and {peak / short_peak:.1f} x those of 10 minutes (6 is linear, limit 7.5)"
    )
    lines.append((text, max(hour_s / short_s, peak / short_peak) <= 7.5))
    for text, met in lines:
        print(text if met else f"{text}: MISSED")
    return 0 if all(met for _, met in lines) else 1


if __name__ == "__main__":
    sys.exit(main())
