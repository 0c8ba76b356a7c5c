"""Whose layers a GeoPackage holds. Saving replaces the whole file, so they must all be ours."""

from __future__ import annotations

import sqlite3
from pathlib import Path

from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.files import FilePath, as_path, is_file
from vrsp_geo.basics.option_hints import Hint, Option
from vrsp_geo.basics.safe_saving.compact_files import COMPACT_SUFFIX, is_compact_network
from vrsp_geo.basics.safe_saving.outputs import output_path
from vrsp_geo.basics.safe_saving.sqlite_files import is_sqlite, open_read_only

_NETWORK_LAYERS = {
    "vrsp_geo",
    "edges",
    "nodes",
    "places",
    "banned_turns",
    "survey_stretches",
    "survey_runs",
    "week",
}
# A user's own layer may be called 'stations' too, so a result's layers are known by their columns. A layer of
# every release has all of one of these sets.
_RESULT_LAYERS = {
    "areas": ["id time_source share", "id time_source share_after"],
    "chosen": ["id time_source gain"],
    "demand": ["time_source chance station"],
    "dispatch": ["id problem travel_time_var"],
    "districts": ["id problem share"],
    "isochrones": ["deadline probability area_km2"],
    "matrix": ["from_id to_id problem"],
    "stations": ["id problem share"],
    "streets": ["u v chance station", "u v chance_before chance_after"],
    "trips": ["trip problem travel_time"],
}
_SYSTEM_TABLES = ("gpkg_", "rtree_", "sqlite_")


def layer_output_path(
    path: FilePath, suffixes: tuple[str, ...], *, overwrite: bool, is_network: bool = False
) -> Path:
    """Return where layers are to be written. Someone else's GeoPackage is replaced only with `overwrite`."""
    target = as_path(path)
    if not (target.suffix.lower() == ".gpkg" and is_file(target)):
        is_update = is_network and target.suffix.lower() == COMPACT_SUFFIX and is_compact_network(target)
        return output_path(target, suffixes, is_update=is_update)
    problem = None
    try:
        is_database = is_sqlite(target)
        output_path(target, suffixes, is_update=is_network and is_database and _holds_network(target))
        if is_database and (foreign := _foreign_layers(target)):
            problem = f"it holds layers that vrsp_geo didn't write ({', '.join(map(repr, foreign[:8]))})"
    except (OSError, sqlite3.Error):
        problem = "it can't be read, so it may hold someone's layers"
    if problem and not overwrite:
        advice = Hint("Save under another name, or pass ", Option("overwrite", True), " to lose them.")
        raise InputError(Hint(f"Can't write {target}: {problem}. ", advice))
    return target


def _holds_network(file: Path) -> bool:
    """Tell whether a file is a saved network, and nothing besides."""
    try:
        return "vrsp_geo" in _columns_by_layer(file) and not _foreign_layers(file)
    except sqlite3.Error:
        return False


def _columns_by_layer(file: Path) -> dict[str, set[str]]:
    with open_read_only(file) as database:
        listed = database.execute("SELECT name, type FROM sqlite_master WHERE type IN ('table', 'view')")
        query = "SELECT name FROM pragma_table_info(?)"
        return {
            name: {column for (column,) in database.execute(query, (name,))} if kind == "table" else set()
            for name, kind in listed.fetchall()
            if not name.startswith(_SYSTEM_TABLES)
        }


def _was_saved_with_a_base_map(file: Path) -> bool:
    with open_read_only(file) as database:
        query = "SELECT 1 FROM vrsp_geo WHERE name = 'base_map' AND value != '0'"
        return database.execute(query).fetchone() is not None


def _foreign_layers(file: Path) -> list[str]:
    layers = _columns_by_layer(file)
    if "vrsp_geo" in layers:
        is_ours = "kind" in layers.get("base_map", ()) and _was_saved_with_a_base_map(file)
        return sorted(layers.keys() - _NETWORK_LAYERS - ({"base_map"} if is_ours else set()))
    return sorted(
        name
        for name, columns in layers.items()
        if not any(columns.issuperset(own.split()) for own in _RESULT_LAYERS.get(name, ()))
    )
