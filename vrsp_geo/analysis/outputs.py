"""Results that can be saved as a spreadsheet or for a GIS."""

from __future__ import annotations

from typing import Any

import pandas as pd

from vrsp_geo.basics.display import Sheet, Shown
from vrsp_geo.basics.files import FilePath, output_path, replacing
from vrsp_geo.tables.writing import write_csv, write_layers

TABLE_SUFFIXES = (".csv", ".gpkg")


def save_layers(layers: dict[str, Any], path: FilePath) -> None:
    """Write all the layers as a GeoPackage, or the first as a CSV."""
    if output_path(path, TABLE_SUFFIXES).suffix.lower() == ".csv":
        write_csv(pd.DataFrame(next(iter(layers.values()))).drop(columns="geometry", errors="ignore"), path)
        return
    with replacing(path) as draft:
        write_layers(layers, draft)


def frame_sheet(title: str, frame: pd.DataFrame, notes: list[str]) -> Sheet:
    """Return a frame as a sheet, with blanks for what is missing."""
    rows = [
        [
            "" if pd.isna(cell) is True else f"{cell:.2f}" if isinstance(cell, float) else str(cell)
            for cell in row
        ]
        for row in frame.itertuples(index=False)
    ]
    return Sheet(title, list(frame.columns), rows, notes)


class Tabled(Shown):
    """A result made of tables."""

    def _layers(self) -> dict[str, Any]:
        raise NotImplementedError

    def save(self, path: FilePath) -> None:
        """Write the result as ``.gpkg``, or its main table as ``.csv``, where no name acts as a formula."""
        save_layers(self._layers(), path)
