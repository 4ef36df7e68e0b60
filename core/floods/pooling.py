"""A ratio of the growth curve, such as the L-skewness, pooled from the gauges that are similar to a site.

The true ratio is the region's plus a random part, whose covariance is Σ vₖ·Sₖ. The similarities Sₖ are of size, of
place, of the covariates, and of lying on one river. The gauges' samples add errors that are correlated. Kriging then
weighs each gauge by its similarity and its years, and gives a gauged site the weight that its own record deserves.
The variances vₖ are those of the highest restricted likelihood, under a lognormal prior.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize
from scipy.spatial.distance import cdist

from .. import monitor
from ..arrays import Floats
from ..kriging.system import KrigingSystem, error_variance_of
from ..support.catchments import Catchments
from ..variogram.likelihood import Restricted

#: The standard deviation of the prior of each ln vₖ.
_PRIOR_SPREAD = 1.5
#: Catchments are about a third alike if their areas differ by this factor.
_SIZE_FACTOR = 20.0


def similarities(
    sites: Catchments, gauges: Catchments, covariates: tuple[Floats, Floats], nested: Floats
) -> list[Floats]:
    """The Sₖ, with a row per site and a column per gauge. `covariates` are those of both, standardised."""
    by_size = np.abs(np.log(sites.area_km2)[:, None] - np.log(gauges.area_km2)) / math.log(_SIZE_FACTOR)
    by_place = cdist(sites.centroids, gauges.centroids) / (np.sqrt(gauges.centroids.var(axis=0).sum()) / 2 + 1)
    count = covariates[0].shape[1]
    by_covariates = [cdist(*covariates) / math.sqrt(4 * count)] if count else []
    return [*(np.exp(-distances) for distances in (by_size, by_place, *by_covariates)), nested]


class Pooled(NamedTuple):
    """For each site: the ratio, the gauges' weights in it, and its variance if their samples had no errors."""

    values: Floats
    weights: Floats
    variances: Floats


class Pool:
    """The gauges' sample `ratios`, with the covariance `errors`, and their similarities `among` each other.

    usual_spread: the standard deviation of the true ratios that is expected before the gauges are seen.
    """

    def __init__(self, ratios: Floats, errors: Floats, among: list[Floats], usual_spread: float) -> None:
        self.ratios = ratios
        self._errors, self._among = errors, among
        self._prior_mean = math.log(usual_spread**2 / len(among))
        start = np.full(len(among), self._prior_mean)
        bounds = [(self._prior_mean - 8, self._prior_mean + 8)] * len(among)
        found = optimize.minimize(self._cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"gtol": 0.01})
        self._variances = np.exp(found.x)
        self._true = np.tensordot(self._variances, among, 1)
        self._system = KrigingSystem(self._true + errors, np.ones((len(ratios), 1)))

    def _cost(self, log_variances: Floats) -> tuple[float, Floats]:
        """The deviance of `variogram.likelihood` plus that of the prior, and its gradient."""
        monitor.checkpoint()
        variances, from_prior = np.exp(log_variances), (log_variances - self._prior_mean) / _PRIOR_SPREAD
        covariance = np.tensordot(variances, self._among, 1) + self._errors
        restricted = Restricted.of(covariance, np.ones((len(self.ratios), 1)))
        alpha = restricted.precision @ self.ratios
        slope = restricted.precision - np.outer(alpha, alpha)
        gradient = variances * [np.vdot(slope, similarity) for similarity in self._among]
        deviance = restricted.log_determinant + alpha @ self.ratios + from_prior @ from_prior
        return float(deviance), gradient + 2 * from_prior / _PRIOR_SPREAD

    def at(self, with_gauges: list[Floats]) -> Pooled:
        """For sites with these `similarities`."""
        cross = np.tensordot(self._variances, with_gauges, 1)
        return self._pooled(self._system.solve(cross, np.ones((len(cross), 1))).weights, cross)

    def left_out(self) -> Pooled:
        """For each gauge, from the others. Their weights are −Qᵢⱼ / Qᵢᵢ."""
        precision = self._system.precision
        return self._pooled(np.eye(len(precision)) - precision / np.diag(precision)[:, None], self._true)

    def _pooled(self, weights: Floats, cross: Floats) -> Pooled:
        variances = self._variances.sum() + error_variance_of(weights, self._true, cross)
        return Pooled(weights @ self.ratios, weights, np.maximum(variances, 0))
