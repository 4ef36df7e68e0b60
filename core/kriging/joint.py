"""The kriging errors of all targets together."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .. import limits, monitor
from ..arrays import Floats
from ..columns import Table
from ..support.catchments import Catchments
from ..variogram.effects import Traits
from ..variogram.point import MeanVariogram
from ..variogram.regularisation import Regulariser
from .topkriging import FittedTopKriging

_ROWS_AT_ONCE = 512


@dataclass(frozen=True, eq=False)
class JointErrors:
    """Kriging errors of some sites on the modelled scale, under the model's mean variogram.

    With the weights λ and the gauges' kriging matrix C, the errors of the sites s and t have the covariance

        λₛ·Γ(gauges, t) + λₜ·Γ(gauges, s) + λₛ·C·λₜ − Γ(s, t) = λₛ·hₜ + λₜ·hₛ − Γ(s, t)

    weights: λ, with a row per site and a column per gauge.
    halves: h = Γ(sites, gauges) + λ·C / 2, in the same shape.
    traits: of the sites, if the model has properties.
    """

    fitted: FittedTopKriging
    sites: Catchments
    weights: Floats
    halves: Floats
    regulariser: Regulariser
    traits: Traits | None = None

    @classmethod
    def of(cls, fitted: FittedTopKriging, sites: Catchments, covariates: Table | None = None) -> JointErrors:
        """Raises if the covariances would not fit in memory."""
        limits.require_joint_targets(len(sites))
        variograms = tuple(member.variogram for member in fitted.model.members)
        regulariser = Regulariser([MeanVariogram(variograms, tuple(fitted.shares))], fitted.regulariser.averaging)
        weights = fitted.weights(sites, covariates)
        halves = regulariser.between(sites, fitted.training.gauges)[0] + weights @ fitted.mean_covariance / 2
        if not fitted.model.properties:
            return cls(fitted, sites, weights, halves, regulariser)
        traits = fitted.traits_of(sites, covariates)
        halves += fitted.model.mean_effect_semivariances(traits, fitted.describer.gauges)
        return cls(fitted, sites, weights, halves, regulariser, traits)

    def with_weights(self, weights: Floats) -> JointErrors:
        """The errors that other `weights` would make. Each row must sum to 1."""
        halves = self.halves + (weights - self.weights) @ self.fitted.mean_covariance / 2
        return replace(self, weights=weights, halves=halves)

    def variances(self) -> Floats:
        """The diagonal of `covariance`: 2·λₛ·hₛ."""
        return 2 * (self.weights * self.halves).sum(axis=1)

    def covariance(self) -> Floats:
        """Of all sites with each other. It is written over Γ(s, t), so that only one such matrix is held."""
        matrix = self.regulariser.among(self.sites)[0]
        weights_and_halves = np.hstack([self.weights, self.halves])
        halves_and_weights = np.hstack([self.halves, self.weights])
        for start in range(0, len(matrix), _ROWS_AT_ONCE):
            monitor.checkpoint()
            rows = slice(start, start + _ROWS_AT_ONCE)
            if self.traits is not None:
                matrix[rows] += self.fitted.model.mean_effect_semivariances(self.traits.take(rows), self.traits)
                np.fill_diagonal(matrix[rows, rows], 0)  # a site's doubt is no difference from itself
            matrix[rows] = weights_and_halves[rows] @ halves_and_weights.T - matrix[rows]
        return matrix
