"""The stretches of the fastest route that another route keeps off, each beside its detour."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from vrsp_geo.basics.arrays import Ints
from vrsp_geo.basics.display import some_of
from vrsp_geo.basics.units import format_duration, format_std
from vrsp_geo.routing.results.route_data import RouteData

AVOIDED_COLOUR = "#a50f15"
NUMBERED = 3
"""So many stretches get a number, and their figures."""

_NAMES = 2  # of a stretch


class Driving(NamedTuple):
    """The mean and the variance of a part of a route."""

    mean: float
    variance: float

    @classmethod
    def on(cls, route: RouteData, part: slice) -> Driving:
        mean = route.net.times.mean[route.edges[part]] @ route.portions[part]
        return cls(float(mean), float(route.edge_variances[part].sum()))

    @property
    def figures(self) -> tuple[str, str]:
        """The mean and the standard deviation, in words."""
        return format_duration(self.mean), format_std(math.sqrt(self.variance))


class AvoidedStretch(NamedTuple):
    """Some of the fastest route's edges in a row."""

    part: slice
    name: str
    driving: Driving
    detour: Driving | None  # None where the routes don't simply part and meet again


def avoided_stretches(fastest: RouteData, other: RouteData) -> list[AvoidedStretch]:
    """Return the stretches, with the one of most variance first."""
    # With a stop in mid-street, two routes can drive different portions of one edge.
    spans = np.hstack([fastest.spans, other.spans])
    own, theirs = np.split(np.unique(spans, axis=1, return_inverse=True)[1], [len(fastest.edges)])
    is_shared = np.isin(own, theirs)
    bounds = np.flatnonzero(np.diff(np.concatenate(([True], is_shared, [True])))).reshape(-1, 2)
    parts = [slice(start, stop) for start, stop in bounds.tolist()]
    detours = [_detour(own, theirs, part) for part in parts]
    stretches = [
        AvoidedStretch(
            part, _name(fastest, part), Driving.on(fastest, part), detour and Driving.on(other, detour)
        )
        for part, detour in zip(parts, detours, strict=True)
    ]
    return sorted(stretches, key=lambda stretch: -stretch.driving.variance)


def _name(route: RouteData, part: slice) -> str:
    """Name a stretch by its least steady streets."""
    names = route.net.streets.edges["name"].array
    codes, at = np.unique(names.codes[route.edges[part]], return_inverse=True)
    codes = codes[np.argsort(-np.bincount(at, route.edge_variances[part]), kind="stable")]
    return some_of(names.categories[codes[codes >= 0]], _NAMES) if (codes >= 0).any() else "Unnamed streets"


def _detour(own: Ints, theirs: Ints, part: slice) -> slice | None:
    """Return the part of the other route that stands in for a part of the fastest, if just one does."""
    before = np.flatnonzero(theirs == own[part.start - 1]).tolist() if part.start else [-1]
    after = np.flatnonzero(theirs == own[part.stop]).tolist() if part.stop < len(own) else [len(theirs)]
    detours = [slice(last + 1, first) for last in before for first in after if last + 1 < first]
    plain = [detour for detour in detours if not np.isin(theirs[detour], own).any()]
    return plain[0] if len(plain) == 1 else None
