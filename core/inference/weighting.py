"""From what a plot layer records about its design to weights and sampling variances."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Bools, Floats, Ints
from ..designs.neighbours import nearest, untied

NEIGHBOURS = 3

_LEAST_COVER = 0.9
"""The share of the area below which a campaign's frame is taken to be a part of it only."""


@dataclass(frozen=True)
class Records:
    """How each of n planned plots was chosen, whether or not it was measured.

    `campaign`, `stratum` and `cluster` are labels; a plot on its own has a cluster of its own.
    `weight` is the area that a plot stands for: NaN for reserves and outside probability samples.
    `probability` is that of its cluster, 0 if unknown. `is_spread` marks a well-spread design,
    and `points` (n, d) is the space in which neighbours are alike.
    """

    campaign: Ints
    stratum: Ints
    cluster: Ints
    weight: Floats
    probability: Floats
    is_reserve: Bools
    is_measured: Bools
    is_spread: Bools
    points: Floats


def labels(*columns: Ints) -> Ints:
    """Number the distinct combinations of values in the columns (n,) from 0."""
    return np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1].ravel()


class Sample:
    """The probability sample among the measured plots.

    Within a stratum, a measured reserve takes the weight of the likest primary site, and the
    measured plots are scaled up to the planned total: losses are taken to be at random. Campaigns
    that each cover the `area` count in proportion to their numbers of sites.

    `weights` (measured,) are 0 for plots outside the sample. `cover` is the least share of the
    `area` that a campaign speaks for, or 1 if that is within chance of the whole or unknown.
    Set `is_clipped` if planned plots beyond the area were left out, so their number is random.
    """

    def __init__(self, records: Records, area: float | None, *, is_clipped: bool = False) -> None:
        strata = labels(records.campaign, records.stratum)
        sites = labels(strata, records.cluster)
        planned = np.nan_to_num(records.weight) * ~records.is_reserve
        weights = np.where(
            records.is_measured, _with_reserves(records, planned, strata, sites), 0.0
        )
        wanted, found = np.bincount(strata, planned), np.bincount(strata, weights)
        weights *= (wanted / np.where(found > 0, found, 1))[strata]
        self.lost_strata = int(np.count_nonzero((wanted > 0) & (found == 0)))
        self.cover = 1.0
        if area is not None:
            self.cover = _cover(records.campaign, strata, sites, weights, area, is_clipped)
            if self.cover == 1:
                weights *= area * _campaign_shares(records.campaign, sites, weights)
        self.weights = weights[records.is_measured]
        self.campaigns = len(np.unique(records.campaign[weights > 0]))
        self._lay_out(records, np.flatnonzero(weights), strata, sites)

    def _lay_out(self, records: Records, rows: Ints, strata: Ints, sites: Ints) -> None:
        """Find each site's stratum, its neighbours and its factor in the variance."""
        _, first, self._site_of = np.unique(sites[rows], return_index=True, return_inverse=True)
        first = rows[first]
        self.sites = len(first)
        self._strata = np.unique(strata[first], return_inverse=True)[1]
        self._sizes = np.bincount(self._strata)
        self.strata = len(self._sizes)
        size = self._sizes[self._strata]
        self._is_local = records.is_spread[first] & (size > NEIGHBOURS + 1)
        self._is_local &= records.points.shape[1] > 0
        centres = _means(records.points[rows], self._site_of)
        self._near = np.zeros((self.sites, NEIGHBOURS + 1), dtype=int)
        for stratum in np.unique(self._strata[self._is_local]):
            own = np.flatnonzero(self._strata == stratum)
            self._near[own] = own[_with_neighbours(centres[own])]
        compared = np.where(self._is_local, NEIGHBOURS + 1, size)
        self._factors = (1 - records.probability[first]) * compared / np.maximum(compared - 1, 1)

    @property
    def is_local(self) -> bool:
        """Whether any site is compared with its neighbours, not with its whole stratum."""
        return bool(self._is_local.any())

    @property
    def lone_sites(self) -> int:
        """The number of strata with one site, whose variance can only be overstated."""
        return int(np.count_nonzero(self._sizes == 1))

    def sites_among(self, plots: Bools) -> int:
        """Count the sites that have one of the measured `plots` in the sample."""
        return len(np.unique(self._site_of[plots[self.weights > 0]]))

    def variance(self, terms: Floats) -> float:
        """Estimate the variance of the sum of `terms` (measured,), each a weight times a residual.

        A site of a spread design is compared with its nearest neighbours (Grafström and Schelin
        2014), any other with its stratum, and a site alone in its stratum with zero.
        """
        totals = np.bincount(self._site_of, terms[self.weights > 0])
        means = np.bincount(self._strata, totals) / self._sizes * (self._sizes > 1)
        expected = np.where(self._is_local, totals[self._near].mean(axis=1), means[self._strata])
        return float(self._factors @ (totals - expected) ** 2)


def _with_reserves(records: Records, planned: Floats, strata: Ints, sites: Ints) -> Floats:
    """Give each measured reserve site the weight of the likest primary site of its stratum."""
    weights = planned.copy()
    totals, plots = np.bincount(sites, planned), np.bincount(sites)
    used = records.is_reserve & records.is_measured
    for stratum in np.unique(strata[used]):
        reserves = np.flatnonzero(used & (strata == stratum))
        primaries = np.flatnonzero((planned > 0) & (strata == stratum))
        if len(primaries):
            likest = primaries[nearest(records.points[reserves], records.points[primaries])[0]]
            weights[reserves] = totals[sites[likest]] / plots[sites[reserves]]
    return weights


def _cover(
    campaigns: Ints, strata: Ints, sites: Ints, weights: Floats, area: float, is_clipped: bool
) -> float:
    least = 1.0
    for campaign in np.unique(campaigns[weights > 0]):
        own = (campaigns == campaign) & (weights > 0)
        _, first, site = np.unique(sites[own], return_index=True, return_inverse=True)
        shares = np.bincount(site, weights[own]) / area
        stratum = labels(strata[own][first])
        varying = shares if is_clipped else shares - _means(shares[:, None], stratum)[stratum, 0]
        if shares.sum() < min(_LEAST_COVER, 1 - 3 * float(np.linalg.norm(varying))):
            least = min(least, float(shares.sum()))
    return least


def _campaign_shares(campaigns: Ints, sites: Ints, weights: Floats) -> Floats:
    """Return the factor (n,) that makes each campaign's weights sum to its share of the sites."""
    factors, all_sites = np.zeros(len(weights)), len(np.unique(sites[weights > 0]))
    for campaign in np.unique(campaigns[weights > 0]):
        own = (campaigns == campaign) & (weights > 0)
        factors[own] = len(np.unique(sites[own])) / all_sites / weights[own].sum()
    return factors


def _means(values: Floats, groups: Ints) -> Floats:
    counts = np.bincount(groups)
    sums = np.zeros((len(counts), values.shape[1]))
    np.add.at(sums, groups, values)
    return sums / counts[:, None]


def _with_neighbours(points: Floats) -> Ints:
    """Return each point's own row and those of its nearest others. Ties always break alike."""
    points = untied(points, np.random.default_rng(0))
    return cKDTree(points).query(points, NEIGHBOURS + 1)[1]
