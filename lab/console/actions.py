"""What a page may ask for and order, apart from how it is carried."""

from typing import Annotated, Any, Literal

from pydantic import StringConstraints

from instruments.units import Model
from lab.bench.file import BenchFile, load_bench
from lab.console import catalogue
from lab.console.runner import Runner
from lab.errors import InputError
from lab.recording.store import open_run
from lab.run import preflight
from lab.run.options import Options
from lab.run.plan import Plan

_PRINTABLE = r"^[^\x00-\x08\x0b\x0c\x0e-\x1f]*$"
Text = Annotated[str, StringConstraints(strip_whitespace=True, max_length=2000, pattern=_PRINTABLE)]
_DETAILS = {"operator", "serial", "firmware", "customer", "ambient", "notes"}
_NEEDED = {"operator": "no operator", "serial": "no serial number"}


class Start(Model):
    """`unnamed` is the answer to the question of a real run without an operator or a serial number."""

    plan: str
    confirmed: Literal[True]
    operator: Text = ""
    serial: Text = ""
    firmware: Text = ""
    customer: Text = ""
    ambient: Text = ""
    notes: Text = ""
    overdue: Text = ""
    unnamed: bool = False


class Answer(Model):
    number: int
    text: Text = ""


class Actions:
    """Without a `bench`, each plan runs on the simulated bench that it names, as in `imdlab run`."""

    def __init__(self, runner: Runner, bench: str | None) -> None:
        self.runner, self._bench = runner, bench
        self._refresh()

    def lists(self) -> dict[str, Any]:
        if not self.runner.running:  # reading files and loading procedures would compete with the run
            self._refresh()
        plans = [choice.view() | {"key": key} for key, choice in self._choices.items()]
        return {"plans": plans, "runs": self._runs, "overdue": preflight.overdue(self.runner.file)}

    def start(self, body: bytes) -> dict[str, str] | None:
        """Returns a question instead, if the report would not say who tested which device."""
        order = Start.model_validate_json(body)
        if self.runner.running:
            raise InputError("A run is already going.")
        self._refresh()
        if not (choice := self._choices.get(order.plan)):
            raise InputError("That plan is not on the console's list. Reload the page.")
        if not choice.plan:
            raise InputError(choice.problem)
        before = open_run(choice.resume).info if choice.resume else None
        file, details = self._file(choice.plan), order.model_dump(include=_DETAILS)
        earlier = before.details if before else {}
        lacking = [words for name, words in _NEEDED.items() if not (details[name] or earlier.get(name))]
        if lacking and not (file.simulated or order.unnamed):
            return {"question": f"This is a real run, and its report will have {' and '.join(lacking)}."}
        options = Options(
            out=choice.resume,
            resume=bool(before),
            seed=(before.seed or 0) if before else 0,
            faults=tuple(before.faults) if before else (),
            overdue=order.overdue,
            details=details,
        )
        self.runner.start(choice.plan, file, options)
        return None

    def answer(self, body: bytes) -> None:
        answer = Answer.model_validate_json(body)
        self.runner.observer.answer(answer.number, answer.text)

    def stop(self, _: bytes) -> None:
        self.runner.stop()

    def _file(self, plan: Plan) -> BenchFile:
        if not self._bench:
            return plan.load_bench()
        file = self.runner.file
        if load_bench(self._bench).texts != file.texts:  # or STOP and a run could mean different racks
            raise InputError(f"{file.path} has changed since the console started. Start the console again.")
        return file

    def _refresh(self) -> None:
        self._runs = catalogue.past_runs()
        self._choices = catalogue.choices(self._runs)
