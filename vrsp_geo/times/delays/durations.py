"""How long a delay lasts when it strikes: one duration, some that were observed, or a distribution."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
import pandas as pd
from scipy.special import ndtr

from vrsp_geo.basics.arrays import Floats, to_seconds_array
from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.units import Duration, format_duration

_LONGEST = 86_400.0  # seconds
_BELOW_ZERO = 0.001  # the chance of a negative duration that is put up with, and taken for 0
_CUTS = np.concatenate(([0], ndtr(np.linspace(-5, 5, 1999)), [1]))  # of a curve, into so many values
CELL_MIDDLES, CELL_WEIGHTS = (_CUTS[1:] + _CUTS[:-1]) / 2, np.diff(_CUTS)


class FrozenDistribution(Protocol):
    """Such as ``scipy.stats.expon(scale=120)``."""

    def cdf(self, seconds: Any, /) -> Any: ...
    def mean(self) -> Any: ...


DelayDuration: TypeAlias = Duration | Sequence[Duration] | Floats | pd.Series | FrozenDistribution


class Lasting(NamedTuple):
    """So many `seconds`, each with its `weight`. The mean and the variance are those of what was given."""

    seconds: Floats
    weight: Floats
    mean: float
    variance: float

    @classmethod
    def fixed(cls, seconds: float) -> Lasting:
        return cls(np.array([seconds]), np.ones(1), seconds, 0.0)

    @property
    def words(self) -> str:
        return format_duration(self.mean) + (" on average" if len(self.seconds) > 1 else "")


def parse_lasting(duration: DelayDuration) -> Lasting:
    """Return a delay's duration as a user gives it."""
    if hasattr(duration, "cdf"):
        return _of_distribution(duration)
    if not len(observed := np.ravel(to_seconds_array(duration, "duration"))):
        raise InputError("duration is an empty list. Give at least one.")
    _refuse_if_too_long(observed.max())
    seconds, counts = np.unique(observed, return_counts=True)
    return Lasting(seconds, counts / len(observed), float(observed.mean()), float(observed.var()))


def _refuse_if_too_long(seconds: float) -> None:
    if seconds > _LONGEST:
        raise InputError(f"duration must be a day at most, not {seconds:,.0f} s. To shut a street, close it.")


def _of_distribution(given: Any) -> Lasting:
    """SciPy's older distributions have ``ppf`` and ``var``, and its newer ones ``icdf`` and ``variance``."""
    from scipy import stats

    if not hasattr(given, "mean"):
        raise InputError("That is no distribution with a mean. For observed durations, give their list.")
    if given is getattr(stats, str(getattr(given, "name", "")), None) or isinstance(given, type):
        raise InputError(
            "Give the distribution of a duration its parameters, as in scipy.stats.expon(scale=120)."
        )
    mean, variance = given.mean(), given.var() if hasattr(given, "var") else given.variance()
    if np.ndim(mean) or not np.isfinite(mean + variance):
        raise InputError("The distribution of a duration must have one finite mean and variance.")
    _refuse_if_too_long(mean)
    if (negative := given.cdf(-1e-9)) > _BELOW_ZERO:
        raise InputError(
            f"That distribution makes {negative:.1%} of the durations negative. Use one that can't, such as "
            "scipy.stats.gamma or truncnorm."
        )
    quantile = given.ppf if hasattr(given, "ppf") else given.icdf
    seconds, cell = np.unique(np.maximum(quantile(CELL_MIDDLES), 0.0), return_inverse=True)
    # Where cells have one value, the distribution is discrete, and tells the chance of each exactly.
    weight = (
        np.diff(given.cdf(seconds), prepend=0)
        if 2 * len(seconds) < len(cell)
        else np.bincount(cell, CELL_WEIGHTS)
    )
    return Lasting(seconds, weight / weight.sum(), float(mean), float(variance))
