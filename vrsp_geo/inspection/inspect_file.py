"""`inspect_file`."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from vrsp_geo.basics.errors import InputError, VrspError, VrspWarning
from vrsp_geo.basics.files import FilePath, existing_file, read_bytes
from vrsp_geo.basics.option_hints import Hint, Option, hint_in, suggest
from vrsp_geo.inspection.inspection_result import Inspection
from vrsp_geo.inspection.readers import READERS, ROWS_SHOWN, FileContent, choose_columns
from vrsp_geo.learning.file_kinds import FileKind, is_any_header, table_kind
from vrsp_geo.learning.traces.gpx import is_gpx
from vrsp_geo.sources.file_detection import file_format
from vrsp_geo.tables.chunked_reading import read_chunks
from vrsp_geo.tables.column_roles import ColumnRoles, columns_note
from vrsp_geo.tables.file_formats.layer_choice import ANY_PLACES, ROAD_LINES
from vrsp_geo.tables.table import Table
from vrsp_geo.tables.values.column_kinds import distinct_values
from vrsp_geo.times.models.response_model import is_saved_model

_TABLE_OPTIONS = ("encoding", "decimal", "sheet", "layer")
_CONFIRMING_OPTIONS = (
    "dayfirst",
    "speed_unit",
    "unit",
)  # A message that gives one of these a value advises it.
_KIND_OF_OPTION = {
    "stations": FileKind.LOG,
    "units": FileKind.LOG,
    "links": FileKind.SURVEY,
    "weight": FileKind.POINTS,
}


def inspect_file(path: FilePath, *, kind: str | None = None, **options: Any) -> Inspection:
    """Tell what a file is understood to be, column by column, and which options would change that.

    It also works on a file that its reader refuses, and then says why. It raises no warning: the result
    lists those that reading would raise.

    Parameters
    ----------
    path
        Any file that the package reads.
    kind
        What to read it as, if it is taken for something else: ``"lines"``, ``"edges"``, ``"log"``,
        ``"traces"``, ``"survey"`` or ``"points"``.
    **options
        For the reader of that kind, such as ``columns=``, ``stations=`` or ``layer=``.

    Examples
    --------
    >>> import vrsp_geo as vg
    >>> _ = vg.datasets.copy_samples()
    >>> found = vg.inspect_file("log.csv", stations="stations.csv")
    >>> log = vg.read_responses("log.csv", **found.options)
    """
    if kind is not None and kind not in READERS:
        raise InputError(f"kind must be one of {', '.join(READERS)}, not {kind!r}.")
    implied = next((one for name, one in _KIND_OF_OPTION.items() if name in options), FileKind.UNKNOWN)
    with warnings.catch_warnings(record=True, action="always") as caught:
        findings = _Findings(existing_file(path), FileKind(kind or implied), options)
        try:
            findings.look()
        except VrspError as error:
            findings.problem = hint_in(error)
    told = [hint_in(one.message) for one in caught if isinstance(one.message, VrspWarning)]
    return findings.result(told)


@dataclass
class _Findings:
    """What is known so far. Each step may fail, and the earlier ones still stand."""

    file: Path
    kind: FileKind
    options: Mapping[str, Any]
    columns: ColumnRoles | None = None
    content: FileContent = field(default_factory=lambda: FileContent("", pd.DataFrame(), {}, ()))
    problem: Hint | None = None

    def look(self) -> None:
        if own := _kind_without_columns(self.file):
            self.kind = own
        else:
            with warnings.catch_warnings(action="ignore"):  # The reader has the same to say.
                self._choose_columns()
        if self.kind == FileKind.UNKNOWN:
            problem = "No columns were found that tell places or streets. Say what it is with "
            raise InputError(Hint(problem, Option("kind"), ", to see what is missing."))
        reader = READERS[self.kind]
        if unknown := self.options.keys() - list(inspect.signature(reader.takes).parameters)[1:]:
            advice = suggest("If it is another, say so with ", "kind")
            raise InputError(Hint(Option(min(unknown)), " is not for this kind of file. ", advice))
        self.content = reader.read(self.file, **self.options)
        self.columns = self.content.columns or self.columns

    def _choose_columns(self) -> None:
        table = self._first_table()
        self.columns = ColumnRoles(table, {}, {})
        if self.kind == FileKind.UNKNOWN:
            self.kind = table_kind(table)
        with suppress(VrspError):  # The reader will say what is wrong.
            self.columns = choose_columns(self.kind, table, self.options)

    def _first_table(self) -> Table:
        reading = {name: self.options[name] for name in _TABLE_OPTIONS if name in self.options}
        wanted = ROAD_LINES if self.kind in (FileKind.UNKNOWN, FileKind.LINES) else ANY_PLACES
        table = next(read_chunks(self.file, is_any_header, wanted=wanted, **reading), None)
        if table is None:
            raise InputError(f"{self.file} has no rows of data.")
        return table

    def result(self, told: list[Hint]) -> Inspection:
        columns, content, options = self.columns, self.content, dict(self.options)
        rows = content.rows
        if columns is not None:
            if self.problem is not None:
                told = [*told, *columns.doubts]
                first = columns.table.head(ROWS_SHOWN)
                rows = pd.DataFrame({role: first.any_cells(header) for role, header in columns.found.items()})
            if columns.suggestions:
                options["columns"] = {**columns.named, **columns.suggestions}
        options |= _advised(filter(None, [*told, self.problem]))
        warned = tuple(dict.fromkeys(told))
        return Inspection(
            self.file.name,
            str(self.kind),
            _column_table(columns),
            rows,
            content.kept,
            content.dropped,
            tuple(note for note in content.notes if columns is None or note != columns_note(columns.found)),
            warned,
            self.problem,
            options,
        )


def _kind_without_columns(file: Path) -> FileKind | None:
    if is_gpx(file):
        return FileKind.TRACES
    if is_saved_model(file):
        return FileKind.MODEL
    with suppress(VrspError):
        stated = file_format(file)
        is_records = stated == "json" and b'"elements"' not in read_bytes(file, 8192)
        return None if stated in ("lines", "table") or is_records else FileKind.STREETS
    return None


def _advised(messages: Iterable[Hint]) -> dict[str, object]:
    advised = {}
    for message in messages:
        options = [
            part for part in message.parts if isinstance(part, Option) and part.name in _CONFIRMING_OPTIONS
        ]
        if len(options) == 1 and options[0].value is not None:
            advised[options[0].name] = options[0].value
    return advised


def _column_table(columns: ColumnRoles | None) -> pd.DataFrame:
    rows = {}
    if columns is not None:
        roles = {header: role for role, header in columns.found.items()}
        for header in columns.table.frame.columns:
            example = next(iter(distinct_values(columns.table.any_cells(header).head(200), 1)), None)
            why = columns.reasons.get(header, "")
            rows[header] = (str(columns.kind(header)), example, roles.get(header), why)
    return pd.DataFrame(
        list(rows.values()),
        pd.Index(list(rows), name="header", tupleize_cols=False),
        ["holds", "example", "role", "why"],
        dtype=object,
    )
