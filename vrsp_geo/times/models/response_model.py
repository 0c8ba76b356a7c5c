"""The `ResponseModel`: how long a vehicle under lights and siren takes, and its file."""

from __future__ import annotations

import json
import math
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cache
from importlib.resources import files
from itertools import pairwise
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from vrsp_geo.basics.display import Printable, Printout
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.files import FilePath, as_path, existing_file, is_file, read_bytes
from vrsp_geo.basics.safe_saving.outputs import output_path, write_text
from vrsp_geo.basics.units import to_non_negative
from vrsp_geo.tables.file_formats.encodings import decode
from vrsp_geo.times.layers.evidence import DEFAULT_CAVEAT, FitRecord
from vrsp_geo.times.layers.trip_cost import EARLY_PERCENTILES, LATE_PERCENTILES, QuantileShape, TripCost
from vrsp_geo.times.periods import HOURS
from vrsp_geo.times.stored.trip_records import fit_from_sentences

if TYPE_CHECKING:
    from vrsp_geo import Check

FORMAT, FORMAT_VERSION = "vrsp_geo response model", 2
ROADS = ("main", "tertiary", "residential")
_NOT_NUMBERS = ("fitted_on", "runs", "held_out", "check", "_fit", "_checksum")
_EDITED = ", with parameters changed by hand"


@cache
def _default() -> dict[str, Any]:
    saved = json.loads((files("vrsp_geo.times.models") / "response_default.json").read_text("utf-8"))
    return dict(saved["model"])


def _from_default(name: str) -> Any:
    return field(default_factory=lambda: _default()[name])


