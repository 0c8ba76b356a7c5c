"""Finding a place by its name."""

from __future__ import annotations

import difflib

import pandas as pd

from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.files import existing_file, names_a_file
from vrsp_geo.streets.geometry import great_circle
from vrsp_geo.tables.values.cells import casefolded

_SAME_PLACE = 300.0  # metres within which namesakes are one place, mapped twice


def find_place(places: pd.DataFrame, query: str) -> tuple[str, pd.Series]:
    """Return the name and the row of the place with this id, name, or unique part of a name."""
    names = [
        (row, name)
        for row, (own, others) in enumerate(zip(places["name"], places["other_names"], strict=True))
        for name in [own, *(others.split("; ") if isinstance(others, str) else ())]
        if isinstance(name, str)
    ]
    wanted = casefolded(query)
    ids = places.index.astype("str") + "; " + places["other_ids"].fillna("")
    matches = (
        [(row, query) for row, labels in enumerate(ids) if query and query in labels.split("; ")]
        or [match for match in names if casefolded(match[1]) == wanted]
        or [match for match in names if len(wanted) > 2 and f" {wanted} " in f" {casefolded(match[1])} "]
    )
    if not matches and names_a_file(query):
        raise InputError(f"{existing_file(query)} is a file, where one location is needed.")
    if not matches:
        known = list(dict.fromkeys(name for _, name in names))
        close = difflib.get_close_matches(query, known, 3)
        if close:
            advice = f"Did you mean {' or '.join(map(repr, close))}?"
        elif known:
            advice = f"Its places include {', '.join(map(repr, places['name'].dropna().unique()[:5]))}."
        else:
            advice = "It has no named places: give (lat, lon), or add some with add_places (--places)."
        raise InputError(f"The network has no node or place named {query!r}. {advice}")
    found = places.iloc[[row for row, _ in matches]]
    x, y = found["x"].to_numpy(float), found["y"].to_numpy(float)
    if great_circle(x[0], y[0], x, y).max() > _SAME_PLACE:
        options = "; ".join(dict.fromkeys(f"{name!r} ({places.index[row]})" for row, name in matches[:8]))
        raise InputError(
            f"{query!r} fits several places: {options}. Give the full name, the id in brackets, or "
            "coordinates."
        )
    return matches[0][1], found.iloc[0]
