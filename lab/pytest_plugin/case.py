"""One test as one point: what pytest knows of it goes into the record, and the other way round."""

from collections.abc import Mapping
from contextlib import ExitStack

import pytest

from instruments.errors import DeviceError
from lab.bench.states import State
from lab.recording.model import NOT_PASSED
from lab.report import wording
from lab.run.plan import Step
from lab.run.session import Session

_FAILURES = (AssertionError, DeviceError, pytest.fail.Exception)


class Case:
    """`error` is the first that the test raised."""

    def __init__(self, session: Session, step: Step) -> None:
        self.error: BaseException | None = None
        self._session, self._by_hand = session, step.procedure is None
        self._step, self._point = step, ExitStack()
        self.record = self._point.enter_context(session.point(step))
        self._verdict: BaseException | None = None

    def judge(self) -> None:
        found = self.record.measurements if self._by_hand else self.record.result().measurements
        if bad := [wording.sentence(own) for own in found if own.verdict in NOT_PASSED]:
            if self._session.bench.state is State.SAFE:  # or pytest would show the device as failed first
                self._session.prove(self._step, self.record)
            self._verdict = pytest.fail.Exception("\n".join(bad), pytrace=False)
            raise self._verdict

    def end(self, fault: BaseException | None, applied: Mapping[str, object]) -> str:
        """Returns what the monitor did wrong while it was being tidied up."""
        if self._by_hand:
            self.record.heading = self.record.heading.model_copy(update=applied)
        raised = fault or self._complete()
        try:
            with self._point:
                if raised:
                    raise raised
        except BaseException as error:
            if error is not raised:
                raise
            if not fault:  # a mistake in the test: its point stays unfinished, and the others go on
                self._session.bench.tidy()
        return "" if raised else self._session.results[self.record.heading.id].problem

    def _complete(self) -> BaseException | None:
        error, record = self.error, self.record
        if isinstance(error, pytest.skip.Exception):
            if any(found.verdict == "pass" for found in record.measurements):
                why = f"the test ended early: {error.msg}. Running all of it would settle it"
                record.inconclusive("skipped", why, 1)
            else:
                record.info("skipped", 1, "", note=error.msg or "")
        elif error and error is not self._verdict:
            return AssertionError(str(error)) if isinstance(error, _FAILURES) else error
        elif self._by_hand and all(found.verdict == "info" for found in record.measurements):
            record.check("test_passed", 1, "", low=1, high=1, source="the test's own assertions")
        return None
