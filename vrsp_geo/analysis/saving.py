"""Results that can be saved as a spreadsheet or for a GIS."""

from __future__ import annotations

import pandas as pd

from vrsp_geo.basics.display import Printable, Printout
from vrsp_geo.basics.files import FilePath
from vrsp_geo.tables.writing import save_layers


def frame_printout(title: str, frame: pd.DataFrame, notes: list[str]) -> Printout:
    """Return a frame as a printout, with blanks for what is missing."""

    def text(cell: object) -> str:
        return "" if pd.isna(cell) is True else f"{cell:.2f}" if isinstance(cell, float) else str(cell)

    rows = [list(map(text, row)) for row in frame.itertuples(index=False)]
    return Printout(title, list(frame.columns), rows, notes)


class SavableResult(Printable):
    """A result made of tables."""

    def _layers(self) -> dict[str, pd.DataFrame]:
        raise NotImplementedError

    def _more_layers(self) -> dict[str, pd.DataFrame]:
        """Return those that take time to make, and that only a GeoPackage holds."""
        return {}

    def save(self, path: FilePath, *, overwrite: bool = False) -> None:
        """Write the result as ``.gpkg``, or its main table as ``.csv`` or ``.geojson``.

        In a CSV, no name acts as a formula. A GeoPackage that holds someone else's layers is replaced only
        with `overwrite`.
        """
        save_layers(layers_of(self, path), path, overwrite=overwrite)


def layers_of(result: SavableResult, path: FilePath) -> dict[str, pd.DataFrame]:
    """Return a result's layers for a file."""
    return result._layers() | (result._more_layers() if str(path).lower().endswith(".gpkg") else {})
