"""The headings, tables and pictures of a report, as HTML. All text that they are given is plain."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from vrsp_geo.basics.display import escape_html, html_table, page_text

Column = tuple[str, Callable[[Any], str]]  # a title, and the format of its cells
_MOST_UNBROKEN_ROWS = 8  # rows that are kept on one page


def heading(text: str, level: int = 2) -> str:
    """Return a heading."""
    return f"<h{level}>{page_text(text, ltr=True)}</h{level}>"


def table(header: Sequence[str], rows: Sequence[Sequence[str]], names: int = 1) -> str:
    """Return a table whose first one or two columns are `names`."""
    html = html_table(header, rows).replace("<table>", "<table><thead>", 1)
    html = html.replace("</tr>", "</tr></thead>", 1)
    short = " short" if len(rows) <= _MOST_UNBROKEN_ROWS else ""
    two_names = " two-names" if names > 1 else ""
    return f'<div class="table{short}{two_names}">{html}</div>'


def frame_table(frame: pd.DataFrame, columns: Mapping[str, Column], names: int = 1) -> str:
    """Return some columns of a frame, each under its title and in its format. A dash is for no figure."""
    cells = [
        ["–" if pd.isna(cell) else spell(cell) for cell in frame[name]]
        for name, (_, spell) in columns.items()
    ]
    return table([title for title, _ in columns.values()], list(zip(*cells, strict=True)), names)


def picture(draw: Callable[[Figure], object], size: tuple[float, float], alt: str, style: str) -> str:
    """Return a drawing as an image that is part of the page."""
    figure, file = Figure(size, layout="compressed"), io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        draw(figure)
        figure.savefig(file, format="png", dpi=200, bbox_inches="tight")
    encoded = base64.b64encode(file.getvalue()).decode()
    return f'<img class="{style}" alt="{escape_html(alt)}" src="data:image/png;base64,{encoded}">'
