"""A run's verdict in words: how its points ended, and by which rule. Every front says the same."""

from collections import Counter

from instruments.units import counted
from lab.recording.model import NOT_PASSED
from lab.recording.store import Run

INCOMPLETE = "the run did not complete"
RULES = {
    "guarded": "guarded acceptance: a value passes only if it lies inside its limits by its expanded "
    "uncertainty (k = 2), fails if it lies outside by as much, and is inconclusive in between",
    "simple": "simple acceptance: a value passes if it lies inside its limits, whatever its uncertainty",
}


def decision_rule(run: Run) -> str:
    """Format 1 knew only simple acceptance."""
    used: set[str] = {found.rule or "simple" for _, found in run.rows() if found.verdict in ("pass", "fail")}
    used |= {found.rule for _, found in run.rows()}
    if used >= RULES.keys():
        return f"for some checks, {RULES['guarded']}; for others, {RULES['simple']}"
    return RULES[run.info.decision_rule or "simple"]


def verdict_line(run: Run) -> str:
    """The verdict, with all that a reader must not take it without."""
    line = f"{run.verdict}: {tally(run)}"
    if run.info.simulated:
        line += " on a SIMULATED bench, not on hardware"
    if run.info.rack_verified is False:
        line += "; the rack is UNVERIFIED"
    if run.info.decision_rule == "simple":
        line += "; by the simple decision rule"
    marginal = sum(found.marginal for _, found in run.rows())
    return f"{line}; {counted(marginal, 'marginal check')}" if marginal else line


def tally(run: Run) -> str:
    """What follows the verdict and its colon. It always holds the reason for that verdict."""
    if not run.info.left_out:
        return _counts(run)
    more = counted(len(run.info.left_out), "more point")
    return f"{_counts(run)} ({more} NOT TESTED, for what {run.info.dut} lacks)"


def _counts(run: Run) -> str:
    points = [point for point in run.points if not point.summary]
    counts = Counter[str](point.verdict for point in points)
    untested = len(run.untested) + len(run.info.skipped)
    total = len(points) + len(run.info.skipped)
    cause = _cause_beyond_points(run)
    if cause and counts["pass"] == total:
        return f"{cause}; no single point failed, of {total}"
    parts = []
    if counts["pass"] or run.verdict not in ("PASS", "NOT JUDGED"):
        parts.append(f"{counts['pass']} of {total} points passed")
    if counts["inconclusive"]:
        parts.append(f"{counts['inconclusive']} inconclusive")
    if untested:
        parts.append(f"{untested} not tested")
    if unjudged := counts["info"] - len(run.untested):
        together = any(point.summary and point.verdict != "info" for point in run.points)
        parts.append(f"{counted(unjudged, 'point')} {'judged only together' if together else 'not judged'}")
    return "; ".join(text for text in (cause, ", ".join(parts)) if text)


def _cause_beyond_points(run: Run) -> str:
    if run.info.ending != "completed":
        return INCOMPLETE
    names = [point.plan for point in run.points if point.summary and point.verdict in NOT_PASSED]
    return f"a check across the points did not pass ({', '.join(names)})" if names else ""