@dataclass(frozen=True, kw_only=True, repr=False)
class ResponseModel(Printable):
    """The parameters of `add_response_times`. ``ResponseModel()`` is the default.

    That describes urban fire engines, in San Francisco, and ambulances can be far slower. Get your own
    service's from `fit_response_model`. Times are medians: a network's means are somewhat greater, since late
    runs are later than early ones are early. A mapping that you pass is laid over the default one.

    Attributes
    ----------
    fixed
        The seconds that a trip costs wherever it goes: pulling out, getting up to speed, stopping.
    paces
        Seconds per km on ``"main"``, ``"tertiary"`` and ``"residential"`` streets in town.
    other_roads
        A factor on the time of all other roads, whose speeds are assumed.
    periods
        A factor on all driving, by period.
    late, late_share
        The 90th percentile exceeds the median by `late` seconds, plus this share of the driving time.
    early_shape, late_shape
        The 1st, 10th and 25th percentiles as shares of the median; and the excess of the 75th, 90th, 95th
        and 99th over the median, in units of the 90th's.
    stations
        Each station's name, longitude and latitude, and the seconds that its trips take beyond `fixed`.
    centre, cells
        Neighbourhoods: squares of so many metres, by their column and row from the `centre`
        (longitude, latitude), each with a factor on the time of its streets.
    fitted_on, runs
        The runs that it rests on, in words; and their number.
    held_out
        How it did on days that were left out of the fit, in words.
    check
        After a fit, the `Check` on days that were left out. It is not saved.
    includes_turnout
        Whether the times begin at the alarm, so that `fixed` holds the turnout too.
    period_costs, period_spreads
        By period: the seconds that a trip takes beyond `fixed`, and a factor on `late` and `late_share`.
    street_spread
        A factor on the streets' assumed standard deviations in a percentile. It is below 1 for a service
        whose runs scatter less than those alone would make them.
    """

    fixed: float = _from_default("fixed")
    paces: Mapping[str, float] = field(default_factory=dict)
    other_roads: float = 1.0
    periods: Mapping[str, float] = field(default_factory=dict)
    late: float = _from_default("late")
    late_share: float = _from_default("late_share")
    early_shape: tuple[float, ...] = _from_default("early_shape")
    late_shape: tuple[float, ...] = _from_default("late_shape")
    stations: tuple[tuple[str, float, float, float], ...] = ()
    centre: tuple[float, ...] = (0.0, 0.0)
    cells: tuple[tuple[int, int, int, float], ...] = ()
    fitted_on: str = ""
    runs: int = 0
    held_out: str = ""
    check: Check | None = field(default=None, compare=False)
    includes_turnout: bool = False
    period_costs: Mapping[str, float] = field(default_factory=dict)
    period_spreads: Mapping[str, float] = field(default_factory=dict)
    street_spread: float = 1.0
    _fit: FitRecord | None = None
    _checksum: str = ""  # of the numbers as they were fitted

    def __post_init__(self) -> None:
        self._tidy_numbers()
        self._check_numbers()
        tidy = vars(self)
        if not self.fitted_on:
            shipped = ResponseModel(**_default())
            tidy.update(fitted_on=shipped.fitted_on, runs=shipped.runs, _checksum=shipped._checksum)
            tidy["_fit"] = FitRecord(shipped.fitted_on, shipped.runs, "default")
        fit = self._fit or FitRecord(self.fitted_on, self.runs, "model")
        numbers = {name: value for name, value in self._saved().items() if name not in _NOT_NUMBERS}
        checksum = f"{zlib.crc32(json.dumps(numbers, sort_keys=True).encode()):08x}"
        if self._checksum not in ("", checksum) and not fit.edited:  # What the fit achieved no longer holds.
            fit = FitRecord(
                fit.source, fit.runs, fit.method, edited=True, typical=fit.typical, flows=fit.flows
            )
            tidy.update(fitted_on=self.fitted_on + _EDITED, held_out="", check=None)
        tidy.update(_fit=replace(fit, source=self.fitted_on, runs=self.runs), _checksum=checksum)

    def _tidy_numbers(self) -> None:
        """Give every number one type, and lay the mappings over the default's."""
        tidy = vars(self)
        for name in ("fixed", "other_roads", "late", "late_share", "street_spread"):
            tidy[name] = _number(tidy[name], name)
        tables = {
            "paces": _default()["paces"],
            "periods": _default()["periods"],
            "period_costs": dict.fromkeys(HOURS, 0.0),
            "period_spreads": dict.fromkeys(HOURS, 1.0),
        }
        for name, known in tables.items():
            if not isinstance(given := tidy[name], Mapping | pd.Series):
                raise InputError(f"ResponseModel.{name} must be a dict by {', '.join(known)}, not {given!r}.")
            if unknown := set(given.keys()).difference(known):
                raise InputError(f"ResponseModel.{name} has no {unknown.pop()!r}. It has {', '.join(known)}.")
            tidy[name] = known | {key: _number(value, name) for key, value in given.items()}
        try:
            for name in ("early_shape", "late_shape", "centre"):
                tidy[name] = tuple(_number(value, name) for value in tidy[name])
            name = "stations"
            tidy[name] = tuple(
                (str(station), _number(x, name), _number(y, name), _number(more, name))
                for station, x, y, more in self.stations
            )
            name = "cells"
            tidy[name] = tuple(
                (int(side), int(x), int(y), _number(factor, name)) for side, x, y, factor in self.cells
            )
        except (TypeError, ValueError) as error:
            raise InputError(f"ResponseModel.{name} is not laid out as documented: {error}") from None
        if not isinstance(self.includes_turnout, bool | np.bool_):
            raise InputError(f"includes_turnout must be true or false, not {self.includes_turnout!r}.")
        tidy.update(includes_turnout=bool(self.includes_turnout), runs=int(_number(self.runs, "runs")))

    def _check_numbers(self) -> None:
        least_fixed = self.fixed + min(self.period_costs.values())
        positive = {
            "fixed": [self.fixed, least_fixed, *(least_fixed + station[3] for station in self.stations)],
            "period_spreads": self.period_spreads.values(),
            "street_spread": [self.street_spread],
            "paces": self.paces.values(),
            "other_roads": [self.other_roads],
            "periods": self.periods.values(),
            "late": [self.late],
            "late_share": [1 + to_non_negative(self.late_share, "ResponseModel.late_share")],
            "cells": [number for cell in self.cells for number in (cell[0], cell[3])],
        }
        for name, numbers in positive.items():
            if not all(0 < to_non_negative(number, f"ResponseModel.{name}") < math.inf for number in numbers):
                raise InputError(f"ResponseModel.{name} must be positive and finite.")
        shapes = (0, *self.early_shape, 1), (0, *self.late_shape, math.inf)
        sizes = len(self.early_shape), len(self.late_shape), len(self.centre)
        if sizes != (len(EARLY_PERCENTILES), len(LATE_PERCENTILES), 2) or not all(
            low < high for shape in shapes for low, high in pairwise(shape)
        ):
            raise InputError(
                "ResponseModel needs three rising shares as early_shape, four rising numbers as late_shape, "
                "and two as centre."
            )

    def _saved(self) -> dict[str, object]:
        saved = {one.name: getattr(self, one.name) for one in fields(self) if one.name != "check"}
        return saved | {"_fit": self._fit and asdict(self._fit)}

    def save(self, path: FilePath) -> None:
        """Write the model as ``.json``. It holds no single run."""
        lines = [f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in self._saved().items()]
        head = f'{{"format": "{FORMAT}", "format_version": {FORMAT_VERSION}, "model": {{\n'
        is_update = is_saved_model(path)
        target = output_path(path, (".json",), is_update=is_update)
        write_text(target, head + ",\n".join(lines) + "\n}}\n", is_update=is_update)

    @classmethod
    def load(cls, path: FilePath) -> ResponseModel:
        """Read a model that `save` wrote."""
        file = existing_file(path)
        try:
            saved = json.loads(decode(read_bytes(file), str(file)))
            if not isinstance(saved, dict) or saved.get("format") != FORMAT:
                raise InputError("it was not written by ResponseModel.save or `vrsp-geo fit`")
            if saved["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"its version {saved['format_version']} is from a newer release: upgrade vrsp_geo"
                )
            if missing := _default().keys() - saved["model"].keys():
                raise InputError(f"it lacks {missing.pop()!r}")
            return cls(**_upgraded(saved["model"]))
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"{file} can't be read as a response model: {str(error).rstrip('.')}."
            ) from error

    def _printout(self) -> Printout:
        rows = [
            ("Cost per trip", f"{self.fixed:.0f} s"),
            *((f"Each km of {road} street", f"{pace:.0f} s") for road, pace in self.paces.items()),
            ("Lateness", f"{self.late:.0f} s + {self.late_share:.0%} of the driving"),
            (
                "Change to the driving, by period",
                ", ".join(f"{period} {factor - 1:+z.0%}" for period, factor in self.periods.items()),
            ),
            *self._period_rows(),
        ]
        if self.stations:
            extras = [station[3] for station in self.stations]
            rows.append(
                (
                    "Stations with a correction",
                    f"{len(extras):,}, from {min(extras):+z.0f} to {max(extras):+z.0f} s",
                )
            )
        if self.cells:
            rows.append(("Squares of the map with a correction", f"{len(self.cells):,}"))
        fit = fit_record(self)
        notes = [
            f"Times are medians, and cover {trip_cost(self).timed_from.parts}.",
            "A trip's median is its cost per trip plus its driving. Add the lateness to get its 90th "
            "percentile.",
            "Speeds on other roads, and which streets are steadier, are assumed.",
            f"This default {DEFAULT_CAVEAT}." if fit.method == "default" else fit.certainty_words,
            self.held_out and f"The fit was checked on days that it left out. {self.held_out}",
        ]
        return Printout(f"Response model, fitted on {self.fitted_on}", (), rows, list(filter(None, notes)))

    def _period_rows(self) -> Iterator[tuple[str, str]]:
        if any(round(cost) for cost in self.period_costs.values()):
            costs = (f"{name} {round(cost):+} s" for name, cost in self.period_costs.items())
            yield "Change to the cost per trip, by period", ", ".join(costs)
        if any(round(factor, 2) != 1 for factor in self.period_spreads.values()):
            spreads = (f"{name} {factor - 1:+z.0%}" for name, factor in self.period_spreads.items())
            yield "Change to the lateness, by period", ", ".join(spreads)


