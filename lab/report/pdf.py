"""`report.pdf`, set by Typst. The report reaches the template as data, so users' text is never markup."""

import base64
import json
import shutil
import tempfile
from dataclasses import fields, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import typst

from lab.errors import InputError
from lab.files import replacing
from lab.report import fonts, printed
from lab.report.figure import Figure
from lab.report.model import Figures, Point, Report, rewritten

NAME = "report.pdf"
_TEMPLATES = Path(__file__).with_name("templates")


def write(report: Report, path: Path) -> list[str]:
    """Returns the warnings that the PDF has beyond the report's own."""
    report = replace(report, sections=[own for own in report.sections if own.only != "page"])
    chosen, missing = fonts.choose(_characters(report))
    warnings = []
    if missing:
        numbers = ", ".join(f"U+{ord(own):04X}" for own in sorted(missing)[:8])
        warnings.append(
            f"No font on this computer draws some characters, so they are shown by number: {numbers}."
        )
        report = rewritten(report, lambda text: fonts.spelt_out(text, missing))
        report = replace(report, warnings=[*report.warnings, *warnings])
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        content = _typeset(report, chosen, Path(scratch))
    try:
        with replacing(path) as draft:
            draft.write_bytes(content)
    except PermissionError as error:
        raise InputError(f"{path}: {error.strerror}. If a viewer has it open, close it") from error
    return warnings


def _typeset(report: Report, chosen: dict[Path, str], folder: Path) -> bytes:
    for number, font in enumerate(chosen):
        shutil.copyfile(font, folder / f"font-{number}{font.suffix}")
    for template in _TEMPLATES.glob("*.typ"):
        shutil.copyfile(template, folder / template.name)
    if report.logo:
        kind, _, content = report.logo.partition(";base64,")
        report = replace(report, logo="logo.svg" if "svg" in kind else "logo.png")
        (folder / report.logo).write_bytes(base64.b64decode(content))
    given = {"report": report, "fonts": list(dict.fromkeys(chosen.values()))}
    (folder / "report.json").write_text(json.dumps(given, default=_plain), encoding="utf-8")
    try:
        return typst.compile(
            str(folder / "report.typ"),
            root=str(folder),
            font_paths=typst.Fonts(False, False, [str(folder)]),
            timestamp=int(datetime.fromisoformat(report.started).timestamp()) if report.started else 0,
            pdf_standards="a-2b",  # the archive format, which also refuses to draw an empty box
            pdf_tags=False,
        )
    except typst.TypstError as error:
        raise InputError(f"the PDF could not be made: {error}") from error


def _plain(part: Any) -> dict[str, Any]:
    if isinstance(part, Figures):  # two stand side by side, and one that is left over takes the whole width
        pairs = [part.figures[start : start + 2] for start in range(0, len(part.figures), 2)]
        return {"kind": "Figures", "rows": [[_drawn(own, len(pair) == 1) for own in pair] for pair in pairs]}
    if isinstance(part, Point):
        part = replace(part, figures=[])
    return {"kind": type(part).__name__} | {field.name: getattr(part, field.name) for field in fields(part)}


def _drawn(figure: Figure, wide: bool) -> dict[str, str]:
    return {"title": figure.title, "note": figure.note, "svg": printed.as_svg(figure, wide)}


def _characters(report: Report) -> set[str]:
    found: set[str] = set()

    def note(text: str) -> str:
        found.update(text)
        return text

    rewritten(report, note)
    return found
