"""How results show themselves: a short table, as text or as HTML."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

_ENTITIES = {ord(mark): f"&#{ord(mark)};" for mark in "&<>\"'`$\\{}"}
_RIGHT_TO_LEFT = re.compile(r"[\u0590-\u08ff]+(?:(?:[ .'\x22-]|&#3[49];)+[\u0590-\u08ff]+)*")
DURATION = r"(?:\d+ (?:h|min) )*[\d.]+ (?:min|s)\b"
_FIGURE = re.compile(r"[-+−–<>±]?(?:[\d.,]+(?:%| (?:h|min|s|m|km))? ?){0,3}")
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


def plain_text(text: object) -> str:
    """Return text without the control characters that could steer a terminal."""
    return _CONTROLS.sub(" ", str(text))


def escape_html(text: object) -> str:
    """Return text as HTML. ``html.escape`` is too little: folium runs text through Jinja and JavaScript."""
    return plain_text(text).translate(_ENTITIES)


def page_text(text: object, *, ltr: bool = False) -> str:
    """Return HTML that shows `text` as it is: in its own writing direction, or as a sentence of ours.

    >>> page_text("{{7*7}}")
    '<bdi>&#123;&#123;7*7&#125;&#125;</bdi>'
    """
    escaped = escape_html(text)
    if not ltr:
        return f"<bdi>{escaped}</bdi>"
    # Two Hebrew or Arabic names would otherwise change places, with the arrow or the figures between them.
    return "<bdi dir=ltr>" + _RIGHT_TO_LEFT.sub(r"<bdi>\g<0></bdi>", escaped) + "</bdi>"


def picture_text(text: object) -> str:
    """Return a sentence for a picture, marked so that Hebrew or Arabic names keep their places in it."""
    plain = plain_text(text)
    return "\u200e" + _RIGHT_TO_LEFT.sub("\\g<0>\u200e", plain) if _RIGHT_TO_LEFT.search(plain) else plain


def html_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Return a table of plain-text cells as HTML."""
    heading = "<tr>" + "".join(f"<th>{page_text(cell)}</th>" for cell in header) + "</tr>" if header else ""
    return f"<table>{heading}{''.join(map(html_row, rows))}</table>"


def html_row(cells: Sequence[str]) -> str:
    """Return a row of plain-text cells as HTML. One that is a figure is marked, so that it needn't wrap."""
    html = ""
    for cell in map(str, cells):
        mark = " class=figure" if len(cell) <= 14 and _FIGURE.fullmatch(cell) else ""
        html += f"<td{mark}>{page_text(cell)}</td>"
    return f"<tr>{html}</tr>"


class Printout(NamedTuple):
    """A title, a table and notes, all in plain text."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()

    def text(self, lead: str = "") -> str:
        """Format the printout for a terminal, with any `lead` between the title and the table."""
        table = [[plain_text(cell) for cell in row] for row in (self.header, *self.rows) if row]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
        notes = [_wrapped(note) for note in self.notes]
        if lead:
            lines = [_wrapped(lead), "", *lines, ""]
        return "\n".join([plain_text(self.title), *lines, *notes])

    def html(self, lead: str = "") -> str:
        """Format the printout for a notebook."""
        notes = "".join(f"<p>{page_text(note, ltr=True)}</p>" for note in self.notes)
        first = f"<p><b>{page_text(lead, ltr=True)}</b></p>" if lead else ""
        body = f"<b>{page_text(self.title, ltr=True)}</b>{first}{html_table(self.header, self.rows)}{notes}"
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


class Printable:
    """A result that prints as its `Printout`."""

    def _printout(self) -> Printout:
        raise NotImplementedError

    def _lead(self) -> str:
        """Return the sentence to read before the table, if there is one."""
        return ""

    def __repr__(self) -> str:
        return self._printout().text(self._lead())

    def _repr_html_(self) -> str:
        return self._printout().html(self._lead())


def printout_of(result: Printable) -> Printout:
    """Return what a result prints as."""
    return result._printout()


def some_of(names: Iterable[object], most: int) -> str:
    """Return names as a sentence lists them.

    >>> some_of("abc", 3), some_of("abcde", 2)
    ('a, b and c', 'a, b and 3 more')
    """
    words = list(map(str, names))
    *first, last = words if len(words) <= most else [*words[:most], f"{len(words) - most:,} more"]
    return f"{', '.join(first)} and {last}" if first else last


def tally(counts: Mapping[str, int]) -> str:
    """Return a total, and its reasons."""
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in sorted(counts.items()))
    return f"{sum(counts.values()):,}" + (f" ({reasons})" if reasons else "")


def _wrapped(text: str) -> str:
    """Break text into lines, but never inside a duration such as "4 min 50 s"."""
    glued = re.sub(DURATION, lambda time: time[0].replace(" ", "\0"), plain_text(text))
    return textwrap.fill(glued, 100, break_on_hyphens=False).replace("\0", " ")
