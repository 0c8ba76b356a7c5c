"""Routes chosen on four months of Porto's taxis, judged by the times of seven other months."""

from collections.abc import Iterator

import pandas as pd

import vrsp_geo as vg
from benchmarks.measuring import table, targets
from tests.support import porto, porto_choices


def bound_by_month(streets: vg.Network) -> Iterator[tuple[str, str]]:
    """Judge each of the learning months by the others."""
    clock = {"period": "pm_peak", "weekdays": True, "timezone": porto.ZONE}
    for month in porto.LEARNING:
        network = vg.add_gps_times(streets, [other for other in porto.LEARNING if other != month], **clock)
        yield month.name, f"{vg.check_times(network, month, **clock).overall['held_90']:.1%}"


def main() -> None:
    """Print how the choices held in each period, and the targets."""
    streets = porto.streets()
    learning, march = (
        vg.match_traces(streets, files, timezone=porto.ZONE) for files in (porto.LEARNING, porto.JUDGING)
    )
    ends, figures = porto_choices.trip_ends(march), {}
    for period in porto_choices.CALIBRATIONS:
        network = vg.add_gps_times(streets, learning, period=period, weekdays=True)
        figures[period] = porto_choices.how_choices_held(porto_choices.judged_choices(network, period, ends))
        check = vg.check_times(network, march, period=period, weekdays=True)
        figures[period]["held_90"] = check.overall["held_90"]
    held = pd.DataFrame(figures).T
    table(("", *held.index), [(name, *(f"{one:.4g}" for one in held[name])) for name in held])

    table(("Month left out", "Within the evening peak's 90% bound"), list(bound_by_month(streets)))

    def at_least(what: str, shares: pd.Series, least: float) -> tuple[str, str, str, bool]:
        return what, f"{least:.0%}", ", ".join(f"{share:.1%}" for share in shares), (shares >= least).all()

    targets(
        at_least("Real cut in variance", held["real_cut"], 0.1),
        at_least("Of the promised cut", held["real_cut"] / held["promised_cut"], 0.85),
        at_least("Steadier, where 0.9 is promised", held["clear_right"], 0.9),
        at_least("Trips with a confidence of 0.9", held["confident"], 0.1),
        at_least("Steadier on those", held["confident_right"], 0.88),
        at_least("Trips that leave the fastest route", held["left"], 0.02),
        at_least("Earlier on those", held["left_right"], 0.75),
        at_least("Of the promised gain", held["real_gain"] / held["promised_gain"], 0.5),
        (
            "90% bound",
            "88–92%",
            ", ".join(map("{:.1%}".format, held["held_90"])),
            held["held_90"].between(0.88, 0.92).all(),
        ),
    )
