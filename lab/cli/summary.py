"""The few lines that say how a run ended."""

import sys
from collections import Counter
from contextlib import suppress

from instruments.units import counted
from lab.cli.text import printable, quoted
from lab.recording.store import Run
from lab.report import wording

_MOST = 8


def print_summary(run: Run) -> None:
    with suppress(OSError):  # the terminal may be gone, and the exit code must still be right
        if run.info.message:
            rule = "!" * 78 + "\n" if run.info.ending == "not-safe" else ""
            message = printable(f"{rule}{run.verdict}: {run.info.message}\n{rule}")
            print(message, end="", file=sys.stderr, flush=True)
        print(printable("\n".join(_lines(run))), flush=True)


def _lines(run: Run) -> list[str]:
    failed: dict[tuple[str, str], list[str]] = {}
    for point, found in run.rows():
        if found.verdict in ("fail", "error") and point.finished:
            failed.setdefault((point.plan, found.quantity), []).append(
                f"{point.id}: {wording.sentence(found)}"
            )
    seen = Counter[str]()
    lines = []
    for (plan, _), own in failed.items():
        seen[plan] += 1
        if seen[plan] <= _MOST:
            more = f", and at {counted(len(own) - 1, 'more point')}"
            lines.append(f"failed: {own[0]}" + (more if own[1:] else ""))
    lines += [
        f"failed: {count - _MOST} more quantities of {plan}" for plan, count in seen.items() if count > _MOST
    ]
    findings = Counter(text for point in run.points for text in point.findings)
    lines += [f"finding: {text}" + f" ({n} points)" * (n > 1) for text, n in findings.most_common(_MOST)]
    lines += [f"warning: {text}" for text in run.info.warnings]
    points = [point for point in run.points if not point.summary]
    passed = sum(point.verdict == "pass" for point in points)
    marginal = sum(found.marginal for _, found in run.rows())
    where = " on a SIMULATED bench, not on hardware" if run.info.simulated else ""
    lines.append(
        f"{run.verdict}: {passed} of {len(points)} points passed{where}"
        + f"; {marginal} checks are marginal" * bool(marginal)
    )
    lines.append(f"Report: {run.path.with_name('report.html')}")
    if run.path.with_name("journal").exists() and run.info.plan_source:
        lines.append(f"To finish it: imdlab run --resume {quoted(run.path.parent)}")
    return lines
