"""`imdlab study`: a command for each study, with an option for each field of its settings."""

import importlib
from collections.abc import Callable
from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import ValidationError
from pydantic.fields import FieldInfo

from lab.errors import InputError
from lab.studies.settings import STUDIES, Settings, flag

app = typer.Typer(
    no_args_is_help=True,
    help="Work out a design study from theory, without a bench. Values may be typed as 1M, 4k7 or 2.18uF.",
)
_FILES = {
    "csv": "Write the study's main table to this file.",
    "html": "Write the plots to this offline page.",
}


def _option(name: str, kind: Any, **details: Any) -> Parameter:
    annotation = Annotated[kind, typer.Option(flag(name), **details)]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _field_option(name: str, field: FieldInfo) -> Parameter:
    many = isinstance(field.default, list)
    default = ", ".join(field.default) if many else field.default
    text = f"{field.description}{' Repeat it for more.' * many}{f' Default: {default}.' if default else ''}"
    return _option(
        name, list[str] | None if many else str | None, help=text, metavar="VALUE", show_default=False
    )


def _validated(kind: type[Settings], typed: dict[str, Any]) -> Settings:
    try:
        return kind.model_validate({name: value for name, value in typed.items() if value is not None})
    except ValidationError as error:
        first = error.errors()[0]
        where = f"{flag(str(first['loc'][0]))}: " if first["loc"] else ""
        raise InputError(where + first["msg"].removeprefix("Value error, ").replace("Input", "it")) from None


def _command(name: str, kind: type[Settings]) -> Callable[..., None]:
    def command(**typed: Any) -> None:
        csv, html = (typed.pop(file) for file in _FILES)
        given = _validated(kind, typed)
        if csv and html and csv.resolve() == html.resolve():
            raise InputError("--csv and --html name the same file; give each its own")
        result = importlib.import_module(f"lab.studies.{name.replace('-', '_')}").study(given)
        if csv:
            result.write_csv(csv)
        if html:
            from lab.report.page import write_figures

            write_figures(html, result.title, result.figures(), result.lead)
        print(result.text())
        if written := [str(path) for path in (csv, html) if path]:
            print(f"\nWrote {' and '.join(written)}")

    options = [_field_option(*field) for field in kind.model_fields.items()]
    files = [
        _option(name, Path | None, help=text, dir_okay=False, metavar="FILE") for name, text in _FILES.items()
    ]
    command.__signature__ = Signature(options + files)  # type: ignore[attr-defined]
    return command


for _name, _kind in STUDIES.items():
    app.command(_name, help=_kind.__doc__, short_help=_kind.__doc__)(_command(_name, _kind))
