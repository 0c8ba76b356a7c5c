"""What a saved network holds, in either format. The large tables come in pieces."""

from __future__ import annotations

import json
import zlib
from collections.abc import Iterator
from dataclasses import asdict
from functools import cached_property

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Ints, Objects
from vrsp_geo.basics.errors import InputError
from vrsp_geo.network.network_data import NetworkData
from vrsp_geo.streets.street_columns import widened
from vrsp_geo.times.stored.layer_tables import layer_tables

FORMAT_VERSION = 4


class Contents:
    """A network as tables, facts and blobs."""

    def __init__(self, net: NetworkData) -> None:
        self.net, self.streets, self.layers = net, net.streets, layer_tables(net.layers)

    @cached_property
    def ids(self) -> Objects:
        return _encoded_ids(self.streets.ids)

    @cached_property
    def keys(self) -> Objects:
        return _encoded_ids(self.streets.key)

    def labels(self, edges: Ints | slice) -> pd.DataFrame:
        """Return the ``u``, ``v`` and ``key`` of some edges."""
        tail, head = self.streets.tail[edges], self.streets.head[edges]
        return pd.DataFrame({"u": self.ids[tail], "v": self.ids[head], "key": widened(self.keys[edges])})

    def edges(self, rows: slice) -> pd.DataFrame:
        """Return some edges, without their ends."""
        runs, columns = self.net.usual.runs, self.layers.columns
        if runs is not None:
            columns = columns | {"run_stretch": runs.stretch, "run_share": runs.share}
        return self.net.rows(rows).assign(**{name: column[rows] for name, column in columns.items()})

    def nodes(self, rows: slice) -> pd.DataFrame:
        return self.streets.nodes.iloc[rows].reset_index().assign(osmid=widened(self.ids[rows]))

    def places(self) -> pd.DataFrame:
        places = self.streets.places.rename_axis("id").reset_index()
        return places.astype({"id": "str", "x": float, "y": float})

    def banned_turns(self) -> pd.DataFrame:
        """Return a row for each ``edge`` of each banned ``turn``, with its ``place`` in it."""
        banned = self.streets.banned
        steps = [(turn, place, edge) for turn, ban in enumerate(banned) for place, edge in enumerate(ban)]
        return pd.DataFrame(steps, columns=["turn", "place", "edge"], dtype="int64")

    def survey_runs(self) -> Iterator[bytes]:
        """Yield the seconds of each stretch that has simultaneous runs."""
        for row in () if self.net.usual.runs is None else self.net.usual.runs.seconds:
            yield zlib.compress(row.astype("<f8").tobytes(), 1)

    def facts(self) -> dict[str, object]:
        """Return what belongs to no table."""
        streets, runs, report = self.streets, self.net.usual.runs, self.net.usual.report
        return {
            "format_version": FORMAT_VERSION,
            "counts": {"nodes": len(streets.nodes), "edges": len(streets.edges)},
            "banned_turns": len(streets.banned),
            "base_map": len(streets.base_map.kind),
            "ferries": streets.ferries,
            "summary": asdict(streets.summary),
            "survey": report and {name: value for name, value in vars(report).items() if name != "stretches"},
            "run_blocks": runs and runs.day.tolist(),
            **self.layers.facts,
        }


def _encoded_ids(ids: Objects) -> Objects:
    """Return ids as integers if they all are, and otherwise as JSON, which tells 1 from "1"."""
    if ids.dtype.kind == "i":
        return ids

    def plain(value: object) -> object:
        if isinstance(value, np.generic):
            return value.item()
        raise InputError(f"The id {value!r} can't be saved. Ids must be numbers, text, or tuples of those.")

    return np.array([json.dumps(one, ensure_ascii=False, default=plain) for one in ids.tolist()], object)


def decoded_ids(column: pd.Series) -> pd.Index:
    """Return the ids or keys that a saved column stands for."""

    def frozen(value: object) -> object:
        return tuple(map(frozen, value)) if isinstance(value, list) else value

    ids = column if column.dtype.kind == "i" else [frozen(json.loads(text)) for text in column]
    return pd.Index(ids, tupleize_cols=False)
