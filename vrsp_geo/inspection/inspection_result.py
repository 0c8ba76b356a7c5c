"""`Inspection`: what a file was understood to be."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import pandas as pd

from vrsp_geo.basics.display import Printout, tally
from vrsp_geo.basics.option_hints import Hint, Option
from vrsp_geo.learning.file_kinds import FileKind

ReaderOptions: TypeAlias = Mapping[str, object]
"""Keyword arguments, to pass on as ``**options``."""

_KIND_WORDS = {
    FileKind.STREETS: "a network of streets",
    FileKind.LINES: "a layer of road centre lines",
    FileKind.EDGES: "a table of edges",
    FileKind.LOG: "a dispatch log",
    FileKind.TRACES: "GPS traces",
    FileKind.SURVEY: "a survey of travel times",
    FileKind.POINTS: "points or areas, such as stations or demand",
    FileKind.MODEL: "a saved response model",
    FileKind.UNKNOWN: "no kind of file that is known",
}
_WIDEST_CELL = 28  # characters


@dataclass(frozen=True, eq=False, repr=False)
class Inspection:
    """What `inspect_file` found. Print it to see all of this.

    Attributes
    ----------
    source
        The file's name.
    kind
        ``"streets"``, ``"lines"``, ``"edges"``, ``"log"``, ``"traces"``, ``"survey"``, ``"points"``,
        ``"model"`` or ``"unknown"``.
    columns
        A row for each column, by its header: what it ``holds``, an ``example``, its ``role`` and ``why``.
    rows
        The first rows as they were understood. For a file that is refused, those of the columns with a role.
    kept, dropped
        How much was read, in words; and what was left out, by reason.
    notes, warnings
        What the reader assumed, and what it would warn of.
    problem
        Why the reader refuses the file; None if it doesn't.
    options
        The reader's arguments that you gave, and those that would confirm its guesses.
    """

    source: str
    kind: str
    columns: pd.DataFrame
    rows: pd.DataFrame
    kept: str
    dropped: Mapping[str, int]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    problem: str | None
    options: ReaderOptions

    def __repr__(self) -> str:
        return inspection_text(self, str, ", ")

    def _repr_html_(self) -> str:
        return "".join(part.html() for part in _sections(self, str, ", "))


def inspection_text(result: Inspection, spell: Callable[[Option], str], between: str) -> str:
    """Return an inspection as text, with options as `spell` writes them and `between` two of those."""
    return "\n\n".join(part.text() for part in _sections(result, spell, between))


def _sections(result: Inspection, spell: Callable[[Option], str], between: str) -> list[Printout]:
    def spelled(*texts: str) -> list[str]:
        return [Hint(text).spelled(spell) for text in texts]

    verdict = [f"It can't be read as it is. {text}" for text in spelled(*filter(None, [result.problem]))]
    verdict += [f"Read: {result.kept}."] if result.kept else []
    verdict += [f"Left out: {tally(result.dropped)}."] if result.dropped else []
    sections = [Printout(f"{result.source}: {_KIND_WORDS[FileKind(result.kind)]}", (), (), verdict)]
    if len(result.columns):
        rows = [
            [_cell(header), one.holds, _cell(one.example), _cell(one.role), one.why]
            for header, one in result.columns.iterrows()
        ]
        sections.append(Printout("Columns", ("Header", "Holds", "Example", "Role", "Why"), rows))
    if result.rows.size:
        title = "First rows, as written" if result.problem else "First rows, as understood"
        rows = [list(map(_cell, row)) for row in result.rows.itertuples(index=False)]
        sections.append(Printout(title, list(map(_cell, result.rows.columns)), rows))
    notes = [note for note in result.notes if not any(note in warning for warning in result.warnings)]
    for title, texts in (("Warnings", result.warnings), ("Notes", notes)):
        if texts:
            sections.append(Printout(title, (), (), [f"- {text}" for text in spelled(*texts)]))
    if result.options:
        paste = between.join(spell(Option(name, value)) for name, value in result.options.items())
        sections.append(Printout("Options to paste, if they are right", (), [[paste]]))
    return sections


def _cell(value: object) -> str:
    if value is None or pd.isna(value) is True:
        return ""
    text = f"{value:.8g}" if isinstance(value, float) else " ".join(str(value).split())
    return text if len(text) <= _WIDEST_CELL else text[: _WIDEST_CELL - 1] + "…"
