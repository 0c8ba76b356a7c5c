"""A cost per trip, a calibration and the records of traces, from the JSON that any release saved."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from vrsp_geo.times.layers.calibration_result import Calibration
from vrsp_geo.times.layers.edge_times import EdgeTimes
from vrsp_geo.times.layers.evidence import WHOLE_WEEK, FitRecord, TraceRecord
from vrsp_geo.times.layers.time_layers import TimeLayers
from vrsp_geo.times.layers.trip_cost import QuantileShape, TripCost
from vrsp_geo.times.moments import Moment

_DEFAULT_OF_0_2 = "3,715 runs of fire engines in San Francisco"


def with_trip_records(usual: EdgeTimes, saved: Mapping[str, Any]) -> TimeLayers:
    """Return the layers that need no table: the usual times, the trip and the moment."""
    trip, calibration, traces = saved.get("trip"), saved.get("calibration"), saved.get("traces") or []
    if isinstance(traces, str):
        traces = [_traces_from_sentence(traces)]
    if calibration and (fit := calibration.get("_fit")):
        calibration = calibration | {"_fit": FitRecord(**fit)}
    # Release 0.2 saved the words for the hours, but not the hours.
    traces = [one | {"week": WHOLE_WEEK} if one["window"] == "all hours" else one for one in traces]
    records = tuple(TraceRecord(**record) for record in traces)
    return TimeLayers(
        replace(usual, period=saved.get("period", usual.period), traces=records),
        trip=_trip_cost(dict(trip)) if trip else None,
        calibration=Calibration(**calibration) if calibration else None,
        scale=float(saved.get("scale", 1)),
        moment=Moment(*saved["moment"]) if saved.get("moment") else None,
    )


def _trip_cost(saved: dict[str, Any]) -> TripCost:
    if "evidence" in saved:
        fit, from_alarm = fit_from_sentences(saved.pop("evidence"), saved.pop("held_out"))
        saved["fixed_includes_turnout"] = from_alarm
    else:
        fit = FitRecord(**saved.pop("fit"))
    for name in ("fixed", "late", "late_share", "turnout"):
        saved[name] = float(saved[name])
    saved["shape"] = QuantileShape(*(tuple(map(float, saved["shape"][side])) for side in ("early", "late")))
    saved["stations"] = tuple(tuple(map(float, station)) for station in saved["stations"])
    return TripCost(fit=fit, **saved)


def fit_from_sentences(fitted_on: str, held_out: str) -> tuple[FitRecord, bool]:
    """Recover a fit's record, and whether it includes turnout, from the sentences that release 0.2 saved."""
    runs = re.match(r"([\d,]+) runs of ", fitted_on)
    record = FitRecord(
        fitted_on,
        int(runs[1].replace(",", "")) if runs else 0,
        "default" if fitted_on.startswith(_DEFAULT_OF_0_2) else "model",
        edited=fitted_on.endswith("changed by hand"),
    )
    if scores := re.search(r"off by (\d+) s, and ([\d.]+)%", held_out):
        record = replace(record, median_error=float(scores[1]), held_90=float(scores[2]) / 100)
    return record, fitted_on.endswith(", timed from dispatch")


def _traces_from_sentence(words: str) -> dict[str, object]:
    form = r"(?s)([\d,]+) trips of (.*), ((?:all hours|the hours|night|midday|[ap]m_peak).*)"
    if not (found := re.fullmatch(form, words)):
        raise ValueError("the description of its traces can't be read")
    return {"source": found[2], "trips": int(found[1].replace(",", "")), "window": found[3]}
