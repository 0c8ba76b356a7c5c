"""The periods of a working day."""

from __future__ import annotations

import numpy as np
import pandas as pd

from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.basics.errors import InputError
from vrsp_geo.tables.values.datetimes import has_time_of_day

HOURS: dict[str, tuple[int, ...]] = {
    "night": (*range(19, 24), *range(7)),
    "am_peak": (7, 8),
    "midday": tuple(range(9, 16)),
    "pm_peak": (16, 17, 18),
}
"""The hours that each period covers, when rows of a survey are chosen by it."""


def check_period(period: str) -> str:
    """Return the name of a period that exists."""
    if not isinstance(period, str) or period not in HOURS:
        raise InputError(f"Unknown period {period!r}. Use one of {', '.join(HOURS)}.")
    return period


def period_names(clock: pd.DatetimeIndex) -> pd.Categorical:
    """Return the period in which each moment lies. Mere dates lie in none."""
    hours = np.asarray(clock.hour, float) if has_time_of_day(clock) else np.full(len(clock), np.nan)
    return pd.Categorical.from_codes(period_numbers(hours), list(HOURS))


def period_numbers(hours: Floats) -> Ints:
    """Return the place in `HOURS` of the period that each hour of a day or a week lies in; -1 for NaN."""
    by_hour = [next(at for at, own in enumerate(HOURS.values()) if hour in own) for hour in range(24)]
    return np.asarray(np.append(by_hour, -1)[np.nan_to_num(hours % 24, nan=24).astype(int)])


_PERIOD_WORDS = {
    "night": "the night (19:00 to 7:00)",
    "am_peak": "the morning peak (7:00 to 9:00)",
    "midday": "midday (9:00 to 16:00)",
    "pm_peak": "the evening peak (16:00 to 19:00)",
}


def period_words(period: str) -> str:
    """Return a period's name with its hours."""
    return _PERIOD_WORDS.get(period, period)
