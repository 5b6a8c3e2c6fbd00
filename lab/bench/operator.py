"""Putting prompts to the person at the rack, while the bench stays supervised."""

from concurrent import futures
from dataclasses import replace

from instruments.driver import Prompt
from lab.bench import trips
from lab.bench.acquisition import Acquisition
from lab.bench.power import Power
from lab.bench.site import Site
from lab.bench.states import BenchObserver, State
from lab.errors import BenchError, SafetyTrip

# It is put only if somebody was asked to touch the bench since it was last answered.
ALL_CLEAR = Prompt(
    "HIGH VOLTAGE comes next. Close the enclosure, and confirm that all is clear.", action={"clear": True}
)
_STEP_S = 0.1


class Operator:
    def __init__(self, site: Site, observer: BenchObserver, power: Power, data: Acquisition) -> None:
        self._site, self._observer, self._power, self._data = site, observer, power, data
        self._touched = True

    def ask(self, prompt: Prompt) -> str:
        if prompt.touch and self._power.state is not State.SAFE:
            raise BenchError(f"the bench is not proved discharged, so nobody is asked to: {prompt.text}")
        if prompt is ALL_CLEAR and not self._touched:
            return ""
        self._touched |= prompt.touch
        self._watch(prompt)
        act, who = self._site.act, "the operator"
        if act and prompt.action and self._site.twin_is_operator:
            answer, who = act(prompt), "the twin"
        elif act and prompt.unit:  # a simulated meter has no display to look at
            hint = f" (The twin shows {shown}.)" if (shown := act(prompt)) else ""
            answer = self._answer(replace(prompt, text=prompt.text + hint))
        else:
            answer = self._answer(prompt)
            if act:
                act(prompt)
        self._touched &= prompt is not ALL_CLEAR
        self._data.log(f"asked: {prompt.text} Answered by {who}: {answer if prompt.unit else 'done'}")
        return answer

    def _answer(self, prompt: Prompt) -> str:
        """Nothing interrupts the switching off, so its prompt alone has a time limit."""
        clock, patience_s = self._site.clock, self._site.file.safety.discharge_s
        answer, asked_s = self._observer.ask(prompt), clock.now()
        try:
            while not futures.wait([answer], _STEP_S).done:
                self._watch(prompt)
                self._power.wait(_STEP_S)
                if self._power.state is State.DISCHARGING and clock.now() - asked_s > patience_s:
                    raise BenchError(f"nobody answered in {patience_s:g} s: {prompt.text}")
            self._power.wait(0)  # a STOP that came with the answer goes first
            return answer.result()
        except BaseException:
            self._data.log(f"asked: {prompt.text} Not answered")
            raise
        finally:
            answer.cancel()

    def _watch(self, prompt: Prompt) -> None:
        """Anybody can switch a manual supply on, so an earlier proof of the discharge is not enough."""
        file, clock = self._site.file, self._site.clock
        if not (prompt.touch and "supply" in file.needs_operator):
            return
        clock.sleep(_STEP_S)
        samples = self._data.read()
        self._observer.sampled(samples, self._data.readings)
        if len(samples["u"]) and (volts := trips.highest_v(samples)) >= file.safety.safe_v:
            cause = f"{volts:.0f} V appeared on the bus while the supply should be off"
        elif clock.now() - self._data.heard_s > 3 * file.safety.silence_s:
            cause = "the DAQ fell silent, so nothing shows that the supply is still off"
        else:
            return
        self._power.state = State.UNKNOWN  # so that the way out has the supply switched off
        self._observer.state_changed(State.UNKNOWN)
        raise SafetyTrip(cause)
