"""What the commands about stations share: their options, and how their results are written."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer
from typer import Option

import vrsp_geo as vg
from vrsp_geo.basics.internals import inner
from vrsp_geo.cli import options as o
from vrsp_geo.cli.loading import STATION_KINDS, announcing, load_network, point_source, read_log, show
from vrsp_geo.cli.option_values import column_or_none, id_columns, location, parse_pairs, without_none

if TYPE_CHECKING:
    import pandas as pd

    from vrsp_geo.maps.coverage_style import CoverageResult

Points = TypeVar("Points", bound="PointOptions")
MAP_SUFFIXES = (".html", *o.PICTURES)
LAYER_SUFFIXES = (".csv", ".gpkg", ".geojson")
Probability = Annotated[float, Option(metavar="P", help="The chance required.")]
Busy = Annotated[
    list[str] | None,
    Option(
        metavar="0.3|STATION=0.3",
        help="The share of the time that units are out; may be repeated. [default: the log's]",
    ),
]
Areas = Annotated[Path | None, Option(metavar="FILE", help="Polygons, such as wards, for a table by area.")]
AreaId = Annotated[str | None, Option(metavar="COLUMN", help="The column that names the areas.")]
Candidates = Annotated[
    Path | None, Option(metavar="FILE", help="Where a station could stand. [default: a spread of junctions]")
]


@dataclass(frozen=True, kw_only=True)
class ClosureOptions:
    """A scenario of closed streets."""

    close: Annotated[
        list[str] | None,
        Option(metavar="STREET|LAT,LON", help="Show before and after closing this street; may be repeated."),
    ] = None
    near: Annotated[
        str | None, Option(metavar="LAT,LON|all", help="Of several streets with that name, close this one.")
    ] = None
    level: Annotated[
        str | None, Option(metavar="ground|bridge|tunnel", help="Close only what is on this level.")
    ] = None

    def applied(self, network: "vg.Network") -> "vg.Network":
        from shapely import Point

        where = [
            Point(spot[::-1]) if isinstance(spot := location(text), tuple) else text
            for text in self.close or ()
        ]
        which = without_none(
            near=self.near and location(self.near), level=self.level and location(self.level)
        )
        return vg.close_streets(network, where, **which)


@dataclass(frozen=True, kw_only=True)
class PointOptions:
    """The network, and how files of points are read and snapped to it."""

    city: o.NetworkOptions
    snapping: o.SnappingOptions
    id: o.Ids = None

    @cached_property
    def network(self) -> "vg.Network":
        return load_network(self.city)

    @cached_property
    def router(self) -> "vg.Router":
        return vg.Router(self.network, **vars(self.snapping))

    @property
    def file_options(self) -> dict[str, Any]:
        return {"id": id_columns(self.id), **self.city.file_options}


@dataclass(frozen=True, kw_only=True)
class StudyOptions(PointOptions):
    """The stations, the standard, and what is counted."""

    stations: o.Stations = None
    deadline: Annotated[str, Option(metavar="TIME", help="The travel time allowed.")] = "4min"
    probability: Probability = 0.9
    demand: Annotated[
        Path | None, Option(metavar="FILE", help="Points or polygons, to count instead of street length.")
    ] = None
    weight: Annotated[
        str | None,
        Option(metavar="COLUMN|none", help="The demand's column of weights. [default: found by name]"),
    ] = None
    log: o.LogOptions

    @cached_property
    def runs(self) -> "vg.Responses | None":
        table = next((Path(one) for one in self.stations or () if Path(one).is_file()), None)
        return None if self.log.log is None else read_log(self.log, table, self.city.reading)

    @cached_property
    def network(self) -> "vg.Network":
        return load_network(self.city, "log") if self.log.log else load_network(self.city)

    def busy_shares(
        self, texts: list[str] | None, direction: str = "to"
    ) -> "float | dict[str, float] | pd.Series | None":
        """Return ``--busy``, or else the log's, whatever the demand is."""
        return _parse_busy(texts) if texts or self.runs is None or direction != "to" else self.runs.busy

    def arguments(self, direction: str = "to") -> dict[str, Any]:
        """Those that `coverage` and `site_stations` share."""
        return {
            "stations": point_source(self.network, self.stations or (), facility_kinds(direction)),
            "deadline": self.deadline,
            "probability": self.probability,
            "demand": self.demand or self.runs,
            "weight": column_or_none(self.weight),
            **self.file_options,
        }

    def find_coverage(
        self, router: "vg.Router", busy: list[str] | None, closing: ClosureOptions, direction: str = "to"
    ) -> "vg.Coverage | vg.CoverageChange":
        """Return the coverage, or its change by a closure."""
        from vrsp_geo.analysis.covering.coverage import compute_coverage
        from vrsp_geo.analysis.direction import planner_for
        from vrsp_geo.routing.router import planner_of

        arguments = self.arguments(direction)
        arguments.update(busy=self.busy_shares(busy, direction), direction=direction)
        before = vg.coverage(router, **arguments)
        if not closing.close:
            return before
        closed = router.with_network(closing.applied(router.network))
        if self.snapping.relocate:  # The closures decide where points are moved, so they are read anew.
            return before.compare(vg.coverage(closed, **arguments))
        data, standard = inner(before), (before.deadline, before.probability)
        planner = planner_for(planner_of(closed), direction)
        return before.compare(
            compute_coverage(planner, data.stations, data.calls, *standard, data.busy, direction)
        )


