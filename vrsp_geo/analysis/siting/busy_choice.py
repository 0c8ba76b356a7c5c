"""Choosing sites when units are sometimes out, so that a second station near a place counts too.

A site then adds less the more others there are, so the sum of what some sites add, each alone, bounds what
they add together. That bound prunes a search over the choices, which starts from the p-median's.
"""

from __future__ import annotations

import time
from typing import NamedTuple

import numpy as np
from scipy import sparse

from vrsp_geo.analysis.siting.p_median import PMedian, SiteSelection
from vrsp_geo.basics.arrays import Floats, Ints, pieces

_CLOSE = 1e-9
_MOST_ENTRIES = 3e8  # that the search for one number of sites may look at
_AT_ONCE = 500_000


class RankedUnits(NamedTuple):
    """By place and rank, best first: a station's chance, and the share of the time that its unit is out."""

    chance: Floats
    out: Floats

    def with_site(self, chance: Floats, out: float) -> RankedUnits:
        chances = np.column_stack((self.chance, chance))
        outs = np.column_stack((self.out, np.full(len(chance), out)))
        order = np.argsort(-chances, axis=1, kind="stable")
        return RankedUnits(np.take_along_axis(chances, order, 1), np.take_along_axis(outs, order, 1))

    def openings(self) -> Openings:
        count, depth = self.chance.shape
        onward = np.zeros((count, depth + 1))
        for rank in reversed(range(depth)):
            out = self.out[:, rank]
            onward[:, rank] = (1 - out) * self.chance[:, rank] + out * onward[:, rank + 1]
        return Openings(self.chance, np.cumprod(np.column_stack((np.ones(count), self.out)), axis=1), onward)


class Openings(NamedTuple):
    """By place and rank: the share of calls that come down so far, and their chance from there on."""

    chance: Floats
    reaching: Floats
    onward: Floats

    def gains(self, place: Ints, chance: Floats, out: Floats | float) -> Floats:
        """Return what a further station adds to the chance at some places."""
        rank = (self.chance[place] >= chance[:, None]).sum(axis=1)
        return np.asarray(self.reaching[place, rank] * (1 - out) * (chance - self.onward[place, rank]))


class BusyChoice:
    """Solves for any number of sites, as `PMedian` does. `chances` is by site and place."""

    def __init__(
        self, alone: PMedian, chances: sparse.csr_array, weight: Floats, out: Floats, now: RankedUnits
    ) -> None:
        self._alone, self._chances, self._weight, self._out, self._now = alone, chances, weight, out, now
        self._site = np.arange(len(out)).repeat(np.diff(chances.indptr))
        self._start = float(weight @ now.openings().onward[:, 0])

    def _units(self, sites: list[int]) -> RankedUnits:
        units = self._now
        for site in sites:
            units = units.with_site(self._chances[[site]].toarray()[0], self._out[site])
        return units

    def gain(self, sites: Ints | list[int]) -> float:
        """Return what these sites add together."""
        return float(self._weight @ self._units(list(sites)).openings().onward[:, 0]) - self._start

    def marginal_gains(self, sites: list[int]) -> Floats:
        """Return what each site would add to these; -1 for themselves."""
        openings, added = self._units(sites).openings(), np.zeros(len(self._out))
        for part in pieces(len(self._site), _AT_ONCE):
            site, place = self._site[part], self._chances.indices[part]
            gains = openings.gains(place, self._chances.data[part], self._out[site])
            added += np.bincount(site, self._weight[place] * gains, len(added))
        added[sites] = -1
        return added

    def solve(self, start: list[int], until: float) -> SiteSelection:
        """Return the best choice of as many sites as `start` has; or the best found, with a bound."""
        alone = self._alone.solve(start, until)
        sites = self._swapped(alone.sites.tolist(), until)
        self._best, self._entries_left = (self.gain(sites), sites), _MOST_ENTRIES
        is_proved = self._search([], 0.0, np.arange(len(self._out)), len(start), until)
        gain, sites = self._best
        # Of the sites near a place, each counts only while all the better ones are out.
        bound = alone.bound * float(np.sum(self._out.max() ** np.arange(len(start))))
        return SiteSelection(np.array(sites), gain, gain if is_proved else max(gain, bound))

    def _swapped(self, sites: list[int], until: float) -> list[int]:
        """Exchange one site at a time for a better one, for as long as there is any."""
        unchanged = 0
        while unchanged < len(sites) and time.monotonic() < until:
            others, gains = sites[1:], self.marginal_gains(sites[1:])
            is_better = gains.max() > gains[sites[0]] + _CLOSE
            sites = [*others, int(gains.argmax()) if is_better else sites[0]]
            unchanged = 0 if is_better else unchanged + 1
        return sites

    def _search(self, sites: list[int], gain: float, among: Ints, more: int, until: float) -> bool:
        """Try each way of adding so many `more` sites that could beat the best. Tell if that finished."""
        self._entries_left -= len(self._site) + _AT_ONCE / 10
        if self._entries_left < 0 or time.monotonic() > until:
            return False
        added = self.marginal_gains(sites)
        among = among[np.argsort(-added[among], kind="stable")]
        for at, site in enumerate(among[: len(among) - more + 1].tolist()):
            if gain + added[among[at : at + more]].sum() <= self._best[0] + _CLOSE:
                break
            if more == 1:
                self._best = gain + added[site], [*sites, site]
            elif not self._search([*sites, site], gain + added[site], among[at + 1 :], more - 1, until):
                return False
        return True
