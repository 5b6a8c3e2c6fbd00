"""How far a long job has come, on standard error."""

import sys


class ProgressLine:
    """On a terminal, a bar that is written over. Elsewhere, a line for each quarter."""

    def __init__(self, job: str, wanted: bool) -> None:
        self.job, self.wanted = job, wanted
        self.live = sys.stderr.isatty()
        self.shown = 0

    def __call__(self, share: float) -> None:
        step = 1 if self.live else 25
        percent = int(100 * share) // step * step
        if self.wanted and percent > self.shown:
            self.shown = percent
            bar = f" [{'#' * (percent // 5):-<20}]" if self.live else ""
            print(
                f"{self.job}:{bar} {percent} %", end="\r" if self.live else "\n", file=sys.stderr, flush=True
            )

    def __enter__(self) -> "ProgressLine":
        return self

    def __exit__(self, *_: object) -> None:
        if self.live and self.shown:
            print(" " * (len(f"{self.job}: [] 100 %") + 20), end="\r", file=sys.stderr, flush=True)
