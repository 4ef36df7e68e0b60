"""The linear mixed model of TopREML: y = Xτ + u + ε, with covariance σ²·(ξ·W·R(φ)·Wᵀ + I).

R is exp(-distance / φ) between units, and W averages units into gauges. With W = I it is point
kriging with a nugget.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse

from .. import monitor
from ..variogram.likelihood import Restricted, column_basis
from ..variogram.reml import Response


@dataclass(frozen=True)
class MixedFit:
    """The REML estimates: φ, ξ and σ², and which response they describe."""

    range_m: float
    ratio: float
    variance: float
    response: int
    log_likelihood: float


@dataclass(frozen=True, eq=False)
class MixedModel:
    """`distances_m` is infinite between units that are uncorrelated."""

    weights: sparse.csr_matrix
    distances_m: np.ndarray
    design: np.ndarray

    def correlation(self, range_m: float) -> np.ndarray:
        """G = W·R·Wᵀ."""
        return self.weights @ (self.weights @ np.exp(-self.distances_m / range_m)).T

    def evaluate(
        self, vector: np.ndarray, responses: Sequence[Response], stated: np.ndarray | float = 0.0
    ) -> tuple[MixedFit, np.ndarray]:
        """The fit at (ln φ, ln ξ), and the gradient of its log likelihood. `stated` errors are in units of σ²."""
        monitor.checkpoint()
        range_m, ratio = np.exp(vector)
        scaled = np.minimum(self.distances_m / range_m, 700.0)
        correlations = np.exp(-scaled)
        shared, by_range = (
            ratio * (self.weights @ (self.weights @ one).T) for one in (correlations, correlations * scaled)
        )
        restricted = Restricted.of(shared + np.diag(np.ones(len(shared)) + stated), column_basis(self.design))
        products = [restricted.precision @ one.columns for one in responses]
        variances = [
            float(np.vdot(one.columns, product)) / restricted.freedom for one, product in zip(responses, products)
        ]
        likelihoods = [
            restricted.freedom * (one.log_jacobian - (math.log(variance) + 1) / 2) - restricted.log_determinant / 2
            for one, variance in zip(responses, variances)
        ]
        best = int(np.argmax(likelihoods))
        slope = products[best] @ products[best].T / variances[best] - restricted.precision
        gradient = np.array([np.vdot(slope, by_range), np.vdot(slope, shared)]) / 2
        return MixedFit(float(range_m), float(ratio), variances[best], best, likelihoods[best]), gradient

    def bounds(self) -> list[tuple[float, float]]:
        """The limits of ln φ and ln ξ."""
        known = self.distances_m[np.isfinite(self.distances_m) & (self.distances_m > 0)]
        typical = math.log(known.mean()) if len(known) else 0.0
        return [(typical - 5, typical + 3), (-7.0, 9.0)]

    def fit(self, responses: Sequence[Response]) -> MixedFit:
        """Maximise the restricted likelihood from the best of a few starts, the paper's among them."""
        typical = self.bounds()[0][0] + 5
        starts = [np.array([typical + step, ratio]) for step in (-2.5, -1.0, 0.0) for ratio in (0.0, 3.0)]
        vector = self._climb(
            max(starts, key=lambda start: self.evaluate(start, responses)[0].log_likelihood), responses, 0.0
        )
        fit = self.evaluate(vector, responses)[0]
        chosen, stated = fit.response, responses[fit.response].error_variances
        for _ in range(0 if stated is None else 4):  # stated errors do not scale with σ², so the two take turns
            relative = np.asarray(stated) / fit.variance
            vector = self._climb(vector, [responses[chosen]], relative)
            fit = self.evaluate(vector, [responses[chosen]], relative)[0]
        return MixedFit(fit.range_m, fit.ratio, fit.variance, chosen, fit.log_likelihood)

    def _climb(self, start: np.ndarray, responses: Sequence[Response], stated: np.ndarray | float) -> np.ndarray:
        base, scale = self.evaluate(start, responses, stated)[0].log_likelihood, max(1.0, len(self.design) / 20)

        def cost(vector: np.ndarray) -> tuple[float, np.ndarray]:
            fit, gradient = self.evaluate(vector, responses, stated)
            return (base - fit.log_likelihood) / scale, -gradient / scale

        options = {"ftol": 1e-7, "gtol": 1e-3 / scale, "maxfun": 60}
        return optimize.minimize(cost, start, jac=True, method="L-BFGS-B", bounds=self.bounds(), options=options).x
