"""What a terminal, a console or a test sees of a run."""

from collections.abc import Sequence
from pathlib import Path

from lab.bench.bench import Bench
from lab.bench.states import BenchObserver
from lab.recording.model import PointResult
from lab.run.plan import Step


class RunObserver(BenchObserver):
    """As it stands it shows nothing, and nobody attends it."""

    def run_started(self, bench: Bench, steps: Sequence[Step], folder: Path) -> None:
        """The bench is connected and safe. `steps` are those still to do."""

    def point_started(self, step: Step) -> None:
        """A point begins."""

    def point_finished(self, result: PointResult) -> None:
        """A point has its verdict."""
