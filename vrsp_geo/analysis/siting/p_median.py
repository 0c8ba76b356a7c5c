"""Choosing sites so that the sum, over places, of the best chosen site's gain is greatest.

This is the p-median problem. A variable for each place and site would be too many, so it is solved by Benders
decomposition: for any level t, a place gains at most t plus what each chosen site offers beyond t. Those
cuts are summed over groups of places, and added to a small integer program, the master, for as long as it
overestimates the groups' gains.
"""

from __future__ import annotations

import time
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult

from vrsp_geo.analysis.siting.interruptible_milp import TIME_LIMIT, solve_milp
from vrsp_geo.basics.arrays import Floats, Ints
from vrsp_geo.basics.errors import VrspError

_SCALE = 1e4  # Gains are shares, and the solver's tolerances are absolute.
_CLOSE = 1e-8  # a share: a value this near its bound is optimal
_MOST_RELAXED = 40  # rounds with fractions of sites, which give most of the cuts cheaply
_OPTIMAL = 0  # of the statuses of `milp`
_AT_ONCE = 300_000  # entries that are sorted in one step, between which Ctrl-C is heard


class SiteSelection(NamedTuple):
    """Some sites, their gain, and a gain that no other choice exceeds."""

    sites: Ints
    gain: float
    bound: float


class PMedian:
    """Solves for any number of sites. `gains` is by site and place, and already weighted."""

    def __init__(self, gains: sparse.csr_array) -> None:
        self.gains, self.size = gains, gains.shape[0]
        # The entries of `gains`, place by place, each place's best first.
        entries = gains.tocsc()
        self.site, self.value = entries.indices, entries.data
        counts = np.diff(entries.indptr)
        self.first, counts = entries.indptr[:-1][counts > 0], counts[counts > 0]
        self.place = np.arange(len(counts), dtype=np.int32).repeat(counts)
        for start, end in pairwise([*self.first[np.unique(self.place[::_AT_ONCE])], len(self.place)]):
            order = start + np.lexsort((-self.value[start:end], self.place[start:end]))
            self.site[start:end], self.value[start:end] = self.site[order], self.value[order]
        # Places with the same best site are alike, and form a group.
        best_sites, self.group = np.unique(self.site[self.first], return_inverse=True)
        self.groups = len(best_sites)
        self.group_and_site = self.group[self.place] * self.size + self.site  # by entry, as a flat index
        self.group_ceiling = np.bincount(self.group, self.value[self.first], self.groups).astype(float)
        self.cut_rows: list[sparse.csr_array] = []
        self.cut_limits: list[Floats] = []

    def place_gains(self, sites: Ints | list[int]) -> Floats:
        """Return each place's gain from these sites."""
        best = np.zeros(self.gains.shape[1])
        for site in sites:
            own = slice(*self.gains.indptr[site : site + 2])
            best[self.gains.indices[own]] = np.maximum(best[self.gains.indices[own]], self.gains.data[own])
        return best

    def gain(self, sites: Ints | list[int]) -> float:
        """Return what these sites add together."""
        return float(self.place_gains(sites).sum())

    def marginal_gains(self, sites: list[int]) -> Floats:
        """Return what each site would add to these; -1 for themselves."""
        gains = self.gains
        beyond = np.maximum(gains.data - self.place_gains(sites)[gains.indices], 0)
        added = sparse.csr_array((beyond, gains.indices, gains.indptr), gains.shape).sum(axis=1)
        added[sites] = -1
        return np.asarray(added)

    def solve(self, start: list[int], until: float) -> SiteSelection:
        """Return the best choice of as many sites as `start` has, or the best so far `until` a time."""
        count, sites, gain = len(start), np.array(start), self.gain(start)
        # No choice gains more than these sites and the best further ones, each counted alone.
        further = np.sort(self.marginal_gains(start).clip(0))[-count:]
        bound = min(self.group_ceiling.sum(), gain + further.sum())
        if count == 1:
            sites = np.array([self.marginal_gains([]).argmax()])
            gain = bound = self.gain(sites)
        opened, estimates = np.isin(np.arange(self.size), sites).astype(float), self.group_ceiling
        integral, rounds = False, 0
        while bound - gain > _CLOSE and (seconds := until - time.monotonic()) > 0:
            overestimate = self._add_cuts(opened, estimates)
            if integral and overestimate <= _CLOSE:
                break
            rounds += 1
            integral = integral or rounds > _MOST_RELAXED or overestimate <= 1e-4 * gain
            master = self._solve_master(count, integral, seconds)
            if master.x is None:  # Time ran out before it had any solution.
                break
            opened, estimates = master.x[: self.size], master.x[self.size :] / _SCALE
            if integral:  # The dual bound holds even if time ran out.
                bound, opened = min(bound, -master.mip_dual_bound / _SCALE), opened.round()
            elif master.status == _OPTIMAL:
                bound = min(bound, -master.fun / _SCALE)
            rounded = np.argsort(-opened, kind="stable")[:count]
            if (found := self.gain(rounded)) > gain:
                sites, gain = rounded, found
        return SiteSelection(sites, gain, float(bound) if bound - gain > 10 * _CLOSE else gain)

    def _levels(self, opened: Floats) -> Floats:
        """Return each place's t: the gain at which its open sites, best first, add up to a whole one."""
        by_entry = opened[self.site]
        running = np.cumsum(by_entry)
        before_place = (running - by_entry)[self.first]
        served = running - before_place[self.place] >= 1 - 1e-6
        return np.maximum.reduceat(self.value * served, self.first)

    def _add_cuts(self, opened: Floats, estimates: Floats) -> float:
        """Add the violated cuts that are tight at these fractions of sites. Return the total violation."""
        # A group's cut is: estimate ≤ base + slopes · opened.
        level = self._levels(opened)
        beyond = np.maximum(self.value - level[self.place], 0)
        slopes = np.bincount(self.group_and_site, beyond, self.groups * self.size).reshape(self.groups, -1)
        base = np.bincount(self.group, level, self.groups)
        violation = estimates - base - slopes @ opened
        violated = np.flatnonzero(violation > _CLOSE / self.groups)
        of_sites = sparse.csr_array(-_SCALE * slopes[violated])
        of_estimates = sparse.eye_array(self.groups, format="csr")[violated]
        self.cut_rows.append(sparse.hstack((of_sites, of_estimates), format="csr"))
        self.cut_limits.append(_SCALE * base[violated])
        return float(violation[violated].sum())

    def _solve_master(self, count: int, integral: bool, seconds: float) -> OptimizeResult:
        """Maximise the groups' estimates within the cuts. The variables are the sites, then the estimates."""
        is_site = np.append(np.ones(self.size), np.zeros(self.groups))
        result = solve_milp(
            seconds,
            {"mip_rel_gap": 1e-9},
            c=is_site - 1,
            integrality=is_site if integral else 0,
            bounds=Bounds(0, np.append(np.ones(self.size), _SCALE * self.group_ceiling)),
            constraints=[
                LinearConstraint(is_site, count, count),
                LinearConstraint(sparse.vstack(self.cut_rows), ub=np.concatenate(self.cut_limits)),
            ],
        )
        if result.status not in (_OPTIMAL, TIME_LIMIT):
            raise VrspError(f"The sites could not be chosen, because SciPy's milp failed: {result.message}")
        return result
