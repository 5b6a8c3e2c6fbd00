"""What is watched during one energising: the bus, the supply, and whether the DAQ can see the bus at all."""

from contextlib import suppress

from instruments.errors import InstrumentError
from instruments.roles import Supply, Table
from lab.bench import trips
from lab.bench.file import Safety
from lab.errors import BenchError, SafetyTrip

HARMLESS_V = 60.0
_BLIND = "the DAQ did not see the supply's {:g} V, so its readings prove nothing"


class Live:
    """`blind` is set once the DAQ has missed a voltage that the supply made."""

    def __init__(self, volts: float, supply: Supply, safety: Safety) -> None:
        self.window = trips.Window(volts, supply.settings.max_earth_v, safety)
        self.ramping = True
        self.blind = ""
        self._supply, self._safe_v = supply, safety.safe_v
        self._claimed_v = 0.0  # the highest of this ramp, by the supply
        self._seen_v = 0.0  # and by the DAQ
        self._unjudged: list[Table] = []
        self.relaxed = False
        self._silent = False

    def relax(self, silent: bool) -> None:
        """For commissioning: from now on only too high a voltage trips. With `silent`, no query is sent."""
        if self.window.set_v > HARMLESS_V:
            raise BenchError(f"the trips are never relaxed above {HARMLESS_V:g} V")
        self.relaxed = True
        self._silent = silent

    def check_bus(self, samples: Table) -> None:
        if self.relaxed:
            self.window.check_voltages(samples, self.ramping)
            return
        self.window.check(samples, self.ramping)
        if self.ramping:
            highest_v = float(abs(samples["u"]).max(initial=0))
            self._seen_v = max(self._seen_v, highest_v)
        else:
            self._unjudged.append(samples)

    def check_supply(self) -> None:
        """A sag is judged only after this, since the supply's alarm names its cause."""
        if self.relaxed:
            self._feed_watchdog()
            return
        before_asking, self._unjudged = self._unjudged, []
        try:
            status = self._supply.status()
        except InstrumentError as error:
            raise SafetyTrip(str(error)) from error
        if self.ramping:
            # A tester may switch off within its ramp, before the DAQ has shown that it can see a live bus.
            if status.on is False and self._unseen():
                self.blind = _BLIND.format(self._claimed_v)
            self._claimed_v = max(self._claimed_v, abs(status.voltage_v or 0))
        trips.check_supply(status)
        for samples in before_asking:
            self.window.check_sag(samples)

    def failed_ramp(self) -> SafetyTrip:
        """Why the bus did not reach its voltage."""
        set_v = self.window.set_v
        own_v = self._supply.status().voltage_v
        if own_v is None or self.window.holds(own_v):
            self.blind = _BLIND.format(set_v)
        if self.blind:
            return SafetyTrip(self.blind)
        return SafetyTrip(f"undervoltage: the supply reached {own_v:g} V of {set_v:g} V")

    def _feed_watchdog(self) -> None:
        if self._silent:
            return
        with suppress(InstrumentError):  # an emergency stop may cut the supply's mains
            self._supply.status()

    def _unseen(self) -> bool:
        if self._claimed_v < self._safe_v:
            return False
        return self._seen_v < min(self._claimed_v / 2, self._safe_v)
