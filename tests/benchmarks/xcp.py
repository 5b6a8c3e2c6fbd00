"""The whole campaign through `xcp-daq` at 1 kHz, on the real-time twin. This takes about a quarter hour."""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from lab.recording import journal
from tests.rig import served, start, until

LEAST_S, PERIOD_S = 600, 1e-3


def main():
    with TemporaryDirectory() as name, served(name, "xcp") as twin:
        os.environ["IMDLAB_STATE"] = str(Path(name, "state"))
        out, kept = Path(name, "run"), Path(name, "kept")
        with start("run", "campaign", "--bench", twin.path, "--yes", "--out", out) as run:
            # Only the journal has the samples between the points too, and a finished run removes it.
            until((out / journal.NAME).exists)
            os.link(out / journal.NAME, kept)
            print(run.communicate()[0])
        found = list(journal.entries(kept))
        unsafe = twin.state()["unsafe"]
    blocks = [entry.tables["waveform"] for entry in found if "waveform" in entry.tables]
    time_s = np.concatenate([block["time_s"] for block in blocks])
    missing = sum(int(np.isnan(block["vp"] + block["vn"] + block["u"]).sum()) for block in blocks)
    steps_s, span_s = np.diff(time_s), time_s[-1] - time_s[0]
    events = [entry.fields["text"] for entry in found if "the DAQ" in str(entry.fields.get("text"))]
    print(f"{len(time_s)} samples in {span_s:.0f} s, {missing} of them missing")
    print(f"steps from {steps_s.min() * 1e3:.4f} to {steps_s.max() * 1e3:.4f} ms")
    print(f"exit code {run.returncode}; events of the DAQ: {events}; unsafe acts: {unsafe}")
    even = np.abs(steps_s / PERIOD_S - 1).max() < 0.01
    return int(bool(run.returncode or missing or events or unsafe or span_s < LEAST_S or not even))


if __name__ == "__main__":
    sys.exit(main())
