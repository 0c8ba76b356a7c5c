"""Durations, variances and points: from what people type to numbers, and back."""

from __future__ import annotations

import math
import re
from datetime import timedelta
from numbers import Real
from typing import TypeAlias

from vrsp_geo.basics.errors import InputError

Duration: TypeAlias = float | str | timedelta
Variance: TypeAlias = float | str

SECONDS_IN = {
    **dict.fromkeys(("ms", "millisecond", "milliseconds"), 0.001),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
}
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_TERM = rf"({_NUMBER})\s*([a-z]+)\s*"
_CLOCK = re.compile(r"(?:(\d+):(?=[0-5]?\d:))?(\d+):([0-5]\d(?:\.\d+)?)")
_SQUARED = re.compile(rf"(-?{_NUMBER})\s*([a-z]+)\s*(?:\^?2|²|\*\*2)")


def unit_seconds(unit: str) -> float:
    """Return the number of seconds in a named unit of time."""
    seconds = SECONDS_IN.get(str(unit).strip().lower())
    if seconds is None:
        raise InputError(f"Unknown unit {unit!r}. Use 's', 'min', 'h' or 'ms'.")
    return seconds


def parse_duration(text: str) -> float | None:
    """Return the seconds in text that carries its own unit, or None if it carries none.

    >>> parse_duration("1:30"), parse_duration("1h 5min"), parse_duration("90")
    (90.0, 3900.0, None)
    """
    text = text.strip().lower()
    if text.startswith("-"):
        seconds = parse_duration(text[1:].lstrip("-"))
        return None if seconds is None else -seconds
    if clock := _CLOCK.fullmatch(text):
        return 3600 * float(clock[1] or 0) + 60 * float(clock[2]) + float(clock[3])
    if len(text) < 40 and re.fullmatch(f"(?:{_TERM})+", text):
        terms = re.findall(_TERM, text)
        if all(unit in SECONDS_IN for _, unit in terms):
            return sum(float(number) * SECONDS_IN[unit] for number, unit in terms)
    return None


def to_non_negative(value: object, name: str, expected: str = "a number") -> float:
    """Return an argument as a float, refusing what is negative, NaN or no number."""
    try:
        if isinstance(value, bool) or not isinstance(value, float | int | str | Real):
            raise ValueError
        number = float(value)
    except ValueError:
        raise InputError(f"{name} must be {expected}, not {value!r}.") from None
    if math.isnan(number):
        raise InputError(f"{name} is NaN; it must be {expected}.")
    if number < 0:
        raise InputError(f"{name} can't be negative, but is {number:g}.")
    return number


def to_seconds(value: Duration, name: str) -> float:
    """Return a duration argument in seconds."""
    if isinstance(value, timedelta):
        value = value.total_seconds()
    elif isinstance(value, str) and (seconds := parse_duration(value)) is not None:
        value = seconds
    return to_non_negative(value, name, "a number of seconds, or text such as '45s', '8min' or '1:30'")


def to_chance(value: float | str, name: str) -> float:
    """Return an argument as a chance from 0 to 1.

    >>> to_chance(0.15, "chance"), to_chance("15%", "chance")
    (0.15, 0.15)
    """
    expected = "a number from 0 to 1, or text such as '15%'"
    if isinstance(value, str) and (percent := re.fullmatch(rf"\s*({_NUMBER})\s*%\s*", value)):
        chance, hint = float(percent[1]) / 100, ""
    else:
        chance = to_non_negative(value, name, expected)
        hint = f" For {chance:g}%, give {chance / 100:g}." if chance <= 100 else ""
    if chance > 1:
        raise InputError(f"{name} must be {expected}, not {value!r}.{hint}")
    return chance


def to_variance(value: Variance, name: str) -> float:
    """Return a variance argument in s².

    >>> to_variance("4min2", "limit")
    14400.0
    """
    if isinstance(value, str):
        if squared := _SQUARED.fullmatch(value.strip().lower()):
            value = float(squared[1]) * unit_seconds(squared[2]) ** 2
        elif parse_duration(value) is not None:
            raise InputError(
                f"{name} is a variance, but {value!r} is a duration. Give it as a standard deviation "
                "(max_std), or square the unit, as in '4min2'."
            )
    return to_non_negative(value, name, "a number of s², or text such as '4min2' or '900s2'")


def format_duration(seconds: float) -> str:
    """Write a duration for people.

    >>> format_duration(7.26), format_duration(45.4), format_duration(245)
    ('7.3 s', '45 s', '4 min 05 s')
    """
    if not math.isfinite(seconds):
        return "–"
    if seconds < 9.95:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    if not minutes:
        return f"{rest} s"
    return f"{minutes} min {rest:02d} s" if rest else f"{minutes} min"


def format_std(std: float) -> str:
    """Write a standard deviation. Tenths are kept, since routes often differ by less than a second."""
    return f"{std:.1f} s"


def format_chance(chance: float) -> str:
    """Write a chance. No estimate from traffic is a certainty, so none is rounded to one.

    >>> format_chance(0.8123), format_chance(0.99999)
    ('81.2%', '>99.9%')
    """
    return ">99.9%" if chance > 0.999 else "<0.1%" if chance < 0.001 else f"{chance:.1%}"


def format_limit(variance: float, name: str = "standard deviation") -> str:
    """Write a variance together with the standard deviation that it means."""
    square = f"{variance:,.0f}" if variance >= 1000 else f"{variance:.4g}"
    return f"{name} {format_std(math.sqrt(variance))} (variance {square} s²)"


def percentile_name(percentile: float) -> str:
    """Return a percentile's name.

    >>> percentile_name(91)
    '91st percentile'
    """
    ending = "th" if 10 < percentile < 14 else {1.0: "st", 2.0: "nd", 3.0: "rd"}.get(percentile % 10, "th")
    return f"{percentile:g}{ending} percentile"


def format_length(metres: float) -> str:
    """Write a distance for people."""
    if not math.isfinite(metres):
        return "–"
    return f"{metres:.0f} m" if metres < 999.5 else f"{metres / 1000:,.{2 if metres < 1e5 else 0}f} km"


def parse_point(text: str) -> tuple[float, float] | None:
    """Return the two numbers in text such as '60.17, 24.94', or None if it is anything else."""
    number = r"\s*([+-]?\d+(?:\.\d*)?)\s*"
    pair = re.fullmatch(rf"\(?{number},{number}\)?", text.strip())
    return (float(pair[1]), float(pair[2])) if pair else None
