"""The parameters of the synthetic model."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields

from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.units import to_non_negative

OTHER = "other"

_ROADS = {  # assumed speed, top speed (both km/h), and extra time at full load
    "motorway": (100, 130, 0.6),
    "motorway_link": (55, 70, 0.6),
    "trunk": (70, 110, 0.7),
    "trunk_link": (45, 60, 0.7),
    "primary": (50, 90, 0.8),
    "primary_link": (40, 50, 0.8),
    "secondary": (50, 80, 0.7),
    "secondary_link": (35, 50, 0.7),
    "tertiary": (40, 70, 0.5),
    "tertiary_link": (30, 40, 0.5),
    "busway": (40, 60, 0.1),
    "unclassified": (35, 60, 0.3),
    "residential": (30, 35, 0.2),
    "living_street": (10, 15, 0.1),
    "service": (15, 20, 0.1),
    "track": (15, 20, 0.0),
    **dict.fromkeys(("pedestrian", "footway", "path", "cycleway", "bridleway"), (8, 10, 0.2)),
    OTHER: (30, 90, 0.3),
}
_TABLES: dict[str, dict[str, float]] = {
    "speeds": {road: row[0] for road, row in _ROADS.items()},
    "top_speeds": {road: row[1] for road, row in _ROADS.items()},
    "congestion": {road: row[2] for road, row in _ROADS.items()},
    "load": {"night": 0.0, "am_peak": 1.0, "midday": 0.4, "pm_peak": 1.0},
    "spread": {"night": 0.36, "am_peak": 1.0, "midday": 0.62, "pm_peak": 1.0},
}
_POSITIVE = ("speeds", "top_speeds", "reference_length", "signal_cycle")


@dataclass(frozen=True, kw_only=True)
class SyntheticModel:
    """Every parameter of `add_synthetic_times`. Unless a source is named, a value is an assumption.

    A mapping that you pass is laid over the default one: ``SyntheticModel(speeds={"residential": 20})``.
    Road classes that a mapping lacks use its entry ``"other"``.

    Attributes
    ----------
    speeds
        Free-flow km/h by road class, where no limit is mapped.
    top_speeds
        The most km/h by road class, whatever the limit.
    congestion
        By road class, the share by which driving time grows at full load.
    load
        By period, from 0 for empty streets to 1 for the peak.
    variation
        Pairs of a free-flow speed in km/h and the standard deviation ÷ mean of a link up to that speed.
        Measured on cars in Quebec City (data of Elmasri et al.). Those links include junctions, so adding
        waits on top errs towards too much variance.
    reference_length
        The metres of the link that `variation` describes: the median in the Quebec data.
    spread
        By period, a factor on `variation`. Night to peak is the Quebec ratio of off-peak to rush
        (0.16 ÷ 0.44); midday lies between them as its load does.
    signal_cycle, signal_red
        Seconds. A car's wait has the mean r²/(2C(1−y)) and second moment r³/(3C(1−y)) of uniform arrivals.
    signal_flow
        The flow ratio y at full load.
    red_light_loss, red_light_loss_std
        Seconds that an emergency vehicle loses by slowing for a red light.
    stop_wait, stop_wait_std, give_way_wait, give_way_wait_std
        Seconds lost at a sign.
    junction_span
        Signals within so many metres of driving belong to one junction, and cost one wait.
    crossing_shut, crossing_time
        The share of the time that a railway's level crossing is shut, and the seconds that it then stays so.
    """

    speeds: Mapping[str, float] = field(default_factory=dict)
    top_speeds: Mapping[str, float] = field(default_factory=dict)
    congestion: Mapping[str, float] = field(default_factory=dict)
    load: Mapping[str, float] = field(default_factory=dict)
    variation: tuple[tuple[float, float], ...] = ((55, 0.65), (70, 0.48), (90, 0.31), (math.inf, 0.15))
    reference_length: float = 110.0
    spread: Mapping[str, float] = field(default_factory=dict)
    signal_cycle: float = 90.0
    signal_red: float = 45.0
    signal_flow: float = 0.35
    red_light_loss: float = 10.0
    red_light_loss_std: float = 6.0
    stop_wait: float = 5.0
    stop_wait_std: float = 3.0
    give_way_wait: float = 2.0
    give_way_wait_std: float = 2.0
    junction_span: float = 50.0
    crossing_shut: float = 0.05
    crossing_time: float = 180.0

    def __post_init__(self) -> None:
        for name in (parameter.name for parameter in fields(self)):
            value = getattr(self, name)
            if name in _TABLES:
                if name in ("load", "spread") and (unknown := set(value) - _TABLES[name].keys()):
                    raise InputError(f"SyntheticModel.{name} has the unknown period {unknown.pop()!r}.")
                object.__setattr__(self, name, _TABLES[name] | dict(value))
                numbers = list(value.values())
            else:
                numbers = [share for _, share in value] if name == "variation" else [value]
            for number in numbers:
                if isinstance(number, str):
                    raise InputError(f"SyntheticModel.{name} needs a number, not {number!r}.")
                number = to_non_negative(number, f"SyntheticModel.{name}")
                if math.isinf(number) or (number == 0 and name in _POSITIVE):
                    raise InputError(f"SyntheticModel.{name} can't be {number:g}.")
        if self.crossing_shut > 1:
            raise InputError("SyntheticModel.crossing_shut is a share, from 0 to 1.")
        if not self.variation or list(self.variation) != sorted(self.variation):
            raise InputError("SyntheticModel.variation must list (speed, share) pairs by rising speed.")
        if self.signal_red > self.signal_cycle * (1 - self.signal_flow * max(self.load.values())):
            raise InputError(
                "SyntheticModel: queues never clear at this signal_red, signal_cycle, signal_flow and load."
            )
