"""What the monitors share whose outputs are wired to a DAQ's further inputs."""

import math
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator

from instruments.driver import Driver
from instruments.roles import MonitorSettings, Table
from instruments.units import show

InputName = Annotated[str, AfterValidator(lambda name: name.strip().lower())]
SILENT_S = 1.0


class WiredSettings(MonitorSettings):
    @property
    def inputs(self) -> dict[str, float]:
        """The inputs that it needs, each with the lowest rate in Hz at which it can be read."""
        raise NotImplementedError

    def check_daq(self, daq: Any) -> None:
        """Raise ValueError unless the DAQ with these settings has the inputs, and is fast enough."""
        if not hasattr(daq, "aux"):
            raise ValueError(f"it is read through the DAQ, and the driver {daq.driver} has no further inputs")
        for name, lowest_hz in self.inputs.items():
            if name not in daq.aux:
                known = f"; it has {', '.join(daq.aux)}" if daq.aux else ""
                raise ValueError(f"daq.aux has no input {name!r}{known}")
            if daq.aux_hz < lowest_hz:
                raise ValueError(
                    f"its input {name!r} needs {show(lowest_hz, 'Hz')} or more, and the DAQ samples it at"
                    f" {show(daq.aux_hz, 'Hz')}: raise daq.aux_rate_hz or daq.rate_hz, or use a faster DAQ"
                )


class WiredMonitor(Driver):
    """The bench feeds it the DAQ's samples. A model supplies `_decode`. Without samples, nothing is known."""

    def start(self) -> str:
        self._started_s = self._last_s = self.context.clock.now()
        self._held: Table = {name: np.empty(0) for name in ("time_s", *self.settings.inputs)}
        return f"{self.settings.driver}, on the DAQ's inputs {', '.join(self.settings.inputs)}"

    def feed(self, aux: Table) -> None:
        fresh = aux["time_s"] > self._started_s
        self._held = {name: np.append(held, aux[name][fresh]) for name, held in self._held.items()}

    def read(self) -> dict[str, Table]:
        rows, keep_from_s = self._decode(self._held) if len(self._held["time_s"]) else ([], math.inf)
        kept = self._held["time_s"] >= keep_from_s
        self._held = {name: column[kept] for name, column in self._held.items()}
        rows = [row for row in rows if row["time_s"] > self._last_s]
        now_s = self.context.clock.now()
        if not rows and now_s - self._last_s > 2 * SILENT_S:
            rows = [{"time_s": now_s - SILENT_S}]
        if not rows:
            return {}
        self._last_s = rows[-1]["time_s"]
        names = ("time_s", *self.settings.signals)
        table = {name: np.array([row.get(name, math.nan) for row in rows]) for name in names}
        return {"outputs": table | {"new": np.ones(len(rows), bool)}}

    def restore(self) -> None:
        """Nothing can be written."""

    def stop(self) -> None:
        del self._held

    def _decode(self, samples: Table) -> tuple[list[dict[str, float]], float]:
        """The readings, each with its `time_s`, and the time from which the samples are needed again.

        A signal that a reading lacks is not available.
        """
        raise NotImplementedError
