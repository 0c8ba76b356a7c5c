"""The places that a coverage serves worst, street by street, so that no single address is named."""

from __future__ import annotations

import numpy as np
import pandas as pd

from vrsp_geo.analysis.covering.mixture import summary_by
from vrsp_geo.analysis.covering.reach import Reach
from vrsp_geo.routing.naming import name_codes


def by_street(reach: Reach) -> pd.DataFrame:
    """Return a row for each ``street`` and first-due ``station``, with the demand that is ``late``."""
    streets, calls = reach.parts.streets, reach.calls
    places = calls.places(reach.locator).take(calls.place)
    station, count = reach.ranks.station[calls.place, 0], len(reach.stations) + 1
    key = (name_codes(streets, places) + 1) * count + station + 1
    group, keys = pd.factorize(pd.Series(key).where(places.found & (calls.weight > 0)))
    name, first_due = np.divmod(keys.to_numpy(np.int64), count)
    names = np.array([None, *streets.edges["name"].cat.categories], object)
    table = summary_by(reach, group, len(keys))
    return table.assign(
        street=names[name],
        station=np.array([None, *reach.stations.ids], object)[first_due],
        late=table["demand"] * (1 - table["on_time_share"]),
    )
