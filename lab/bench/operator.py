"""Putting prompts to the person at the rack, while the bench stays supervised."""

from concurrent import futures

from instruments.driver import Prompt
from lab.bench.acquisition import Acquisition
from lab.bench.front import BenchFront, State
from lab.bench.power import Power
from lab.bench.site import Site
from lab.errors import BenchError


class Operator:
    def __init__(self, site: Site, front: BenchFront, power: Power, data: Acquisition) -> None:
        self._site, self._front, self._power, self._data = site, front, power, data

    def ask(self, prompt: Prompt) -> str:
        if prompt.touch and self._power.state is not State.SAFE:
            raise BenchError(f"the bench is not proved discharged, so nobody is asked to: {prompt.text}")
        act = self._site.act
        if act and prompt.action and self._site.twin_is_operator:
            answer, who = act(prompt), "the twin"
        else:
            answer, who = self._answer(prompt), "the operator"
            if act:
                act(prompt)
        self._data.log(f"asked: {prompt.text} Answered by {who}: {answer or 'done'}")
        return answer

    def _answer(self, prompt: Prompt) -> str:
        answer = self._front.ask(prompt)
        try:
            while not futures.wait([answer], 0.1).done:
                self._power.wait(0.1)
            return answer.result()
        finally:
            answer.cancel()