def facility_kinds(direction: str) -> tuple[str, ...]:
    """Return the kinds of a network's own places that serve if no stations are given."""
    return ("hospital",) if direction == "from" else STATION_KINDS


def split_direction(points: Points) -> tuple[Points, str]:
    """Take the direction of trips out of ``--direction``, which also explains a layer's one-way codes."""
    streets = points.city.streets
    given = streets.lines.directions or []
    lines = replace(streets.lines, directions=[text for text in given if text not in ("to", "from")] or None)
    city = replace(points.city, streets=replace(streets, lines=lines))
    return replace(points, city=city), "from" if "from" in given else "to"


def _parse_busy(texts: list[str] | None) -> float | dict[str, float] | None:
    def share(text: str) -> float:
        try:
            return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        except ValueError:
            raise typer.BadParameter(f"{text!r} is no share, such as 0.3.", param_hint="--busy") from None

    if texts and len(texts) == 1 and "=" not in texts[0]:
        return share(texts[0])
    by_station = parse_pairs(texts, "--busy", "STATION=0.3")
    return None if by_station is None else {name: share(text) for name, text in by_station.items()}


def show_table(title: str, frame: "pd.DataFrame") -> None:
    from vrsp_geo.analysis.saving import frame_printout

    figures = frame.drop(columns=["geometry", "time_source"], errors="ignore")
    show(frame_printout(title, figures, frame.attrs.get("notes", [])).text())


def write_map(result: "CoverageResult | pd.DataFrame", path: Path, tiles: str | None) -> None:
    """Write a study or isochrones as a page, or as a picture."""
    from vrsp_geo.maps.pictures.printed_map import save_map

    if path.suffix.lower() == ".html":
        vg.coverage_map(result, tiles=tiles).save(path)
    else:
        save_map(result, path)


def write_study(
    result: "CoverageResult",
    paths: list[Path],
    tiles: str | None,
    areas: "pd.DataFrame | None",
    *,
    overwrite: bool,
    areas_first: bool = True,
) -> None:
    """Write maps and tables. A file for one table gets that by area, if it comes first."""
    from vrsp_geo.analysis.saving import layers_of
    from vrsp_geo.tables.writing import save_layers

    for path in announcing(paths):
        if path.suffix.lower() in MAP_SUFFIXES:
            write_map(result, path, tiles)
        else:
            by_area = {} if areas is None else {"areas": areas.assign(time_source=areas.attrs["time_source"])}
            own = layers_of(result, path)
            save_layers(by_area | own if areas_first else own | by_area, path, overwrite=overwrite)
