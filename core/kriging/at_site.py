"""Estimates of what a gauge at a site would measure, which agree with a gauge that is there.

Top-kriging's fitted error e is not all measurement: a diversion or a spring is part of the river's real flow. So e is
added to every site's variance here, and a site on a gauge's own stretch of river shares that gauge's e.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers
from ..columns import Table
from ..support.catchments import Catchments
from ..support.overlap import overlaps_km2, touching_boxes
from .estimates import Estimates
from .topkriging import Explained, FittedTopKriging

#: A site starts to share a gauge's own effect when the two have this much of the larger area in common.
_LEAST_COMMON = 0.5
#: And shares all of it from here on, since two outlines of one catchment never agree exactly.
_SAME_CATCHMENT = 0.97


class Anchors(NamedTuple):
    """The `sites` that lie on the stretch of one of the `gauges`, and their `shares` of it, from 0 to 1."""

    sites: Integers
    gauges: Integers
    shares: Floats


def anchors_of(sites: Catchments, gauges: Catchments) -> Anchors:
    """For each site the gauge with the most area in common. Its share rises as a square, and so starts gently."""
    site, gauge = touching_boxes(sites.bounds, gauges.bounds)
    areas_km2 = np.array([sites.area_km2[site], gauges.area_km2[gauge]])
    alike = areas_km2.min(axis=0) > _LEAST_COMMON * areas_km2.max(axis=0)
    site, gauge = site[alike], gauge[alike]
    common = overlaps_km2(sites, gauges, site, gauge) / areas_km2.max(axis=0)[alike]
    shares = np.clip((common - _LEAST_COMMON) / (_SAME_CATCHMENT - _LEAST_COMMON), 0, 1) ** 2
    best_first = np.lexsort((-common, site))
    best = best_first[np.unique(site[best_first], return_index=True)[1]]
    best = best[shares[best] > 0]
    return Anchors(site[best], gauge[best], shares[best])


def not_tiny(sites: Catchments, gauges: Catchments) -> Catchments:
    """With a square of a quarter of the smallest gauge's area in place of each site that is smaller still.

    No gauge tells how much such sites differ, and a nugget that grows as 1 / area would only give absurd bounds.
    """
    least_m2 = gauges.area_m2.min() / 4
    is_tiny = sites.area_m2 < least_m2
    if not is_tiny.any():
        return sites
    squares = Catchments.boxes(np.tile(sites.centroids[is_tiny], 2) + np.sqrt(least_m2) / 2 * np.array([-1, -1, 1, 1]))
    rows = np.where(is_tiny, len(sites) + np.cumsum(is_tiny) - 1, np.arange(len(sites)))
    return replace(Catchments.joined([sites, squares]).take(rows), names=sites.names, labels=sites.labels)


@dataclass(frozen=True, eq=False)
class AtSite:
    """Let a gauge have the stated error variance d, and let the others tell its value with the variance V.

    Its catchment's value then lies the share k = e / (e + d) of the way from its kriged value to its measurement,
    with the variance d·(1 − d / V). A site with the share s of that gauge moves s times as far, and its variance
    goes the share s of the way to the gauge's.
    """

    fitted: FittedTopKriging

    @cached_property
    def _stated(self) -> Floats:
        return self.fitted.training.error_variances(self.fitted.transform)

    @cached_property
    def _variances_at_gauges(self) -> Floats:
        from_others = self.fitted.leave_one_out().scale ** 2
        return self._stated * np.maximum(1 - self._stated / np.maximum(from_others, 1e-300), 0)

    def predict(self, sites: Catchments, covariates: Table | None = None) -> Estimates:
        """As `Fitted.predict`."""
        return self.explain(sites, covariates).estimates

    def explain(self, sites: Catchments, covariates: Table | None = None) -> Explained:
        """As `FittedTopKriging.explain`. A tiny site gets the values per area of `not_tiny`."""
        fitted, observations = self.fitted, self.fitted.training.observations
        factor, sites = fitted.training.scaling.factor(sites.area_km2), not_tiny(sites, observations.gauges)
        estimates, weights = fitted.explain(sites, covariates)
        location = estimates.location.copy()
        variance = estimates.scale**2 + fitted.error_variance * fitted.local_spread(sites)
        trusted = np.flatnonzero(~fitted.suspects)
        site, gauge, share = anchors_of(sites, observations.gauges.take(trusted))
        if len(site):
            distinct, of_site = np.unique(trusted[gauge], return_inverse=True)
            gauge, anchors = trusted[gauge], observations.take(distinct)
            kriged, own_weights = fitted.explain(anchors.gauges, anchors.covariates)
            pull = share * (fitted.error_variance + 1e-300) / (fitted.error_variance + self._stated[gauge] + 1e-300)
            location[site] += pull * (fitted.modelled[gauge] - kriged.location[of_site])
            weights[site] -= pull[:, None] * own_weights[of_site]
            weights[site, gauge] += pull
            variance[site] += share * (self._variances_at_gauges[gauge] - variance[site])
        scale = np.sqrt(np.maximum(variance, 0))
        return Explained(replace(estimates, location=location, scale=scale, factor=factor), weights)
