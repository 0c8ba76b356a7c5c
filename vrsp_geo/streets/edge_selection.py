"""The edges that a user means: by name, by edge or by shape."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import shapely

from vrsp_geo.basics.arrays import Flags, Ints
from vrsp_geo.basics.connectivity import weak_components
from vrsp_geo.basics.errors import InputError, warn
from vrsp_geo.basics.option_hints import Hint, Option, suggest
from vrsp_geo.basics.units import format_length, parse_point
from vrsp_geo.streets.streets import Edge, NodeId, Streets
from vrsp_geo.tables.values.cells import casefolded

if TYPE_CHECKING:
    import geopandas as gpd

Where: TypeAlias = (
    "str | Edge | tuple[NodeId, NodeId] | shapely.Geometry | pd.DataFrame | pd.Series | Iterable[Where]"
)
"""A street's name, an edge, a geometry, rows of ``network.edges``, a GeoSeries, or several of these."""
Near: TypeAlias = Sequence[float] | shapely.Point | str | None

_POINT_REACH = 50.0  # metres
TOUCHING = 0.01
# Parts of a name that lie this close are one street: two carriageways, or across a square.
_ONE_STREET = 250.0
_LEVELS = {"ground": 0, "bridge": 1, "tunnel": -1}
_ALL = "all"


class Selection(NamedTuple):
    """The edges of one street, of one shape, or that were given together."""

    edges: Ints
    name: str | None = None  # as the network spells it
    shape: shapely.Geometry | None = None  # in degrees


def select_edges(
    streets: Streets, where: Where, near: Near, level: int | str | None, done: str
) -> list[Selection]:
    """Return what `where` stands for, part by part. `done` is what happens to it, such as ``"closed"``."""
    selector = _EdgeSelector(streets, near, level, _on_level(streets, level), done)
    return [part for part in selector.select(where) if len(part.edges)]


def _on_level(streets: Streets, level: int | str | None) -> Flags:
    if level in (None, _ALL):
        return np.ones(len(streets.tail), bool)
    if level in _LEVELS:
        return np.asarray(np.sign(streets.level) == _LEVELS[level])
    if not re.fullmatch(r"-?\d+", str(level)):
        raise InputError(
            f"level must be 'ground', 'bridge', 'tunnel', 'all' or a layer's number, not {level!r}."
        )
    return np.asarray(streets.level == int(level))


