"""The response model against real fire engines' runs, on days that it was not fitted on."""

from contextlib import suppress

import numpy as np

import vrsp_geo as vg
from benchmarks.inputs import street_points
from benchmarks.measuring import DATA, table, targets, timed
from tests.support import san_francisco

DRAWS = 10


def _row(name: object, scores: dict) -> tuple[object, ...]:
    held = (
        f"{scores[key]:.1%}" if key in scores else "" for key in (f"held_{at}" for at in (50, 75, 90, 95))
    )
    return name, f"{scores['runs']:,.0f}", f"{scores['median_error']:.1f} s", f"{scores['bias']:+.1%}", *held


def _small_fits(default: float) -> list[tuple[str, str, str, bool]]:
    rows = []
    for count in (50, 200, 1000):
        samples = (san_francisco.runs("fitting").sample(count, random_state=seed) for seed in range(DRAWS))
        models = (vg.fit_response_model(san_francisco.streets(), sample) for sample in samples)
        worse = (
            np.array([san_francisco.judge(model).overall["median_error"] for model in models]) / default - 1
        )
        figures = f"mean {worse.mean():+.1%}, worst {worse.max():+.1%} of {DRAWS} draws"
        rows.append(
            (f"Error of a fit to {count:,} runs, against the default", "+3%", figures, worse.max() <= 0.03)
        )
    return rows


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


def main() -> None:
    """Print the accuracy, and the targets."""
    streets, judging = san_francisco.streets(), san_francisco.runs("judging")
    fitted = san_francisco.judge(vg.fit_response_model(streets, san_francisco.runs("fitting")))
    default, synthetic = san_francisco.judge(None), vg.check_times(vg.add_synthetic_times(streets), judging)
    checks = {"Fitted": fitted, "Default": default, "Synthetic, midday": synthetic}
    rows = [_row(name, check.overall) for name, check in checks.items()]
    rows += [
        _row(*row)
        for part in (fitted.rivals, fitted.by_distance, fitted.by_period)
        for row in part.iterrows()
    ]
    table(("", "Runs", "Median error", "Bias", "50% held", "75%", "90%", "95%"), rows)
    whole, bands = fitted.overall, fitted.by_distance.query("runs >= 300")["held_90"]
    seconds = timed(vg.fit_response_model, streets, DATA / "responses" / "san_francisco_runs.csv.gz")[0]
    in_time = f"{whole['predicted_240']:.1%} predicted, {whole['real_240']:.1%} real"
    targets(
        ("Median error", "32 s", f"{whole['median_error']:.1f} s", whole["median_error"] <= 32),
        ("Bias of the mean", "±5%", f"{whole['bias']:+.1%}", abs(whole["bias"]) <= 0.05),
        ("90% bound", "88–92%", f"{whole['held_90']:.1%}", 0.88 <= whole["held_90"] <= 0.92),
        ("By distance", "86–93%", f"{bands.min():.1%} to {bands.max():.1%}", bands.between(0.86, 0.93).all()),
        ("50% bound", "47–53%", f"{whole['held_50']:.1%}", 0.47 <= whole["held_50"] <= 0.53),
        ("Within 240 s", "±2 points", in_time, abs(whole["predicted_240"] - whole["real_240"]) <= 0.02),
        ("Fitting all the runs", "10 s", f"{seconds:.1f} s", seconds <= 10),
        *_small_fits(default.overall["median_error"]),
    )
    _long_runs()
