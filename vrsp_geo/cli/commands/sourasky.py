"""``vrsp-geo sourasky``."""

from pathlib import Path
from typing import Annotated

from typer import BadParameter, Option

import vrsp_geo as vg
from vrsp_geo.basics.display import Printout
from vrsp_geo.cli import options as o
from vrsp_geo.cli.commands.demo import with_named_places
from vrsp_geo.cli.loading import announce, announcing, check_outputs, show, with_model

_BOTH = [Path("sourasky_example.html"), Path("sourasky.png")]
_ON_THE_PRINTED_FIGURES = (
    "They can't be reached from its Table 1. The table has 13 of the 23 roads, and on those alone the "
    "fastest route above already beats both figures and meets R = 4, so no choice of the other ten could "
    'make them optimal. Also, the row "Data variance" holds standard deviations: road 1→2 has a variance of '
    "{:.3f}, and the row says {:.2f}."
)


def sourasky(
    streets: Annotated[
        Path | None, Option(metavar="FILE", help="Run the mission on these streets of Tel Aviv instead.")
    ] = None,
    download: Annotated[
        bool, Option("--download", help="Run it on streets downloaded around the hospital.")
    ] = False,
    period: Annotated[
        str | None,
        Option(metavar="P", help="On streets: the period of the modelled times. [default: am_peak]"),
    ] = None,
    output: Annotated[
        Path | None,
        o.output_option(
            "the page (.html) or the diagram (.png), by default both; or on streets the map (sourasky.html)"
        ),
    ] = None,
    model: o.Model = None,
) -> None:
    """Work through the example of Elalouf (2012)."""
    from vrsp_geo.datasets.example_trips import SOURASKY_HOSPITAL, SOURASKY_MISSION

    if streets is not None and download:
        raise BadParameter("give --streets or --download, not both.")
    if streets is None and not download:
        return _work_through_table_1(
            check_outputs([output] if output else _BOTH, ".html", ".htm", *o.PICTURES)
        )
    (path,) = check_outputs([output or Path("sourasky.html")], ".html", ".htm")
    if streets is None:
        city = vg.network_from_point(SOURASKY_HOSPITAL, dist=2500)
    else:
        city = vg.network_from_file(streets)
    station, accident, hospital = SOURASKY_MISSION
    city = with_model(with_named_places(city, SOURASKY_MISSION), model, period or "am_peak")
    show(trip := vg.Router(city).compare(station, hospital, via=accident))
    vg.route_map(trip).save(path)
    return announce(path)


def _work_through_table_1(paths: list[Path]) -> None:
    import networkx as nx

    from vrsp_geo.basics.safe_saving.outputs import atomic_write
    from vrsp_geo.datasets.example_trips import TABLE_1_LIMIT

    def figures(route: "vg.Route") -> tuple[str, str, str]:
        return "-".join(map(str, route.nodes)), f"{route.mean / 60:.3f}", f"{route.variance / 3600:.4f}"

    runs, printed = (vg.Router(vg.datasets.sourasky(reading)) for reading in ("runs", "printed"))
    ways = nx.all_simple_paths(runs.network.to_graph(), 1, 10)
    routes = sorted(map(runs.follow, ways), key=lambda route: route.mean)
    as_printed = [printed.follow(route.nodes) for route in routes]
    rows = [
        (*figures(route), f"{other.mean / 60:.2f}", f"{other.variance / 3600:.2f}")
        for route, other in zip(routes, as_printed, strict=True)
    ]
    header = ("Route", "Mean (runs)", "Variance (runs)", "Printed average", "Printed variance")
    title = "Every route from 1 to 10 in Table 1 of Elalouf (2012), in min and min²"
    show(Printout(title, header, rows).text(), "")

    answers = [
        (f"{limit:g}", method, *figures(runs.route(1, 10, max_variance=3600 * limit, method=method)))
        for limit in (4, TABLE_1_LIMIT)
        for method in ("exact", "dp", "fptas")
    ]
    note = (
        "R is a limit on the variance. The fastest route meets the paper's R = 4, but not "
        f"R = {TABLE_1_LIMIT}. The method exact is this package's own search, dp is the paper's dynamic "
        "program, and fptas is its approximation, which here may be up to 10% slower than the best."
    )
    title = "The best route within a limit R, from the ten runs"
    show(Printout(title, ("R", "Method", "Route", "Mean", "Variance"), answers, [note]).text(), "")

    claims = [("Constrained, R = 4", "6.6", "3.67"), ("Fastest", "4.9", "9.75")]
    why = _ON_THE_PRINTED_FIGURES.format(
        *(router.follow([1, 2]).variance / 3600 for router in (runs, printed))
    )
    show(Printout("The figures that the paper prints", ("", "Mean", "Variance"), claims, [why]).text())

    trip = runs.compare(1, 10, max_variance=3600 * TABLE_1_LIMIT)
    for path in announcing(paths):
        if path.suffix.lower() in o.PICTURES:
            with atomic_write(path) as draft:
                vg.datasets.sourasky_diagram(trip).savefig(draft, dpi=120)
        else:
            vg.datasets.sourasky_page().save(path)
