"""A sheet of an xlsx workbook as tab-separated text, so that one reader serves both."""

import datetime
import warnings
import zipfile
from pathlib import Path
from typing import Any

from lab.errors import InputError
from lab.files import decode_text
from lab.importers.files import CAN_LOGS, choose, head, parsing
from lab.importers.labels import listed

MAX_UNPACKED_BYTES = 300_000_000
_REFUSED = {
    "xls": "an old or password-protected Excel workbook. Save it as xlsx or CSV, with no password",
    "gzip": "a compressed file. Unpack it first",
    "dbc": "a CAN database, which holds no measurements. Give it to `imdlab decode --dbc`",
    **dict.fromkeys(CAN_LOGS, "a CAN log. Make a table of it with `imdlab decode`"),
}


def read_text(path: Path, kind: str, sheet: str | None, notes: list[str], rows: int | None = None) -> str:
    """The text of a text file, or of one sheet of a workbook. Given `rows`, it may end after those."""
    if kind == "text":
        return decode_text(head(path, 200 * rows) if rows else path.read_bytes())
    if kind != "xlsx":
        other = "a binary format that imdlab does not read here. Export it as CSV"
        raise InputError(f"{path}: this is {_REFUSED.get(kind, other)}.")
    with parsing(path, "workbook"), path.open("rb") as file, warnings.catch_warnings():
        import openpyxl

        warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
        _check_archive(path)
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        sheets = [s for s in book.worksheets if sheet is not None or s.sheet_state == "visible"]
        names = [s.title for s in sheets]
        for each in sheets:
            each.reset_dimensions()  # some writers declare a wrong size
        if sheet is not None:
            chosen = sheets[choose(path, names, sheet, "sheet")]
        else:
            counts = [_numbers(s) for s in sheets]
            chosen = sheets[next(i for i, count in enumerate(counts) if 4 * count >= max(counts))]
            if sum(map(bool, counts)) > 1:
                notes.append(f"Read the sheet {chosen.title!r} of {listed(names)}. --sheet picks another.")
        return "".join(
            "\t".join(map(_text, row)) + "\n" for row in chosen.iter_rows(max_row=rows, values_only=True)
        )


def _check_archive(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        if not any(name.startswith("xl/") and name.endswith(".xml") for name in archive.namelist()):
            raise InputError(
                f"{path}: this is a zip archive but no xlsx workbook. Unpack it, or save as xlsx."
            )
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            limit = f"{MAX_UNPACKED_BYTES / 1e6:.0f} MB"
            raise InputError(
                f"{path}: the workbook unpacks to more than the limit of {limit}. Save it as CSV."
            )


def _numbers(sheet: Any) -> int:
    rows = sheet.iter_rows(max_row=200, values_only=True)
    return sum(isinstance(cell, int | float) or str(cell)[:1].isdigit() for row in rows for cell in row)


def _text(cell: object) -> str:
    if cell is None:
        return ""
    if isinstance(cell, float):
        text = repr(cell)
        return f"{text}0" if text[-4:-3] == "." else text  # 1.234 could pass for a thousand
    if isinstance(cell, datetime.timedelta):
        return f"{cell.total_seconds():.6f} s"
    if isinstance(cell, datetime.datetime | datetime.time):
        return cell.isoformat(timespec="microseconds")
    text = " ".join(str(cell).split())
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
