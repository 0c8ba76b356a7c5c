"""What is drawn beneath the streets, so that people know where they are. No route depends on it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from vrsp_geo.basics.arrays import Objects

SEA, WATER, PARK, WOOD = "sea", "water", "park", "wood"
RIVER, STREAM, RAILWAY = "river", "stream", "railway"
TOWN, DISTRICT, NEIGHBOURHOOD = "town", "district", "neighbourhood"


class Features(NamedTuple):
    """Areas, lines and named points, in degrees."""

    kind: Objects
    name: Objects  # None where there is none
    shape: Objects

    @classmethod
    def of(cls, kind: str, shapes: Iterable[shapely.Geometry], name: str | None = None) -> Features:
        """Return features that are all of one kind."""
        shape = np.array([*shapes, None], object)[:-1]
        return cls(np.full(len(shape), kind, object), np.full(len(shape), name, object), shape)

    @classmethod
    def joined(cls, parts: Iterable[Features]) -> Features:
        return cls._make(map(np.concatenate, zip(NO_FEATURES, *parts, strict=True)))

    @classmethod
    def in_table(cls, table: pd.DataFrame) -> Features:
        """Return the rows that have a ``geometry``."""
        kind, name = (
            table[text].astype("str").astype(object).where(table[text].notna(), None)
            for text in ("kind", "name")
        )
        features = cls(np.array(kind, object), np.array(name, object), np.array(table["geometry"], object))
        return features.where(shapely.is_geometry(features.shape) & ~shapely.is_empty(features.shape))

    def table(self) -> pd.DataFrame:
        """Return the ``kind`` and the ``name`` of each."""
        return pd.DataFrame({"kind": pd.array(self.kind, "str"), "name": pd.array(self.name, "str")})

    def where(self, keep: Objects) -> Features:
        return Features._make(column[keep] for column in self)


NO_FEATURES = Features.of("", ())