class _EdgeSelector(NamedTuple):
    streets: Streets
    near: Near
    level: int | str | None
    allowed: Flags
    done: str

    def select(self, where: Where) -> Iterator[Selection]:
        if isinstance(where, pd.DataFrame | pd.Series) and list(where.index.names) == ["u", "v", "key"]:
            where = (
                where.index[where.to_numpy()] if getattr(where, "dtype", None) == np.bool_ else where.index
            )
        elif hasattr(where, "to_crs"):
            layer: gpd.GeoDataFrame | gpd.GeoSeries = where
            where = (layer.to_crs(4326) if layer.crs else layer).geometry
        if isinstance(where, str):
            yield from self._by_name(where)
        elif isinstance(where, shapely.Geometry):
            yield self._by_shape(where)
        elif self._is_edge(where):
            yield self._by_edges([where])
        elif np.iterable(where) and not (isinstance(where, tuple) and all(map(np.isscalar, where))):
            parts = list(where)
            yield self._by_edges(filter(self._is_edge, parts))
            for part in parts:
                if not self._is_edge(part):
                    yield from self.select(part)
        else:
            raise InputError(
                f"{where!r} can't be {self.done}: it is not an edge of the network, a street's name or a "
                "geometry. Give a spot as shapely.Point(lon, lat)."
            )

    def _is_edge(self, where: object) -> bool:
        return (
            isinstance(where, tuple | list)
            and len(where) in (2, 3)
            and self.streets.node(where[0]) is not None
        )

    def _by_edges(self, labels: Iterable[object]) -> Selection:
        edges = np.unique(np.array([at for label in labels for at in self.streets.find_edges(label)], int))
        return Selection(edges[self.allowed[edges]])

    @property
    def _on_that_level(self) -> str:
        return "" if self.level in (None, _ALL) else f" on the level {self.level!r}"

    def _by_name(self, wanted: str) -> list[Selection]:
        """Return each separate street of that name."""
        streets, names = self.streets, self.streets.edges["name"]
        spellings = {
            name: {casefolded(name), *map(casefolded, name.split(" / "))} for name in names.cat.categories
        }
        matching = [name for name, forms in spellings.items() if casefolded(wanted) in forms]
        flags = names.isin(matching).to_numpy() & self.allowed
        if not flags.any():
            close = [] if self._on_that_level else difflib.get_close_matches(wanted, list(spellings), 3)
            hint = f" Did you mean {' or '.join(map(repr, close))}?" if close else ""
            raise InputError(f"No street is named {wanted!r}{self._on_that_level}.{hint}")
        edges = np.flatnonzero(flags)
        forms = (form for name in matching for form in (name, *name.split(" / ")))
        name = next(form for form in forms if casefolded(form) == casefolded(wanted))
        if not streets.has_coordinates:
            return [Selection(edges, name)]
        lines = streets.lines(edges, flat=True)
        one, other = shapely.STRtree(lines).query(lines, "dwithin", _ONE_STREET)
        street = weak_components(one, other, len(lines))
        if self.near is not None and not (isinstance(self.near, str) and self.near == _ALL):
            nearest = street[shapely.distance(lines, self._near_point()).argmin()]
            return [Selection(edges[street == nearest], name)]
        if self.near is None and street.max() > 0:
            firsts = streets.tail[edges[np.unique(street, return_index=True)[1]]]
            spots = "; ".join(f"{streets.y[node]:.5f},{streets.x[node]:.5f}" for node in firsts[:6])
            problem = f"{len(firsts)} separate streets are named {wanted!r}, and all were {self.done}"
            keep = suggest(", or keep them with ", "near", _ALL)
            warn(Hint(f"{problem}: at {spots}.", " Choose one with ", Option("near"), keep))
        return [Selection(edges[street == number], name) for number in range(street.max() + 1)]

    def _near_point(self) -> shapely.Point:
        try:
            near = parse_point(self.near) if isinstance(self.near, str) else self.near
            lat, lon = (near.y, near.x) if isinstance(near, shapely.Point) else map(float, near or ())
        except (TypeError, ValueError):
            raise InputError(
                f"near must be (lat, lon), a shapely Point or 'all', not {self.near!r}."
            ) from None
        return shapely.Point(self.streets.plane.flat(lon, lat))

    def _by_shape(self, shape: shapely.Geometry) -> Selection:
        streets = self.streets
        streets.need_coordinates("Choosing streets by geometry")
        reach = _POINT_REACH if isinstance(shape, shapely.Point) else TOUCHING
        lines, metres = streets.lines_near(streets.plane.flatten(shape), reach)
        wanted = self.allowed[streets.line_edge[lines]]
        lines = lines[wanted & (metres <= metres[wanted].min(initial=reach) + TOUCHING)]
        if not len(lines):
            middle = shape.centroid
            lies = "" if shape.is_empty else f", at latitude {middle.y:.5f} and longitude {middle.x:.5f}"
            raise InputError(
                f"No street{self._on_that_level} meets {shape.wkt[:60]}{lies}. Text gives the latitude "
                "first. Geometries are in degrees, with x = longitude."
            )
        if self.level is None:
            _warn_of_levels(streets, streets.line_edge[lines], self.done)
        return Selection(np.flatnonzero(np.isin(streets.line, lines)), shape=shape)


def _warn_of_levels(streets: Streets, edges: Ints, done: str) -> None:
    """Warn of streets on several levels, unless they are one road that rises onto its own bridge."""
    level, lines = streets.level[edges], streets.lines(edges, flat=True)
    if len(set(level)) == 1:
        return
    one, other = shapely.STRtree(lines).query(lines, "crosses")
    tail, head = streets.tail[edges], streets.head[edges]
    component = weak_components(tail, head, len(streets.nodes))[tail]
    if len(set(component)) == 1 and (level[one] == level[other]).all():
        return
    caught = []
    for number in sorted(set(level)):
        own = edges[level == number]
        names = streets.edges["name"].take(own).dropna().unique().tolist()[:2] or ["unnamed streets"]
        kind = f"{'a bridge' if number > 0 else 'a tunnel'} (layer {number})" if number else "the ground"
        caught.append(f"{kind}: {', '.join(names)}, {format_length(streets.length[own].sum())}")
    problem = f"The shape catches streets on {len(caught)} levels, and all were {done} ({'; '.join(caught)})."
    keep = suggest(" or another level, or keep them with ", "level", _ALL)
    warn(Hint(problem, " Choose with ", Option("level", "ground"), keep))
