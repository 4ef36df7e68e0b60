"""The kriging errors of all targets together."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .. import limits
from ..arrays import Floats
from ..columns import Table
from ..engine import run_chunks
from ..support.catchments import Catchments
from ..variogram.effects import Traits
from ..variogram.point import MeanVariogram
from ..variogram.regularisation import Regulariser
from .topkriging import FittedTopKriging

_ROWS_AT_ONCE = 128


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
        semivariances = regulariser.between(sites, fitted.training.gauges)[0]
        traits = fitted.traits_of(sites, covariates) if fitted.model.properties else None
        if traits is not None:
            semivariances += fitted.model.mean_effect_semivariances(traits, fitted.describer.gauges)
        if len(variograms) == 1 and not fitted.is_local:  # these are then the one member's own
            weights = fitted.systems[0].solve(-semivariances, fitted.design_of(sites, covariates)).weights
        else:
            weights = fitted.weights(sites, covariates)
        return cls(fitted, sites, weights, semivariances + weights @ fitted.mean_covariance / 2, regulariser, traits)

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

        def fill(rows: slice) -> None:
            """Left of the diagonal, and then its mirror image."""
            left = slice(rows.stop)
            block = weights_and_halves[rows] @ halves_and_weights[left].T - matrix[rows, left]
            if self.traits is not None:
                of_effects = self.fitted.model.mean_effect_semivariances(self.traits.take(rows), self.traits.take(left))
                np.fill_diagonal(of_effects[:, rows], 0)  # a site's doubt is no difference from itself
                block -= of_effects
            matrix[rows, left], matrix[left, rows] = block, block.T

        run_chunks(fill, len(matrix), _ROWS_AT_ONCE)
        return matrix
