"""Decoding CAN against cantools and python-can, and reading long CSV files against pandas.

`python -m tests.benchmarks.decode [FRAMES]`. Files are decoded in fresh processes, so imports count.
"""

import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import can
import numpy as np
import pandas as pd
import psutil

from dbc import codec
from dbc.decode import decode
from dbc.frames import EXTENDED, Frames
from dbc.load import load, locate
from lab.importers import load_waveforms

FRAMES, HOUR = 2_000_000, 3_600_000
TARGETS = {".log": 8, ".asc": 6, ".blf": 6}
PEER = """
import sys
import can, cantools, pandas
log, dbc, out = sys.argv[1:]
database, rows = cantools.database.load_file(dbc, encoding="utf-8"), []
for message in can.LogReader(log):
    values = database.decode_message(message.arbitration_id, message.data, decode_choices=False)
    rows.append({"time_s": message.timestamp, **values})
pandas.DataFrame(rows).to_csv(out, index=False)
"""
DATABASE = load(locate("iso175-j1939"))


def timed(function, *arguments):
    start = time.process_time()
    result = function(*arguments)
    return time.process_time() - start, result


def traffic(count):
    """The iso175's four info frames in random order, with random payloads."""
    random = np.random.default_rng(0)
    ids = random.choice([message.frame_id for message in DATABASE.messages[:4]], count).astype(np.uint32)
    flags, lengths = (np.full(count, value, np.uint8) for value in (EXTENDED, 8))
    return Frames(np.arange(count) / 1000, ids, flags, lengths, random.integers(0, 256, (count, 8), np.uint8))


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
    assert sum(len(decoded.rows) for decoded in messages) == len(frames)
    return ours_s, theirs_s


def process_s(*arguments):
    """The CPU time and the wall time of Python run with these arguments, from its start to its end."""
    before, start_s = psutil.Process().cpu_times(), time.perf_counter()
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)
    after = psutil.Process().cpu_times()
    cpu_s = after.children_user + after.children_system - before.children_user - before.children_system
    return np.array([cpu_s, time.perf_counter() - start_s])


def write_log(path, frames):
    with can.Logger(path) as logger:
        for time_s, frame_id, data in zip(
            frames.time_s.tolist(), frames.id.tolist(), frames.data, strict=True
        ):
            logger(can.Message(1.7e9 + time_s, frame_id, channel=0, data=data.tobytes()))
    return path


def file_to_table(frames, folder, suffix):
    """Our time for all frames and for a tenth of them, and the peer's for all."""
    ours, theirs = folder / "ours.csv", folder / "theirs.csv"
    short = write_log(folder / f"short{suffix}", frames[: len(frames) // 10])
    log = write_log(folder / f"bus{suffix}", frames)
    short_s, ours_s = (
        process_s("-m", "lab", "decode", path, "--device", "iso175-j1939", "--out", ours)
        for path in (short, log)
    )
    theirs_s = process_s("-c", PEER, log, locate("iso175-j1939"), theirs)
    tables = [pd.read_csv(path, usecols=["time_s", "Counter"]) for path in (ours, theirs)]
    pd.testing.assert_frame_equal(*tables, check_exact=False, rtol=0, atol=2e-6)
    return ours_s, short_s, theirs_s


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


def main(count=FRAMES):
    frames = traffic(int(count))
    some = frames[:200_000]
    ours_s, theirs_s = in_memory(some)
    text = f"{len(some)} frames in memory: {ours_s:.3f} s, cantools {theirs_s:.2f} s"
    lines = [(f"{text}, {theirs_s / ours_s:.1f} x (target 20)", theirs_s >= 20 * ours_s)]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for suffix, target in TARGETS.items():
            times_s = file_to_table(frames, folder, suffix)
            for clock, ours_s, short_s, theirs_s in zip(("CPU", "wall"), *times_s, strict=True):
                text = (
                    f"{len(frames)} frames from {suffix} to CSV, {clock} time: {ours_s:.2f} s, "
                    f"the libraries {theirs_s:.1f} s, {theirs_s / ours_s:.1f} x (target {target}); "
                    f"{ours_s / short_s:.1f} x a tenth's (limit 11)"
                )
                lines.append((text, theirs_s >= target * ours_s and ours_s <= 11 * short_s))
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
    sys.exit(main(*sys.argv[1:]))
