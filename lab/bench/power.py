"""The state machine that owns the high voltage.

UNKNOWN -> DISCHARGING -> SAFE -> LIVE -> DISCHARGING -> SAFE, or LATCHED where discharge is not proved.
"""

from collections.abc import Callable
from contextlib import suppress

from instruments.driver import Clock
from instruments.errors import InstrumentError
from instruments.roles import Supply, Table
from lab.bench import trips
from lab.bench.acquisition import Acquisition
from lab.bench.file import Safety
from lab.bench.guardian import Guardian
from lab.bench.lock import BenchLock
from lab.bench.signals import Signals
from lab.bench.states import BenchObserver, State
from lab.errors import BenchError, NotSafe, SafetyTrip

_TRIES = 3
_BLIND = "the DAQ did not see the supply's {:g} V, so its readings prove nothing"


class Power:
    """`guardian` and `lock` are None where the bench dies with this process, or a person works the supply."""

    supply: Supply
    guardian: Guardian | None = None
    lock: BenchLock | None = None

    def __init__(
        self, safety: Safety, clock: Clock, data: Acquisition, observer: BenchObserver, signals: Signals
    ):
        self.state = State.UNKNOWN
        self.danger = ""
        self._safety, self._clock, self._data = safety, clock, data
        self._observer, self._signals = observer, signals
        self._window: trips.Window | None = None
        self._ramping = False
        self._claimed_v = self._seen_v = 0.0  # the highest of this ramp, by the supply and by the DAQ
        self._blind = ""
        self._samples: Table = {}

    def wait(self, seconds: float, until: Callable[[], bool] | None = None) -> bool:
        """Let time pass, recording and supervising. Returns True as soon as `until` does."""
        end_s = self._clock.now() + seconds
        while True:
            self._clock.sleep(min(self._safety.poll_s, end_s - self._clock.now()))
            self._poll()
            if until and until():
                return True
            if self._clock.now() >= end_s - 1e-9:
                return False

    def switch_on(self, volts: float) -> None:
        """The caller must call `make_safe` afterwards, whether or not this raises."""
        if self.state is not State.SAFE:
            raise BenchError(f"the bench is {self.state}, and can only be energised from SAFE")
        if self.guardian:
            self.guardian.start(self.wait)
        self._check_interlock()
        self.supply.prepare(volts)
        self._poll()
        if self.lock:
            self.lock.check_latch()
        window = trips.Window(volts, self.supply.settings.max_earth_v, self._safety)
        self._window = window
        self._ramping = True
        self.state = State.LIVE
        self._claimed_v = self._seen_v = 0.0
        self._announce(f" at {volts:g} V")
        self._tell_guardian("beat")
        self.supply.switch_on()
        if not self.wait(self._safety.ramp_s, lambda: window.reached(self._samples)):
            own_v = self.supply.status().voltage_v
            if own_v is None or window.holds(own_v):
                self._blind = _BLIND.format(volts)
            if self._blind:
                raise SafetyTrip(self._blind)
            raise SafetyTrip(f"undervoltage: the supply reached {own_v:g} V of {volts:g} V")
        self._ramping = False

    def make_safe(self) -> None:
        """Switch off and prove the discharge, or latch and raise NotSafe. Nothing interrupts this."""
        with self._signals.shield():
            self.state = State.DISCHARGING
            try:
                cause = self._switch_off()
                self._announce()
                if not cause:
                    cause = self._blind
                if not cause:
                    cause = self._prove_discharge()
            except BaseException as error:
                cause = f"switching off failed with {error!r}"
            if not cause:
                self.state = State.SAFE
                self._announce()
                return
            self.state = State.LATCHED
            self.danger = f"DANGER: the bench may still be live: {cause}"
            if self.lock:
                with suppress(OSError):
                    self.lock.latch(cause)
            self._announce(f": {cause}")
            raise NotSafe(self.danger)

    def latch(self, cause: str) -> None:
        """For charge that the DAQ cannot see. It raises NotSafe."""
        self._blind = cause
        self.make_safe()

    def _poll(self) -> None:
        if self.state in (State.DISCHARGING, State.LATCHED):
            self._samples = {}
            with suppress(Exception):  # nothing may stop the proof; a journal that failed says so later
                self._samples = self._data.read()
                self._observer.sampled(self._samples, self._data.readings)
            with suppress(Exception):
                self._data.save()
            return
        if self._observer.stop.is_set():
            self._signals.interrupt("STOP")
        self._signals.check()
        self._samples = self._data.read()
        if self.state is State.LIVE:
            self._supervise()
        self._data.save()
        with suppress(OSError):
            self._observer.sampled(self._samples, self._data.readings)

    def _supervise(self) -> None:
        """Raise SafetyTrip unless every condition for the high voltage holds."""
        assert self._window
        self._tell_guardian("beat")
        if self.guardian and not self.guardian.alive:
            raise SafetyTrip(
                "the guardian process ended: it was killed, or this process stalled and it switched off"
            )
        if self._data.can and self._data.can.failure:
            raise SafetyTrip(f"the CAN receiver died: {self._data.can.failure}")
        silent_s = self._silent_s()
        self._window.check(self._samples, self._ramping)
        self._check_supply()  # before a sag is judged, since its alarm names the cause
        if not self._ramping:
            self._window.check_sag(self._samples)
        if silent_s > self._safety.silence_s:
            raise SafetyTrip("the DAQ fell silent")

    def _check_supply(self) -> None:
        try:
            status = self.supply.status()
        except InstrumentError as error:
            raise SafetyTrip(str(error)) from error
        if self._ramping:
            # A tester may switch off within its ramp, before the DAQ has shown that it can see a live bus.
            safe_v = self._safety.safe_v
            self._seen_v = max(self._seen_v, float(abs(self._samples["u"]).max(initial=0)))
            unseen = self._claimed_v >= safe_v and self._seen_v < min(self._claimed_v / 2, safe_v)
            if status.on is False and unseen:
                self._blind = _BLIND.format(self._claimed_v)
            self._claimed_v = max(self._claimed_v, abs(status.voltage_v or 0))
        trips.check_supply(status)

    def _check_interlock(self) -> None:
        since_s = self._clock.now()
        if not self.wait(self._safety.silence_s, lambda: self._data.heard_s > since_s):
            raise SafetyTrip("the DAQ is silent, so nothing was switched on")
        if not self._samples["interlock"][-1]:
            raise SafetyTrip("the interlock loop is open, so nothing was switched on")

    def _switch_off(self) -> str:
        for _ in range(_TRIES):
            try:
                self.supply.switch_off()
            except Exception as error:
                cause = f"the supply did not confirm that it is off: {error}"
                self.wait(self.supply.settings.watchdog_s + 1)  # in silence, so that its watchdog acts
            else:
                self._tell_guardian("rest")
                return ""
        return cause

    def _prove_discharge(self) -> str:
        safety = self._safety
        off_s = self._clock.now()
        failures = 0
        cause = "the DAQ gave no fresh reading"
        while self._clock.now() - off_s < safety.discharge_s:
            self.wait(safety.poll_s)
            if min(self._silent_s(), self._clock.now() - off_s) > _TRIES * safety.silence_s:
                return "the DAQ is silent, so the discharge cannot be measured"
            if not len(self._samples.get("u", ())) or self._data.heard_s <= off_s:
                continue
            volts = trips.highest_v(self._samples)
            if volts >= safety.safe_v:
                cause = f"{volts:.0f} V remain {safety.discharge_s:g} s after switching off"
            elif self._silent_s() < safety.silence_s:
                try:
                    status = self.supply.status()
                except Exception as error:
                    failures += 1
                    if failures == _TRIES:
                        return str(error)
                    continue
                if not status.on and abs(status.voltage_v or 0) < safety.safe_v:
                    self._data.log(f"discharge proved: at most {volts:.1f} V")
                    return ""
                output = "on" if status.on else "off"
                cause = f"the supply reads {status.voltage_v} V and its output is {output}"
        return cause

    def _silent_s(self) -> float:
        return self._clock.now() - self._data.heard_s

    def _tell_guardian(self, word: str) -> None:
        if self.guardian:
            self.guardian.tell(word)

    def _announce(self, detail: str = "") -> None:
        self._data.log(f"{self.state}{detail}")
        with suppress(OSError):  # the terminal may be gone
            self._observer.state_changed(self.state)
