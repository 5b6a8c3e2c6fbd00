"""Read the recordings, logs and tables that labs have."""

from pathlib import Path

from lab.recording.importers.labels import split, to_si
from lab.recording.importers.waveforms import Waveforms

__all__ = ["Waveforms", "load_waveforms"]


def load_waveforms(
    path: Path,
    time: str | int | None = None,
    time_unit: str | None = None,
    *,
    time_step: str | float | None = None,
    decimal: str | None = None,
    point: str | None = None,
) -> Waveforms:
    """Read a recording. The keywords are the options in `lab.cli.import_options`."""
    import pandas as pd

    table = pd.read_csv(path)
    read = {split(c)[0]: to_si(table[c].to_numpy(float), split(c)[1]) for c in table}
    clock, *names = read
    channels, units = ({name: read[name][part] for name in names} for part in (0, 1))
    return Waveforms(read[clock][0], channels, units, source=str(path), columns=tuple(read))  # type: ignore
