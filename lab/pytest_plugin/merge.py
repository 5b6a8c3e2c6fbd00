"""The journals of several benches, as one."""

from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

from lab.recording import journal
from lab.recording.model import RunInfo

_GRAVEST_FIRST = ("not-safe", "trip", "error", "killed", "interrupted", "completed")


def merge(parts: Mapping[str, Path], target: Path) -> None:
    """`parts` has each bench's journal by its label. They are removed once the whole is on disk."""
    with closing(journal.Journal(target)) as whole:
        infos = {label: _copy(label, path, whole) for label, path in parts.items()}
        if begun := {label: RunInfo.model_validate(info) for label, info in infos.items() if "plan" in info}:
            whole.append("run", _joined(begun).model_dump(mode="json"))
        whole.sync()
    for path in parts.values():
        path.unlink()


def _copy(label: str, path: Path, whole: journal.Journal) -> dict[str, Any]:
    """Each bench has a clock of its own, so what lies outside a point is kept under the bench's label."""
    info: dict[str, Any] = {}
    within = False
    for entry in journal.entries(path):
        fields, tables = entry.fields, entry.tables
        if entry.kind == "run":
            info, fields, within = info | fields, {"ending": "killed"}, False
        elif entry.kind in ("point", "result"):
            fields, within = (
                fields | {"tables": fields["tables"] | {"Measured on": [{"bench": label}]}},
                entry.kind == "point",
            )
        elif entry.kind in ("event", "warning"):
            fields = fields | {"text": f"{label}: {fields['text']}"}
        elif not within:
            tables = {f"{label.replace('/', '-')}/{name}": table for name, table in tables.items()}
        whole.append(entry.kind, fields, tables)
    return info


def _joined(infos: Mapping[str, RunInfo]) -> RunInfo:
    first, *_ = each = list(infos.values())
    files = dict(first.files)
    for number, info in enumerate(each, 1):
        files |= {f"{number}-{name}": text for name, text in info.files.items() if files.get(name) != text}
    verified = {info.rack_verified for info in each}
    update = {
        "rack_verified": next((own for own in (False, True) if own in verified), None),
        "bench": " + ".join(dict.fromkeys(info.bench for info in each)),
        "simulated": any(info.simulated for info in each),
        "started": min(info.started for info in each),
        "ending": min((info.ending for info in each), key=_GRAVEST_FIRST.index),
        "message": ". ".join(f"{label}: {info.message}" for label, info in infos.items() if info.message),
        "warnings": list(dict.fromkeys(text for info in each for text in info.warnings)),
        "identities": {
            f"{label} {name}": text for label, info in infos.items() for name, text in info.identities.items()
        },
        "files": files,
    }
    return first.model_copy(update=update)