def _number(value: object, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"ResponseModel.{name} needs a finite number, not {value!r}.")
    return float(value)


def _upgraded(saved: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments for a saved model. Version 1 kept its record only as sentences."""
    if saved.get("_fit"):
        return saved | {"_fit": FitRecord(**saved["_fit"])}
    fit, from_alarm = fit_from_sentences(saved["fitted_on"], saved["held_out"])
    # The default's numbers are known, so changes to them show even without a checksum.
    checksum = ResponseModel()._checksum if fit.method == "default" else ""
    return {"includes_turnout": from_alarm, **saved, "_fit": fit, "_checksum": checksum}


def fit_record(model: ResponseModel) -> FitRecord:
    """Return what a model rests on."""
    assert model._fit is not None  # Every model is given one as it is made.
    return model._fit


def as_fitted(model: ResponseModel, fit: FitRecord, check: Check | None = None) -> ResponseModel:
    """Return the model with the record of the fit that gave it its present numbers."""
    held_out = fit.held_out_words
    return replace(
        model, fitted_on=fit.source, runs=fit.runs, held_out=held_out, check=check, _fit=fit, _checksum=""
    )


def trip_cost(model: ResponseModel, period: str = "midday") -> TripCost:
    """Return what a network keeps of the model, beside its edges' times."""
    return TripCost(
        fixed=model.fixed + model.period_costs[period],
        late=model.late * model.period_spreads[period],
        late_share=model.late_share * model.period_spreads[period],
        shape=QuantileShape(model.early_shape, model.late_shape),
        fit=fit_record(model),
        stations=tuple(station[1:] for station in model.stations),
        fixed_includes_turnout=model.includes_turnout,
        street_spread=model.street_spread,
    )


def is_saved_model(path: FilePath) -> bool:
    """Tell whether there is a file that starts as a saved model does."""
    with suppress(InputError):
        return is_file(path) and f'"{FORMAT}"'.encode() in read_bytes(as_path(path), 4096)
    return False
