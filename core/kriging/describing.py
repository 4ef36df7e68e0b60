"""Catchments as the `Traits` that a model's properties give them, with missing covariates filled in."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..columns import Covariates
from ..errors import InputError
from ..support.catchments import Catchments
from ..variogram.effects import Traits
from ..variogram.properties import SIZE, Property, owners_of_columns
from .neighbours import NeighbourSearch
from .observations import Observations

_NEIGHBOURS = 6
#: An x that is held level is in doubt by as much as it was moved, up to so many standard deviations.
_MOST_DOUBT = 2.0


class Describer:
    """A missing x starts as m, its mean at the nearest gauges that have it, weighted by 1 / distance².

    The catchment's other properties then correct that by regression: with d = x − m, and its covariance Σ
    at the gauges, the missing d is Σₘₖ·Σₖₖ⁻¹·dₖ over the known ones k, and its doubt Σₘₘ − Σₘₖ·Σₖₖ⁻¹·Σₖₘ.
    No gauge's value plays a part.
    """

    def __init__(self, properties: Sequence[Property], observations: Observations) -> None:
        self.properties = tuple(properties)
        self._owners = owners_of_columns(properties)
        self._gauges = observations.gauges
        self._gauged, self._gauged_doubt = self._held_level(observations.gauges, observations.covariates)

    @cached_property
    def gauges(self) -> Traits:
        """Of the gauges."""
        x, doubt = self._gauged, self._gauged_doubt
        if np.isnan(x).any():
            x, doubt = self._filled(x, doubt, self._around_gauges)
        return Traits(x, doubt, self._gauges.centroids, self._owners)

    def traits(self, sites: Catchments, covariates: Covariates) -> Traits:
        """Of other catchments."""
        x, doubt = self._held_level(sites, covariates)
        if np.isnan(x).any():
            x, doubt = self._filled(x, doubt, self._neighbour_means(sites))
        return Traits(x, doubt, sites.centroids, self._owners)

    def _held_level(self, sites: Catchments, covariates: Covariates) -> tuple[Floats, Floats]:
        """x within its bounds or NaN, and its doubt."""
        available = {**covariates, SIZE: np.log(sites.area_km2)}
        columns = [np.empty((len(sites), 0))]
        for scale in self.properties:
            if len(available.get(scale.name, ())) != len(sites):
                raise InputError("The covariate '{0}' is needed for every catchment, gauged or not.", scale.name)
            columns.append(scale.columns(available[scale.name]))
        x = np.hstack(columns)
        low, high = (np.array([getattr(scale, end) for scale in self.properties]) for end in ("low", "high"))
        held = np.clip(x, low[self._owners], high[self._owners])
        return held, np.nan_to_num(np.minimum(np.abs(x - held), _MOST_DOUBT) ** 2)

    def _neighbour_means(self, sites: Catchments, are_gauges: bool = False) -> Floats:
        """m. A gauge is no neighbour of itself. Without any gauge that has the property, it is 0."""
        means = np.zeros((len(sites), len(self._owners)))
        for columns in (self._owners == owner for owner in range(len(self.properties))):
            having = np.flatnonzero(~np.isnan(self._gauged[:, columns][:, 0]))
            if len(having) > 1:
                distances_m, near = NeighbourSearch(self._gauges.take(having)).around(sites, _NEIGHBOURS + are_gauges)
                weights = 1 / (distances_m + 1.0) ** 2
                if are_gauges:
                    weights[having[near] == np.arange(len(sites))[:, None]] = 0
                weights /= weights.sum(axis=1, keepdims=True)
                means[:, columns] = np.einsum("sn,snc->sc", weights, self._gauged[:, columns][having[near]])
        return means

    @cached_property
    def _around_gauges(self) -> Floats:
        return self._neighbour_means(self._gauges, are_gauges=True)

    @cached_property
    def _covariance(self) -> Floats:
        """Σ. Its correlations are shrunk, the more the fewer gauges there are for each column."""
        is_known = ~np.isnan(self._gauged)
        departures = np.nan_to_num(self._gauged - self._around_gauges) / np.sqrt(np.maximum(is_known.sum(axis=0), 1))
        covariance = departures.T @ departures
        variances = np.where(is_known.sum(axis=0) > 1, np.diag(covariance), 1.0) + 1e-6
        shrinkage = len(variances) / (len(variances) + len(departures))
        covariance *= 1 - shrinkage
        np.fill_diagonal(covariance, variances)
        return covariance

    def _filled(self, x: Floats, doubt: Floats, means: Floats) -> tuple[Floats, Floats]:
        x, doubt, covariance = x.copy(), doubt.copy(), self._covariance
        patterns, pattern_of_row = np.unique(np.isnan(x), axis=0, return_inverse=True)
        for number, missing in enumerate(patterns):
            rows, known = pattern_of_row.ravel() == number, ~missing
            cross = covariance[np.ix_(known, missing)]
            slopes = np.linalg.solve(covariance[np.ix_(known, known)], cross)
            x[np.ix_(rows, missing)] = means[rows][:, missing] + (x - means)[rows][:, known] @ slopes
            doubt[np.ix_(rows, missing)] = np.diag(covariance)[missing] - (slopes * cross).sum(axis=0)
        return x, doubt
