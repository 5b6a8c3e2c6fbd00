"""The frame of every HTML page: one offline file, with users' text escaped."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import plotly.graph_objects as go
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from instruments.units import counted, show
from lab.files import replacing
from lab.report import interactive
from lab.report.figure import COLOURS, Figure

_STYLE = {
    "layout": {
        "colorway": COLOURS,
        "font": {"family": "system-ui, sans-serif", "size": 13},
        "margin": {"l": 70, "r": 20, "t": 30, "b": 50},
        "xaxis": {"gridcolor": "#e4e7eb", "zerolinecolor": "#c8cdd3", "automargin": True},
        "yaxis": {"gridcolor": "#e4e7eb", "zerolinecolor": "#c8cdd3", "automargin": True},
    }
}


def _plot(figure: "Figure | go.Figure") -> Markup:
    """A placeholder that the page draws once it is opened. Plotly's JSON escapes <, > and /."""
    if isinstance(figure, Figure):
        height, content = interactive.height_px(figure), interactive.as_json(figure)
    else:
        figure.layout.template = _STYLE
        height, content = figure.layout.height or 400, figure.to_json()
    data = f'<script type="application/json">{content}</script>'
    return Markup(f'<div class="plot" style="height:{height}px">{data}</div>')


def write_page(path: Path, template: str, **values: Any) -> None:
    """Render a template that extends `page.html`. It has the filters `plot`, `show` and `counted`."""
    pages = Environment(loader=PackageLoader("lab.report"), autoescape=True, undefined=StrictUndefined)
    pages.filters |= {"plot": _plot, "show": show, "counted": counted}
    html = pages.get_template(template).render(plotly=Markup(get_plotlyjs()), **values)
    with replacing(path) as draft:
        draft.write_text(html, encoding="utf-8")


def write_figures(path: Path, title: str, figures: Iterable[tuple[str, "go.Figure"]], lead: str = "") -> None:
    """A page of plots, each under its heading."""
    write_page(path, "figures.html", title=title, figures=list(figures), lead=lead)
