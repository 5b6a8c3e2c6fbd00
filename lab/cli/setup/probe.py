"""Asking each instrument who it is, and listening to CAN. No output is switched, and no relay is moved."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from typing import Any

import numpy as np

from dbc.frames import ERROR, Frames
from instruments.errors import InstrumentError
from instruments.racks.relay_rack import RelayRack
from instruments.roles import Table
from lab.bench import trips
from lab.bench.acquisition import VOLTS
from lab.bench.connection import Connection
from lab.bench.signals import Signals
from lab.bench.site import Site
from lab.bench.states import BenchObserver
from lab.cli.setup.finding import Finding, failure
from lab.cli.setup.transcript import Transcript
from lab.errors import NotSafe

_LISTEN_S, _STEP_S = 2.0, 0.1
_WIRING = "Check the power of the devices, the bit rate in [can], the wiring, and 120 Ω at each end"


def probe(site: Site, transcript: Transcript) -> Iterator[Finding]:
    transcript.now = site.clock.now
    for found in _probe(site, transcript):
        transcript.add(found.subject, found.grade, found.text)
        yield found


def _probe(site: Site, transcript: Transcript) -> Iterator[Finding]:
    connection = Connection(site, BenchObserver(), Signals(), transcript.add)
    with ExitStack() as stack:
        if lock := connection.power.lock:
            if not lock.acquire():  # any message to the supply would feed the watchdog of that run
                text = f"the bench is in use by {lock.holder}, so no instrument was asked"
                yield Finding("PROBLEM", "lock", text, "Wait for that to end")
                return
            stack.callback(lock.release)
            try:
                lock.check_latch()
            except NotSafe as error:
                yield failure("latch", error, "Keep clear, measure the poles, and run that command")
        yield from _Probe(site, connection, stack, transcript).findings()


class _Probe:
    def __init__(self, site: Site, connection: Connection, stack: ExitStack, transcript: Transcript) -> None:
        self._transcript = transcript
        self._file, self._clock, self._stack = site.file, site.clock, stack
        self._can, self._drivers = connection.can, connection.drivers
        self._cure = f"Keep clear, and run `imdlab safe --bench {site.file.source}`"
        self._open: set[str] = set()
        self._blocks: list[Table] = []
        self._frames: Frames | None = None

    def findings(self) -> Iterator[Finding]:
        if self._can:
            yield from _tried(
                "can", "Check the adapter, its driver, and interface and channel", self._open_can
            )
        monitors = [name for name in self._drivers if name.startswith("monitors.")]
        for name in (name for name in self._drivers if name not in monitors):
            yield from _tried(name, f"Put that right, or correct [{name}]", self._instrument, name)
        yield from _tried("daq", "Check the DAQ and [daq]", self._listen)
        if self._can and self._frames is not None:
            self._transcript.add_frames(self._frames)
            for text in (*self._can.warnings, *self._can.events):
                yield Finding("note", "can", text)
            yield _traffic(
                self._frames, self._can.failure, expected=hasattr(self._file.settings("daq"), "dbc")
            )
        if self._blocks:
            yield from self._samples(
                {key: np.concatenate([b[key] for b in self._blocks]) for key in self._blocks[0]}
            )
        for name in monitors:
            yield from _tried(name, f"Check [{name}]", self._monitor, name)

    def _open_can(self) -> Iterator[Finding]:
        assert self._can
        identity = self._can.open()
        self._stack.callback(self._can.close)
        self._open.add("can")
        yield Finding("ok", "can", identity)

    def _instrument(self, name: str) -> Iterator[Finding]:
        driver = self._drivers[name]
        if self._file.devices[name].driver.needs_operator:
            yield Finding("note", name, "a person works it, so it was not checked")
            return
        if hasattr(driver.settings, "dbc") and "can" not in self._open:
            yield Finding("note", name, "it was not checked, because CAN did not open")
            return
        self._stack.callback(driver.close)
        yield Finding("ok", name, driver.open())
        self._open.add(name)
        if isinstance(driver, RelayRack):
            yield Finding("ok", name, f"{len(driver.closed())} of its relays read back as closed")
        if name == "supply":
            status = driver.status()
            if status.on:
                yield Finding("PROBLEM", name, "DANGER: its output is ON", self._cure)
            if status.alarms:
                text = f"it reports: {', '.join(status.alarms)}"
                yield Finding("PROBLEM", name, text, "Find the cause, and acknowledge it at the panel")
        if self._transcript.is_kept:
            for query in getattr(driver, "SURVEY", ()):
                with suppress(InstrumentError):  # the transcript shows it
                    driver.query(query, str)

    def _listen(self) -> Iterator[Finding]:
        inbox = self._can.listen() if self._can and "can" in self._open else None
        daq = self._drivers["daq"] if "daq" in self._open else None
        try:
            if daq:
                daq.read()
            start_s = self._clock.now()
            while self._clock.now() < start_s + _LISTEN_S:
                self._clock.sleep(_STEP_S)
                self._blocks += [daq.read()] if daq else []
        finally:
            self._frames = inbox.take() if inbox else None
        yield from ()

    def _samples(self, samples: Table) -> Iterator[Finding]:
        declared_hz = self._file.settings("daq").rate_hz
        missing = {name: np.isnan(samples[name]) for name in (*VOLTS, "interlock")}
        if not (valid := ~np.any([*missing.values()], axis=0)).any():
            dead = [name for name, gaps in missing.items() if len(gaps) and gaps.all()]
            text = f"no valid value of {', '.join(dead)}" if dead else "no sample"
            mend = "Check that it has power and is set to send, and its channels and any DBC file in [daq]"
            yield Finding("PROBLEM", "daq", f"{text} in {_LISTEN_S:g} s", mend)
            return
        lost = int((~valid[valid.argmax() :]).sum())
        samples = {name: column[valid] for name, column in samples.items()}
        rate_hz = valid.sum() / _LISTEN_S
        text = f"about {rate_hz:.0f} samples a second, of {declared_hz:g} declared; {lost} were lost"
        sound = abs(rate_hz - declared_hz) <= 0.2 * declared_hz + 1 and lost <= 0.01 * len(valid)
        yield _judged(
            sound, "daq", text, "Make daq.rate_hz the DAQ's own rate, and check the load on its link"
        )
        closed = bool(samples["interlock"].all())
        text = f"the loop is {'closed' if closed else 'open'}"
        yield _judged(closed, "interlock", text, "Close the enclosure, and release the emergency stop")
        dead_bus = (volts := trips.highest_v(samples)) < self._file.safety.safe_v
        text = f"the DAQ reads at most {volts:.1f} V" if dead_bus else f"DANGER: the DAQ reads {volts:.0f} V"
        yield _judged(dead_bus, "bus", text, self._cure)

    def _monitor(self, name: str) -> Iterator[Finding]:
        settings = self._file.settings(name)
        if hasattr(self._drivers[name], "probe"):
            try:
                yield Finding("ok", name, f"it answers: {self._drivers[name].probe()}")
            except InstrumentError as error:
                if "rack" not in self._file.devices:
                    raise
                yield Finding("note", name, f"it may have no power until a run connects it: {error}")
        elif hasattr(settings, "check_daq"):
            yield Finding("note", name, "the DAQ has its inputs, and is fast enough. Only a run reads them")
        elif self._frames is None or not hasattr(settings, "decode"):
            yield Finding("note", name, "it was not checked, because it cannot be heard on CAN")
        elif heard := settings.decode(self._frames):
            yield Finding("ok", name, f"heard on CAN: {', '.join(heard)}")
        elif "rack" in self._file.devices:
            yield Finding("note", name, "not heard, as expected: it has no power until a run connects it")
        else:
            yield Finding(
                "PROBLEM", name, "not heard on CAN", "Check its power, its bit rate and its DBC file"
            )


def _traffic(frames: Frames, died: Exception | None, expected: bool) -> Finding:
    """Silence is `expected` to be a fault only where the DAQ is on CAN: a monitor may be without power."""
    if died:
        return failure("can", died, "The receiver died of this. Check the adapter and its cable")
    if not len(frames):
        return Finding("PROBLEM" if expected else "note", "can", f"no frame in {_LISTEN_S:g} s", _WIRING)
    errors = frames.flags & ERROR != 0
    identifiers = [f"0x{number:X}" for number in np.unique(frames.id[~errors])]
    listed = ", ".join(identifiers[:8] + ["..."] * (len(identifiers) > 8)) or "no identifier"
    text = f"about {len(frames) / _LISTEN_S:.0f} frames a second, with {listed}; {errors.sum()} error frames"
    return _judged(not errors.any(), "can", text, _WIRING)


def _judged(sound: bool, subject: str, text: str, mend: str) -> Finding:
    return Finding("ok", subject, text) if sound else Finding("PROBLEM", subject, text, mend)


def _tried(
    subject: str, mend: str, check: Callable[..., Iterator[Finding]], *given: Any
) -> Iterator[Finding]:
    """A user's driver may raise anything, and the other checks must still be made."""
    try:
        yield from check(*given)
    except Exception as error:
        yield failure(subject, error, mend)
