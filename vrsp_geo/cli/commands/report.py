"""``vrsp-geo report``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import vrsp_geo as vg
from vrsp_geo.basics.internals import inner
from vrsp_geo.cli import options as o
from vrsp_geo.cli.delay_option import parse_delays, with_delays
from vrsp_geo.cli.loading import announcing, at_the_moment, check_outputs, show
from vrsp_geo.cli.study_options import (
    AreaId,
    Areas,
    Busy,
    Candidates,
    ClosureOptions,
    StudyOptions,
    split_direction,
)


def report(
    *,
    output: Annotated[list[Path], o.output_option("the report (.html)")],
    study: StudyOptions,
    fit: Annotated[
        bool, Option("--fit", help="Fit the times to --log, and check them on the days that were left out.")
    ] = False,
    busy: Busy = None,
    closing: ClosureOptions,
    add: Annotated[
        int | None, Option(metavar="N", help="As the scenario, add the best so many stations.")
    ] = None,
    candidates: Candidates = None,
    areas: Areas = None,
    area_id: AreaId = None,
    title: Annotated[str, Option(metavar="TEXT", help="The report's heading.")] = "Coverage study",
) -> None:
    """Write a coverage study as one HTML file that prints.

    Any --log gives the verdict, and is a check on the times. Without --demand its incidents are the demand
    too.
    """
    paths, check = check_outputs(output, ".html"), None
    study, direction = split_direction(study)
    if add is not None and (closing.close or direction == "from"):
        raise typer.BadParameter(
            "sites are chosen for trips to calls, with all streets open.", param_hint="--add"
        )
    if fit and (study.log.log is None or study.city.model or study.city.gps or study.city.survey):
        raise typer.BadParameter(
            "it needs --log, and replaces --model, --survey and --gps. To fit a log on top of "
            "other times, give it as --trips.",
            param_hint="--fit",
        )
    delays = parse_delays(study.city.delays)
    # A what-if is neither fitted nor checked, and nor is one moment: the log's runs are of all hours.
    city, study = study.city, replace(study, city=replace(study.city, delays=None, at=None, live=None))
    router = study.router
    if fit and study.runs is not None:
        model, times = vg.fit_response_model(router.network, study.runs), inner(router.network).times
        turnout = times.trip.turnout if times.trip else 0
        fitted = vg.add_response_times(
            router.network, times.layers.usual.period or "midday", model, turnout=turnout
        )
        router, check = router.with_network(fitted), model.check
    elif study.runs is not None:
        check = vg.check_times(router.network, study.runs)
    if delays or city.at or city.live:
        router = router.with_network(with_delays(at_the_moment(router.network, city), delays))
    result: vg.Coverage | vg.CoverageChange | vg.Siting
    if add is None:
        result = study.find_coverage(router, busy, closing, direction)
    else:
        result = vg.site_stations(
            router, count=add, candidates=candidates, busy=study.busy_shares(busy), **study.arguments()
        )
    show(result)
    for path in announcing(paths):
        reading = {} if areas is None else {"id": area_id, **study.city.file_options}
        vg.report(result, path, areas=areas, check=check, title=title, **reading)
