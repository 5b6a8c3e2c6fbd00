"""What the verdicts rest on: the decision rule, the equipment and the record."""

from collections.abc import Iterable, Sequence

from lab.recording.store import Run
from lab.report import equipment, outcome
from lab.report.checks import Check, sentence
from lab.report.model import Block, Section, Text

UNCERTAINTY = (
    "The figure after ± is the expanded uncertainty: twice the standard uncertainty (k = 2), "
    "for a level of confidence of about 95 %."
)
_AGREEMENT = (
    "Agreement with theory is judged differently. Its limits already allow for the uncertainty, so a value "
    "agrees if it lies inside them. If its uncertainty is too large to show that, it is inconclusive."
)
_RACK = {
    True: "The rack was verified: the multimeter measured its values before they were used.",
    False: "The rack was not verified: its values are those of the bench file, and no meter measured them.",
}


def rack_verified(run: Run, events: Iterable[str]) -> bool | None:
    """The events tell it in a run of format 1, and they tell whether the rack was used at all."""
    settings = [text for text in events if " is set to " in text]
    if run.info.rack_verified is False or any("unverified" in text for text in settings):
        return False
    if run.info.rack_verified is None:
        return True if any("the DMM reads" in text for text in settings) else None
    return True if settings else None


def rule_name(run: Run, checks: Sequence[Check]) -> str:
    """For the first page."""
    if all(check.found.verdict == "info" for check in checks):
        return "None: nothing was judged"
    rule = outcome.decision_rule(run)
    names = [name for name in ("guarded acceptance", "simple acceptance") if name in rule]
    if any(check.found.rule == "agreement" for check in checks):
        names.append("agreement with theory")
    return sentence(", and ".join(names))[:-1]


def decision_rule(run: Run, checks: Sequence[Check]) -> Section:
    texts = [sentence(outcome.decision_rule(run))]
    if any(check.found.rule == "agreement" for check in checks):
        texts.append(_AGREEMENT)
    texts.append(
        f"{UNCERTAINTY} A value without one is held to its limits as it stands. Limits include their ends."
    )
    if any("marginal" in check.verdict.text for check in checks):
        texts.append("A verdict is marginal if a limit lies within the expanded uncertainty.")
    return Section("Decision rule", [Text(text) for text in texts])


def apparatus(run: Run, verified: bool | None) -> Section:
    info, table = run.info, equipment.table(run.info)
    blocks: list[Block] = [table] if table.rows else [Text("No instrument is recorded.")]
    if not info.bench:
        blocks = [Text("This is the analysis of a file. The equipment that recorded it is not known.")]
    if verified is not None:
        refused = verified and "so it was not energised" in info.message
        text = "The multimeter checked the rack, and a value did not hold." if refused else _RACK[verified]
        blocks.append(Text(text, "" if verified and not refused else "error"))
    if any(point.rack_fault for point in run.points):
        blocks.append(Text("During the run, the pole voltages showed a fault of the rack.", "error"))
    if info.simulated and table.rows:
        seed = "" if info.seed is None else f", with the seed {info.seed}"
        blocks.append(Text(f"These instruments were simulated by imdlab's twin{seed}.", "simulated"))
    software = ", ".join(f"{name} {number}" for name, number in info.versions.items())
    return Section("Equipment", [*blocks, Text(f"Software: {software}.", "quiet")])


def statement(run: Run) -> str:
    subject = "a simulation, and say nothing of any real device" if run.info.simulated else "the item tested"
    return (
        f"The verdict of this report is {run.verdict}. The results relate only to {subject}. "
        "This report is a test record. It is not a certification, "
        "and it claims no accreditation. It was made from the file run.h5, which holds every sample, "
        "and whose checksum it carries."
    )
