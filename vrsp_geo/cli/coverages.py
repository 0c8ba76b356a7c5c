"""``vrsp-geo coverage``, ``isochrones``, ``site`` and ``report``."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import vrsp_geo as vg
from vrsp_geo.basics.access import inner
from vrsp_geo.cli import options as o
from vrsp_geo.cli.evidence import read_log
from vrsp_geo.cli.loading import STATIONS, announce, check_outputs, load_city, show, sites

_LAYERS = (".csv", ".gpkg", ".geojson")
Probability = Annotated[float, Option(metavar="P", help="The chance required.")]
Busy = Annotated[
    list[str] | None,
    Option(metavar="0.3|STATION=0.3", help="The share of the time that units are out; may be repeated."),
]
Areas = Annotated[Path | None, Option(metavar="FILE", help="Polygons, such as wards, for a table by area.")]
AreaId = Annotated[str | None, Option(metavar="COLUMN", help="The column that names the areas.")]
Candidates = Annotated[
    Path | None, Option(metavar="FILE", help="Where a station could stand. [default: a spread of junctions]")
]


@dataclass(frozen=True, kw_only=True)
class Closing:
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
            Point(spot[::-1]) if isinstance(spot := o.location(text), tuple) else text
            for text in self.close or ()
        ]
        near, level = (text and o.location(text) for text in (self.near, self.level))
        return vg.close_streets(network, where, near=near, level=level)


@dataclass(frozen=True, kw_only=True)
class Study:
    """The stations, the standard, and what is counted."""

    city: o.City
    placing: o.Placing
    id: o.Ids = None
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
    log: o.Log

    @cached_property
    def runs(self) -> "vg.Responses | None":
        table = next((Path(one) for one in self.stations or () if Path(one).is_file()), None)
        return None if self.log.log is None else read_log(self.log, table, self.city.reading)

    @cached_property
    def router(self) -> "vg.Router":
        return vg.Router(load_city(self.city, *["log"] * bool(self.log.log)), **vars(self.placing))

    @property
    def terms(self) -> dict[str, Any]:
        """The arguments that `coverage` and `site_stations` share."""
        return {
            "stations": sites(self.router.network, self.stations or (), STATIONS),
            "deadline": self.deadline,
            "probability": self.probability,
            "demand": self.demand or self.runs,
            "id": o.id_columns(self.id),
            "weight": False if self.weight == "none" else self.weight,
            **self.files,
        }

    @property
    def files(self) -> dict[str, Any]:
        return {"crs": self.city.reading.crs, "layer": self.city.streets.lines.layer}

    def covered(self, router: "vg.Router", busy: list[str] | None, closing: Closing) -> Any:
        """Return the coverage, or its change by a closure."""
        shares = _busy(busy)
        before = vg.coverage(router, **self.terms, busy=shares)
        if not closing.close:
            return before
        closed = router.with_network(closing.applied(router.network))
        return before.compare(vg.coverage(closed, **self.terms, busy=shares))


def _busy(texts: list[str] | None) -> Any:
    def share(text: str) -> float:
        try:
            return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        except ValueError:
            raise typer.BadParameter(f"{text!r} is no share, such as 0.3.", param_hint="--busy") from None

    if texts and len(texts) == 1 and "=" not in texts[0]:
        return share(texts[0])
    return {
        name: share(text) for name, text in (o.pairs(texts, "--busy", "STATION=0.3") or {}).items()
    } or None


def _show_table(title: str, frame: Any) -> None:
    from vrsp_geo.analysis.outputs import frame_sheet

    figures = frame.drop(columns=["geometry", "time_source"], errors="ignore")
    show(frame_sheet(title, figures, frame.attrs.get("notes", [])).text())


def _write(result: Any, paths: list[Path], tiles: str | None, areas: Any = None) -> None:
    """Write maps and tables. A table by area is the main one."""
    from vrsp_geo.analysis.outputs import layers_of
    from vrsp_geo.maps.figure import save_map
    from vrsp_geo.tables.writing import save_layers

    for path in paths:
        if (suffix := path.suffix.lower()) == ".html":
            vg.coverage_map(result, tiles=tiles).save(path)
        elif suffix in o.PICTURES:
            save_map(result, path)
        else:
            first = {} if areas is None else {"areas": areas.assign(time_source=areas.attrs["time_source"])}
            save_layers(first | layers_of(result, path), path)
        announce(path)


def coverage(
    *,
    study: Study,
    busy: Busy = None,
    closing: Closing,
    areas: Areas = None,
    area_id: AreaId = None,
    districts: Annotated[
        Path | None, Option(metavar="FILE", help="Write the first-due districts, as .gpkg or .geojson.")
    ] = None,
    tiles: o.Tiles = None,
    output: Annotated[
        list[Path] | None,
        o.output_option(
            "a map (.html, .png, .svg, .pdf), or tables (.csv, .gpkg, .geojson); may be repeated"
        ),
    ] = None,
) -> None:
    """Show which streets are reached in time, and how surely.

    Without --stations, they are the network's own fire and ambulance stations. Without --demand, the calls of
    any --log are counted.
    """
    from vrsp_geo.tables.writing import save_layers

    paths, outlines = (
        check_outputs(output, ".html", *o.PICTURES, *_LAYERS),
        check_outputs([districts] if districts else [], *_LAYERS[1:]),
    )
    show(result := study.covered(study.router, busy, closing))
    if (table := areas and result.by_area(areas, id=area_id, **study.files)) is not None:
        _show_table("By area; times in seconds", table)
    _write(result, paths, tiles, table)
    for path in outlines:
        latest = getattr(result, "after", result)
        save_layers({"districts": latest.districts.assign(time_source=inner(latest).parts.time_words)}, path)
        announce(path)


def isochrones(
    *,
    city: o.City,
    placing: o.Placing,
    id: o.Ids = None,
    stations: o.Stations = None,
    deadline: Annotated[
        list[str] | None,
        Option(metavar="TIME", help="A travel time; may be repeated. [default: 4min and 8min]"),
    ] = None,
    probability: Probability = 0.9,
    margin: Annotated[
        float, Option(metavar="100", help="The metres beside a street that count with it.")
    ] = 100,
    output: Annotated[
        list[Path] | None, o.output_option("the polygons (.gpkg, .geojson); may be repeated")
    ] = None,
) -> None:
    """Outline the area that is reached within each deadline."""
    from vrsp_geo.tables.writing import save_layers

    paths, network = check_outputs(output, *_LAYERS[1:]), load_city(city)
    shapes = vg.isochrones(
        vg.Router(network, **vars(placing)),
        sites(network, stations or (), STATIONS),
        deadline or (240, 480),
        probability,
        margin=margin,
        id=o.id_columns(id),
        crs=city.reading.crs,
        layer=city.streets.lines.layer,
    )
    _show_table("Isochrones; deadlines in seconds", shapes)
    show(f"Travel times: {inner(network).time_words}.")
    for path in paths:
        save_layers({"isochrones": shapes}, path)
        announce(path)


def site(
    *,
    count: Annotated[
        int, Option("--count", "--add", metavar="N", help="How many stations to add, or to keep.")
    ] = 1,
    keep: Annotated[bool, Option("--keep", help="Choose among the stations themselves.")] = False,
    candidates: Candidates = None,
    study: Study,
    time_limit: Annotated[str, Option(metavar="TIME", help="For the integer program.")] = "60s",
    workers: o.Workers = None,
    areas: Areas = None,
    area_id: AreaId = None,
    tiles: o.Tiles = None,
    output: Annotated[
        list[Path] | None,
        o.output_option(
            "a map (.html, .png, .svg, .pdf), or the sites (.csv, .gpkg, .geojson); may be repeated"
        ),
    ] = None,
) -> None:
    """Find where new stations would reach the most calls in time, or which to keep."""
    paths = check_outputs(output, ".html", *o.PICTURES, *_LAYERS)
    choice: dict[str, Any] = {
        "candidates": candidates,
        "keep": keep,
        "time_limit": time_limit,
        "workers": workers,
    }
    show(result := vg.site_stations(study.router, count=count, **study.terms, **choice))
    if areas is not None:
        _show_table(
            "By area; times in seconds",
            (result.change or result.after).by_area(areas, id=area_id, **study.files),
        )
    _write(result, paths, tiles)


def report(
    *,
    output: Annotated[list[Path], o.output_option("the report (.html)")],
    study: Study,
    fit: Annotated[
        bool, Option("--fit", help="Fit the times to --log, and check them on the days that were left out.")
    ] = False,
    busy: Busy = None,
    closing: Closing,
    add: Annotated[
        int | None, Option(metavar="N", help="As the scenario, add the best so many stations.")
    ] = None,
    candidates: Candidates = None,
    areas: Areas = None,
    area_id: AreaId = None,
    title: Annotated[str, Option(metavar="TEXT", help="The report's heading.")] = "Coverage study",
) -> None:
    """Write a coverage study as one HTML file that prints.

    The runs of any --log are a check on the times, and without --demand they are the demand too.
    """
    paths, check = check_outputs(output, ".html"), None
    if add is not None and (closing.close or busy):
        raise typer.BadParameter(
            "sites are chosen with all streets open and all units free.", param_hint="--add"
        )
    if fit and (study.runs is None or study.city.model or study.city.gps or study.city.survey):
        raise typer.BadParameter(
            "it needs --log, and replaces --model, --survey and --gps.", param_hint="--fit"
        )
    router = study.router
    if fit:
        model, times = vg.fit_response_model(router.network, study.runs), inner(router.network).times
        turnout = times.trip.turnout if times.trip else 0
        fitted = vg.add_response_times(router.network, times.period or "midday", model, turnout=turnout)
        router, check = router.with_network(fitted), model.check
    elif study.runs is not None:
        check = vg.check_times(router.network, study.runs)
    if add is None:
        show(result := study.covered(router, busy, closing))
    else:
        show(result := vg.site_stations(router, count=add, candidates=candidates, **study.terms))
    for path in paths:
        reading = {} if areas is None else {"id": area_id, **study.files}
        vg.report(result, path, areas=areas, check=check, title=title, **reading)
        announce(path)
