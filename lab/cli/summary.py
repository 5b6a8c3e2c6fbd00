"""The few lines that say how a run ended."""

import sys
from collections import Counter
from contextlib import suppress

from instruments.units import counted
from lab.cli.text import printable, quoted
from lab.recording.store import Run
from lab.report import wording
from lab.report.outcome import verdict_line

_MOST = 8


def print_summary(run: Run, each_point: bool = False) -> None:
    """With `each_point`, every check that did not pass has a line."""
    with suppress(OSError):  # the terminal may be gone, and the exit code must still be right
        if run.info.message:
            rule = "!" * 78 + "\n" if run.info.ending == "not-safe" else ""
            message = printable(f"{rule}{run.verdict}: {run.info.message}\n{rule}")
            print(message, end="", file=sys.stderr, flush=True)
        print(printable("\n".join(_lines(run, each_point))), flush=True)


def _lines(run: Run, each_point: bool) -> list[str]:
    if each_point:
        lines = _each_check(run)
    else:
        lines = _checks(run, "failed", "fail", "error") + _checks(run, "inconclusive", "inconclusive")
    findings = Counter(text for point in run.points for text in point.findings)
    lines += [f"finding: {text}" + f" ({n} points)" * (n > 1) for text, n in findings.most_common(_MOST)]
    lines += [f"warning: {text}" for text in run.info.warnings]
    lines.append(verdict_line(run))
    lines.append(f"Report: {run.path.with_name('report.html')}")
    if run.path.with_name("journal").exists() and run.info.plan_source:
        lines.append(f"To finish it: imdlab run --resume {quoted(run.path.parent)}")
    return lines


def _each_check(run: Run) -> list[str]:
    lines = []
    for point, found in run.rows():
        if found.verdict in ("fail", "error", "inconclusive") and point.finished:
            label = "inconclusive" if found.verdict == "inconclusive" else "failed"
            lines.append(f"{label}: {point.id}: {wording.sentence(found) if found.unit else found.note}")
    return lines


def _checks(run: Run, label: str, *verdicts: str) -> list[str]:
    """A line for each quantity that has one of these verdicts."""
    sentences: dict[tuple[str, str], list[str]] = {}
    for point, found in run.rows():
        if found.verdict in verdicts and point.finished and not point.rack_fault:
            own = sentences.setdefault((point.plan, found.quantity), [])
            own.append(f"{point.id}: {wording.sentence(found)}")
    seen = Counter[str]()
    lines = []
    for (plan, _), own in sentences.items():
        seen[plan] += 1
        if seen[plan] <= _MOST:
            more = f", and at {counted(len(own) - 1, 'more point')}"
            lines.append(f"{label}: {own[0]}" + (more if own[1:] else ""))
    return lines + [
        f"{label}: {count - _MOST} more quantities of {plan}" for plan, count in seen.items() if count > _MOST
    ]
