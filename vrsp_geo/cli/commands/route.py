"""``vrsp-geo route``."""

from pathlib import Path
from typing import Annotated, Any

from typer import BadParameter, Option

import vrsp_geo as vg
from vrsp_geo.basics.internals import inner
from vrsp_geo.cli import options as o
from vrsp_geo.cli.json_output import comparison_json, routes_json
from vrsp_geo.cli.loading import announcing, check_outputs, load_network, show
from vrsp_geo.cli.option_values import location


def route(
    *,
    origin: Annotated[
        str,
        Option(
            "--from", metavar="LAT,LON|NAME", help="The origin: coordinates, a place's name or a node id."
        ),
    ],
    destination: Annotated[str, Option("--to", metavar="LAT,LON|NAME", help="The destination.")],
    city: o.NetworkOptions,
    via: Annotated[
        list[str] | None, Option(metavar="LAT,LON|NAME", help="A stop on the way; may be repeated.")
    ] = None,
    goal_options: o.GoalOptions,
    snapping: o.SnappingOptions,
    method: Annotated[str, Option(metavar="exact|dp|fptas", help="The search to use.")] = "exact",
    epsilon: Annotated[
        float | None, Option(metavar="0.1", help="How far above the best mean the FPTAS may be.")
    ] = None,
    output: Annotated[
        list[Path] | None,
        o.output_option(
            "a map (.html, .png, .svg, .pdf), or the chosen route (.geojson, .gpx); may be repeated"
        ),
    ] = None,
    alternatives: Annotated[
        int | None,
        Option(metavar="COUNT", min=1, help="Show up to so many distinct routes instead, the fastest first."),
    ] = None,
    list_streets: Annotated[bool, Option("--streets", help="List each route's streets.")] = False,
    tiles: o.Tiles = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON, in seconds and metres.")] = False,
) -> None:
    """Compare the constrained route with the fastest one.

    With no limit, it takes the one halfway between the fastest and the steadiest route. A limit that
    no route meets is a result like any other: the table and the map say so.
    """
    from vrsp_geo.routing.goal import Goal, parse_goal

    goal: dict[str, Any] = {**vars(goal_options), "method": method, "epsilon": epsilon}
    parse_goal(**goal)
    paths = check_outputs(output, ".html", ".htm", ".geojson", ".gpx", *o.PICTURES)
    if alternatives is not None:
        if via or parse_goal(**goal) != Goal():
            raise BadParameter(
                "it takes no --via, limit, percentile, deadline or method.", param_hint="--alternatives"
            )
        check_outputs(output, ".html", ".htm")
    router = vg.Router(load_network(city), **vars(snapping))
    if alternatives is not None:
        routes = router.alternatives(location(origin), location(destination), alternatives)
        show(routes_json(routes) if as_json else routes)
        if list_streets and not as_json:
            _show_streets({f"Route {number}": one for number, one in enumerate(routes, 1)})
        for path in announcing(paths):
            vg.route_map(routes, tiles=tiles).save(path)
        return
    stops = [location(one) for one in via] if via else None
    trip = router.compare(location(origin), location(destination), via=stops, **goal)
    show(comparison_json(trip) if as_json else trip)
    if list_streets and not as_json:
        _show_streets({f"{label} route": one for label, one in inner(trip).routes.items()})
    for path in announcing(paths):
        if path.suffix.lower() in o.PICTURES:
            from vrsp_geo.maps.pictures.printed_map import save_map

            save_map(trip, path)
        elif path.suffix.lower().startswith(".htm"):
            vg.route_map(trip, tiles=tiles).save(path)
        elif trip.constrained is None:
            raise vg.InputError(f"There is no route to write to {path}. {trip.verdict}")
        else:
            trip.constrained.save(path)


def _show_streets(routes: "dict[str, vg.Route]") -> None:
    from vrsp_geo.routing.results.descriptions import street_printout

    for title, one in routes.items():
        show("", street_printout(title, inner(one)).text())
