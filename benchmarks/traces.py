"""Times learned from four months of Porto's taxis, judged on the next."""

import vrsp_geo as vg
from benchmarks.measuring import table, targets
from tests.support import porto

PERIODS = ("am_peak", "midday", "pm_peak", "night")


def main() -> None:
    """Print the accuracy in each period, and the targets."""
    streets, rows, figures = porto.streets(), [], []
    learning, judging = (
        vg.match_traces(streets, files, timezone=porto.ZONE) for files in (porto.LEARNING, porto.JUDGING)
    )
    learned = {period: vg.add_gps_times(streets, learning, period=period) for period in PERIODS}
    for period, network in learned.items():
        check = vg.check_times(network, judging, period=period)
        path, ends = porto.error_along_the_path(check), porto.error_from_the_ends(network, judging, check)
        held, bands = check.overall["held_90"], porto.held_by_band(check)["mean"]
        before = vg.check_times(vg.add_synthetic_times(streets, period), judging, period=period)
        shares = path, ends, held, *bands, porto.error_along_the_path(before), before.overall["held_90"]
        rows.append((period, f"{len(check.runs):,}", *(f"{share:.1%}" for share in shares)))
        figures.append((path, ends, held, bands.min(), bands.max()))
    bands = "under 2 km", "2–4", "4–8", "over 8"
    table(("", "Trips", "Error", "From the ends", "90% held", *bands, "Synthetic: error", "held"), rows)
    path, ends, held, low, high = zip(*figures, strict=True)
    stretches = porto.busy_stretches(streets, judging)
    weekdays = vg.add_gps_times(streets, learning, period="midday", weekdays=True)  # as the stretches are
    (right, pairs), all_days, synthetic = (
        porto.steadier_share(one, stretches) for one in (weekdays, learned["midday"], streets)
    )
    told = (
        f"{right:.1%} of {pairs:,} pairs of {len(stretches)} stretches; learned on all days "
        f"{all_days[0]:.1%}; synthetic {synthetic[0]:.1%}"
    )
    targets(
        ("Error along the path", "12%", f"{min(path):.1%} to {max(path):.1%}", max(path) <= 0.12),
        ("Logged time kept", "70%", f"{judging.kept_share:.1%}", judging.kept_share >= 0.7),
        ("Error from the ends", "16%", f"{min(ends):.1%} to {max(ends):.1%}", max(ends) <= 0.16),
        (
            "90% bound",
            "88–92%",
            f"{min(held):.1%} to {max(held):.1%}",
            min(held) >= 0.88 and max(held) <= 0.92,
        ),
        ("By length", "86–94%", f"{min(low):.1%} to {max(high):.1%}", min(low) >= 0.86 and max(high) <= 0.94),
        ("The steadier stretch", "85%", told, right >= 0.85),
    )
