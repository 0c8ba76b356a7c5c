"""The response model against real fire engines' runs, on days that it was not fitted on."""

import warnings
from contextlib import suppress

import numpy as np
import pandas as pd

import vrsp_geo as vg
from benchmarks.inputs import street_points
from benchmarks.measuring import DATA, table, targets, timed
from tests.support import san_francisco

DRAWS = 20
HEADER = ("", "Runs", "Median error", "Bias of the median", "Of the mean", "50% held", "75%", "90%", "95%")


def _row(name: object, scores: dict) -> tuple[object, ...]:
    held = (
        f"{scores[key]:.1%}" if key in scores else "" for key in (f"held_{at}" for at in (50, 75, 90, 95))
    )
    biases = (f"{scores[key]:+z.1%}" for key in ("median_bias", "bias"))
    return name, f"{scores['runs']:,.0f}", f"{scores['median_error']:.1f} s", *biases, *held


def _rows(*tables: pd.DataFrame) -> list[tuple[object, ...]]:
    return [_row(*row) for part in tables for row in part.iterrows()]


def _small_fits(
    network: vg.Network, fitting: pd.DataFrame, judging: pd.DataFrame, count: int
) -> pd.DataFrame:
    """Return the scores of fits to a few runs, a row for each draw."""
    models = (
        vg.fit_response_model(network, fitting.sample(count, random_state=seed)) for seed in range(DRAWS)
    )
    return pd.DataFrame([san_francisco.judge(model, judging, network).overall for model in models])


def _other_services() -> None:
    rows, results = [], []
    for service in san_francisco.SERVICES:
        fitting, judging = (san_francisco.runs(days, service) for days in ("fitting", "judging"))
        default = san_francisco.judge(None, judging).overall
        rows.append(
            (service, "the default", f"{default['median_error']:.1f} s", f"{default['held_90']:.1%}", "")
        )
        for count in (30, 100):
            draws = _small_fits(san_francisco.streets(), fitting, judging, count)
            error, held = draws["median_error"].mean(), draws["held_90"].mean()
            rows.append((service, count, f"{error:.1f} s", f"{held:.1%}", f"{draws['held_90'].std():.1%}"))
            results.append(
                (f"90% bound, {service}, {count} runs", "87–93%", f"{held:.1%}", 0.87 <= held <= 0.93)
            )
            if (service, count) == ("as logged", 30):
                worse = error / default["median_error"] - 1
                results.append(
                    ("Error from 30 runs, against the default", "+5%", f"{worse:+.1%}", worse <= 0.05)
                )
    table(("Runs", "Fitted on", "Median error", "90% held", "Its standard deviation"), rows)
    targets(*results)


def _camden() -> None:
    """Its log includes turnout, and had no part in the default."""
    streets = vg.network_from_file(DATA / "osm" / "camden.osm.pbf")
    with warnings.catch_warnings(action="ignore", category=vg.VrspWarning):
        runs = san_francisco.plausible(streets, vg.read_responses(DATA / "responses" / "camden_runs.csv.gz"))
    fitting, judging = (san_francisco.on_days(runs, days) for days in ("fitting", "judging"))
    default = san_francisco.judge(None, judging, streets, turnout=80)
    fitted = san_francisco.judge(vg.fit_response_model(streets, fitting), judging, streets)
    rows = [
        _row("Camden: the default, with 80 s of turnout", default.overall),
        _row("Fitted", fitted.overall),
    ]
    rows += [_row(f"Fitted on {n}", _small_fits(streets, fitting, judging, n).mean()) for n in (30, 100)]
    table(HEADER, rows + _rows(default.rivals, fitted.by_period))


def _long_runs() -> None:
    router = vg.Router(vg.add_response_times(vg.network_from_file(DATA / "osm" / "heidelberg.osm.pbf")))
    points, found = street_points(router.network, 1600, 0, "highway == 'residential'"), []
    for pair in zip(points[::2], points[1::2], strict=True):
        with suppress(vg.NoRouteError):
            route = router.route(*pair)
            found.append((route.length / 1000, route.percentile(50), route.percentile(90)))
    runs = np.array(found)
    rows = []
    for low, high in ((5, 8), (8, 12), (12, 20)):
        km, typical, late = runs[(runs[:, 0] >= low) & (runs[:, 0] < high)].T
        iso = 60 * (0.65 + 1.7 * km / 1.609344)
        minutes = (f"{np.median(seconds) / 60:.1f} min" for seconds in (typical, late, iso))
        rows.append((f"{low}–{high} km", len(km), *minutes, f"{np.median(typical / iso):.2f}"))
    table(("Heidelberg", "Trips", "Typical", "90th percentile", "ISO", "Typical ÷ ISO"), rows)


def _studies() -> None:
    rows = [
        (fitting, *map("{:.1%}".format, san_francisco.held_out_study(fitting, judging)))
        for fitting, judging in (("fitting", "judging"), ("judging", "fitting"))
    ]
    table(("Fitted on the days for", "Real", "Modelled", "Stations within sampling error"), rows)


def main() -> None:
    """Print the accuracy, and the targets."""
    streets, judging = san_francisco.streets(), san_francisco.runs("judging")
    fitted = san_francisco.judge(vg.fit_response_model(streets, san_francisco.runs("fitting")), judging)
    synthetic = vg.check_times(vg.add_synthetic_times(streets), judging)
    checks = {"Fitted": fitted, "Default": san_francisco.judge(None, judging), "Synthetic, midday": synthetic}
    rows = [_row(name, check.overall) for name, check in checks.items()]
    table(HEADER, rows + _rows(fitted.rivals, fitted.by_distance, fitted.by_period))
    whole, bands = fitted.overall, fitted.by_distance.query("runs >= 300")["held_90"]
    periods = fitted.by_period["held_90"]
    seconds = timed(vg.fit_response_model, streets, DATA / "responses" / "san_francisco_runs.csv.gz")[0]
    in_time = f"{whole['predicted_240']:.1%} predicted, {whole['real_240']:.1%} real"
    targets(
        ("Median error", "32 s", f"{whole['median_error']:.1f} s", whole["median_error"] <= 32),
        ("Bias of the mean", "±5%", f"{whole['bias']:+.1%}", abs(whole["bias"]) <= 0.05),
        ("90% bound", "88–92%", f"{whole['held_90']:.1%}", 0.88 <= whole["held_90"] <= 0.92),
        ("By distance", "86–93%", f"{bands.min():.1%} to {bands.max():.1%}", bands.between(0.86, 0.93).all()),
        (
            "By period",
            "88–92%",
            f"{periods.min():.1%} to {periods.max():.1%}",
            periods.between(0.88, 0.92).all(),
        ),
        ("50% bound", "47–53%", f"{whole['held_50']:.1%}", 0.47 <= whole["held_50"] <= 0.53),
        ("Within 240 s", "±2 points", in_time, abs(whole["predicted_240"] - whole["real_240"]) <= 0.02),
        ("Fitting all the runs", "10 s", f"{seconds:.1f} s", seconds <= 10),
    )
    _studies()
    _other_services()
    _camden()
    _long_runs()
