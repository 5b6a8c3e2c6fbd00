"""The state machine that owns the high voltage.

UNKNOWN -> DISCHARGING -> SAFE -> LIVE -> DISCHARGING -> SAFE, or LATCHED where discharge is not proved.
"""

from collections.abc import Callable
from contextlib import suppress

from instruments.roles import Supply, Table
from lab.bench import discharge
from lab.bench.acquisition import Acquisition
from lab.bench.file import Safety
from lab.bench.guardian import Guardian
from lab.bench.live import Live
from lab.bench.lock import BenchLock
from lab.bench.signals import Signals
from lab.bench.site import BenchClock
from lab.bench.states import BenchObserver, State
from lab.bench.waiting import Waiting
from lab.errors import BenchError, NotSafe, SafetyTrip

_TRIES = 3
_ACTS_WITHIN_S = 1.0  # for a supply whose settings do not say


class Power:
    """`guardian` and `lock` are None where the bench dies with this process, or a person works the supply.

    With `obeys_latch`, a latch that another process sets ends the run as STOP does.
    """

    supply: Supply
    guardian: Guardian | None = None
    lock: BenchLock | None = None
    obeys_latch = False

    def __init__(
        self, safety: Safety, clock: BenchClock, data: Acquisition, observer: BenchObserver, signals: Signals
    ):
        self.state = State.UNKNOWN
        self.danger = ""
        self.waiting = Waiting(clock, self._tend)
        self._safety, self._clock, self._data = safety, clock, data
        self._observer, self._signals = observer, signals
        self._live: Live | None = None
        self._blind = ""
        self._disobeyed = ""
        self._may_come_on = False  # the supply was told to switch on, and has not confirmed it
        self._polled_s = clock.now()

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
        self.check_obeyed()
        if self.guardian:
            self.guardian.start(self.wait)
        self._check_interlock()
        self.supply.prepare(volts)
        self._poll()
        self._check_loop(self._clock.now() - self._safety.silence_s)  # a late supply takes seconds to prepare
        if self.lock:
            self.lock.check_latch()
        live = Live(volts, self.supply, self._safety)
        self._live = live
        self.state = State.LIVE
        self._announce(f" at {volts:g} V")
        self._tell_guardian("arm")
        self._may_come_on = True
        self.supply.switch_on()
        self._may_come_on = False
        if not self.wait(self._safety.ramp_s, lambda: live.window.reached(self._data.latest)):
            raise live.failed_ramp()
        live.ramping = False

    def make_safe(self) -> None:
        """Switch off and prove the discharge, or latch and raise NotSafe. Nothing interrupts this."""
        with self._signals.shield():
            self.state = State.DISCHARGING
            try:
                cause = self._switch_off()
                self._announce()
                if not cause:
                    cause = self._blind
                if not cause and self._live:
                    cause = self._live.blind
                if not cause:
                    cause = discharge.prove(self.supply, self._data, self._safety, self._clock, self.wait)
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

    def check_obeyed(self) -> None:
        """A supply that once failed to switch off is not trusted again, though the bench is safe by now."""
        if self._disobeyed:
            raise SafetyTrip(f"{self._disobeyed}. It went off only later. Check it before you resume")

    def latch(self, cause: str) -> None:
        """For charge that the DAQ cannot see. It raises NotSafe."""
        self._blind = cause
        self.make_safe()

    def relax(self, silent: bool) -> None:
        """For the rest of this energising, and only at a harmless voltage."""
        assert self._live and self.state is State.LIVE
        self._live.relax(silent)

    def _tend(self) -> float:
        """The polls that fall due while an instrument takes its time. Returns how soon the next is due."""
        left_s = self._polled_s + self._safety.poll_s - self._clock.now()
        if left_s > 1e-6:
            return left_s
        if self._signals.shielded:
            self._record()
        else:
            self._poll()
        return self._safety.poll_s

    def _poll(self) -> None:
        if self.state in (State.DISCHARGING, State.LATCHED):
            self._record()
            return
        self._beat()
        self._check_stop()
        samples = self._data.read(self.waiting.busy)
        self._show(samples)
        if self._data.can and self._data.can.failure:
            raise SafetyTrip(f"the CAN receiver died, or its error lasts: {self._data.can.failure}")
        if self.state is State.LIVE:
            try:
                self._supervise(samples)
            except SafetyTrip:
                self._check_latch()  # whoever set it may have switched the supply off as well
                raise
        self._data.save()

    def _record(self) -> None:
        """A poll that raises nothing, since nothing may stop the switching off or the proof."""
        self._beat()
        if self.obeys_latch and self.lock and self.lock.latched:
            self.lock.hear_stop()
        with suppress(Exception):
            self._show(self._data.read(self.waiting.busy))
        with suppress(Exception):  # a journal that failed says so later
            self._data.save()

    def _check_stop(self) -> None:
        if self._observer.stop.is_set():
            self._signals.interrupt("STOP")
        self._check_latch()
        self._signals.check()

    def _check_latch(self) -> None:
        if not (self.obeys_latch and self.lock):
            return
        cause = self.lock.latched
        if cause:
            self.lock.hear_stop()
            self._signals.interrupt(f"the latch: {cause}")

    def _supervise(self, samples: Table) -> None:
        """Raise SafetyTrip unless every condition for the high voltage holds."""
        assert self._live
        if self._signals.raised:
            raise SafetyTrip("the run was stopped, but its procedure went on")
        if self.guardian and not self.guardian.alive:
            raise SafetyTrip(
                "the guardian process ended: it was killed, or this process stalled and it switched off"
            )
        silent_s = self._clock.now() - self._data.heard_s
        self._check_loop_is_heard()
        self._live.check_bus(samples)
        if "supply" not in self.waiting.busy:
            self._live.check_supply()
        if silent_s > self._safety.silence_s:
            raise SafetyTrip("the DAQ fell silent")

    def _check_interlock(self) -> None:
        since_s = self._clock.now()
        self.wait(self._safety.silence_s, lambda: self._data.heard_s > since_s)
        self._check_loop(since_s)

    def _check_loop(self, since_s: float) -> None:
        if self._data.heard_s <= since_s:
            raise SafetyTrip("the DAQ is silent, so nothing was switched on")
        self._check_loop_is_heard()
        if not self._data.latest["interlock"][-1]:
            raise SafetyTrip("the interlock loop is open, so nothing was switched on")

    def _check_loop_is_heard(self) -> None:
        if getattr(self._data.daq, "loop_is_silent", False):
            raise SafetyTrip("the instrument of [interlock] is silent, so the loop counts as open")

    def _switch_off(self) -> str:
        for _ in range(_TRIES):
            try:
                self._command_off()
            except Exception as error:
                cause = f"the supply did not confirm that it is off: {error}"
                if self._live and not self._live.relaxed:  # an emergency stop on trial may cut its mains
                    self._disobeyed = cause
                self.wait(self.supply.settings.watchdog_s + 1)  # in silence, so that its watchdog acts
            else:
                self._tell_guardian("rest")
                return ""
        if self.guardian:
            self.guardian.close()  # it is still armed, so it tries too
        return cause

    def _command_off(self) -> None:
        self.supply.switch_off()
        if self._may_come_on and not getattr(self.supply, "needs_operator", False):
            # "Off" may have been read back before a late "on" took effect.
            self.wait(getattr(self.supply.settings, "acts_within_s", _ACTS_WITHIN_S))
            self.supply.switch_off()
        self._may_come_on = False

    def _beat(self) -> None:
        self._polled_s = self._clock.now()
        self._tell_guardian("beat")

    def _show(self, samples: Table) -> None:
        with suppress(OSError):
            self._observer.sampled(samples, self._data.readings)

    def _tell_guardian(self, word: str) -> None:
        if self.guardian:
            self.guardian.tell(word)

    def _announce(self, detail: str = "") -> None:
        self._data.log(f"{self.state}{detail}")
        with suppress(OSError):  # the terminal may be gone
            self._observer.state_changed(self.state)
