"""Simpler methods, to measure the others against."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from .. import limits, monitor
from ..arrays import Floats
from ..columns import Table
from ..support.catchments import Catchments
from ..variogram.likelihood import Response
from ..variogram.transforms import Transform
from .estimator import Estimator, Fitted
from .mixed_model import MixedModel
from .system import KrigingSystem, Moments
from .training import Training
from .trend import Coefficient


def without_trend(training: Training) -> Training:
    """The same gauges for a method that takes no covariates, with a warning if there were any."""
    if training.trend.names:
        monitor.warn("This method uses no trend, so the covariates are ignored.")
    return Training.of(replace(training.observations, covariates={}), training.scaling)


def _with_trend(training: Training) -> Training:
    return training if training.trend.names else Training.of(training.observations, training.scaling, area_trend=True)


def _named_transform(training: Training, choice: str) -> Transform:
    """For a method that does not choose, 'auto' leaves the values as they are."""
    return Transform() if choice == "auto" else training.transforms(choice)[0]


@dataclass(frozen=True)
class Mean(Estimator[Fitted]):
    """The gauges' sample mean. The 'auto' transform leaves the values as they are."""

    def _fit(self, training: Training) -> Fitted:
        return _FittedRegression(without_trend(training), [_named_transform(training, self.transform)])


@dataclass(frozen=True)
class Regression(Estimator[Fitted]):
    """Ordinary least squares on the covariates or, without any, on the logarithm of the area."""

    def _fit(self, training: Training) -> Fitted:
        return _FittedRegression(_with_trend(training), training.transforms(self.transform))


class _FittedRegression(Fitted):
    """β = (XᵀX)⁻¹Xᵀz, and s² = Σ residuals² / (gauges − terms), under the likeliest of `transforms`.

    A site with the terms x has the leverage h = xᵀ(XᵀX)⁻¹x, and the prediction variance s²·(1 + h).
    """

    def __init__(self, training: Training, transforms: list[Transform]) -> None:
        training.require_fittable()
        design = training.design
        self.training = training
        self.degrees_of_freedom = len(design) - design.shape[1]
        self._inverse = np.linalg.inv(design.T @ design)
        likelihoods = [self._log_likelihood(response) for response in training.responses(transforms)]
        self.transform = transforms[int(np.argmax(likelihoods))]
        self._modelled = self.transform.forward(training.values)
        self._slopes = self._inverse @ design.T @ self._modelled
        self._residuals = self._residuals_of(self._modelled)
        self._variance = float(self._residuals @ self._residuals) / self.degrees_of_freedom

    def _residuals_of(self, modelled: Floats) -> Floats:
        design = self.training.design
        return modelled - design @ (self._inverse @ (design.T @ modelled))

    def _log_likelihood(self, response: Response) -> float:
        """Per gauge, and less a constant: log Jacobian − ln s."""
        return float(response.log_jacobian - np.log(self._residuals_of(response.columns).std()))

    def _leverage(self, design: Floats) -> Floats:
        return ((design @ self._inverse) * design).sum(axis=1)

    def coefficients(self) -> list[Coefficient]:
        return self.training.trend.coefficients(self._slopes, self._variance * self._inverse)

    def _predict(self, targets: Catchments, covariates: Table | None) -> Moments:
        design = self.design_of(targets, covariates)
        return Moments(design @ self._slopes, self._variance * (1 + self._leverage(design)))

    def _leave_one_out(self) -> Moments:
        """Without a gauge, its residual and s² both grow by the factor 1 / (1 − h)."""
        unexplained = np.maximum(1 - self._leverage(self.training.design), 1e-12)
        return Moments(self._modelled - self._residuals / unexplained, self._variance / unexplained)


@dataclass(frozen=True)
class Nearest(Estimator[Fitted]):
    """The gauge with the nearest centroid. Its variance is the mean squared difference of neighbouring gauges."""

    def _fit(self, training: Training) -> Fitted:
        training.require_fittable()
        return _FittedNearest(without_trend(training), _named_transform(training, self.transform))


class _FittedNearest(Fitted):
    def __init__(self, training: Training, transform: Transform) -> None:
        self.training = training
        self.transform = transform
        self.degrees_of_freedom = len(training.gauges) - 1
        self._tree = cKDTree(training.gauges.centroids)
        self._modelled = transform.forward(training.values)
        nearest, second_nearest = self._tree.query(training.gauges.centroids, 2)[1].T
        is_itself = nearest == np.arange(len(nearest))
        self._of_neighbours = self._modelled[np.where(is_itself, second_nearest, nearest)]
        self._variance = float(np.mean((self._of_neighbours - self._modelled) ** 2))

    def _predict(self, targets: Catchments, covariates: Table | None) -> Moments:
        _, nearest = self._tree.query(targets.centroids)
        return Moments(self._modelled[nearest], np.full(len(targets), self._variance))

    def _leave_one_out(self) -> Moments:
        return Moments(self._of_neighbours, np.full(len(self._modelled), self._variance))


@dataclass(frozen=True)
class PointKriging(Estimator[Fitted]):
    """Kriging at centroids, with the covariance σ²·(ξ·exp(−distance / φ) + I) fitted by REML.

    Ordinary kriging ignores covariates; `universal` kriging has the trend of `Regression`.
    """

    universal: bool = False

    def _fit(self, training: Training) -> Fitted:
        limits.require_within(
            len(training.gauges),
            limits.DENSE_GAUGES,
            "gauges for point kriging",
            "Split the region, or use Top-kriging.",
        )
        training = _with_trend(training) if self.universal else without_trend(training)
        training.require_fittable()
        return _FittedPointKriging(training, training.transforms(self.transform))


class _FittedPointKriging(Fitted):
    def __init__(self, training: Training, transforms: list[Transform]) -> None:
        centroids = training.gauges.centroids
        mixed = MixedModel(sparse.identity(len(centroids), format="csr"), cdist(centroids, centroids), training.design)
        fit = mixed.fit(training.responses(transforms))
        self.training = training
        self.transform = transforms[fit.response]
        self.degrees_of_freedom = len(centroids) - training.design.shape[1]
        self._range_m = fit.range_m
        self._sill = fit.variance * fit.ratio
        self._nugget = fit.variance
        self._modelled = self.transform.forward(training.values)
        noise = np.diag(self._nugget + training.error_variances(self.transform))
        self._system = KrigingSystem(self._sill * mixed.correlation(self._range_m) + noise, training.design)

    def coefficients(self) -> list[Coefficient]:
        trend = self._system.trend(self._modelled)
        return self.training.trend.coefficients(trend.slopes, trend.covariance)

    def _predict(self, targets: Catchments, covariates: Table | None) -> Moments:
        distances_m = cdist(targets.centroids, self.training.gauges.centroids)
        solution = self._system.solve(
            self._sill * np.exp(-distances_m / self._range_m), self.design_of(targets, covariates)
        )
        return Moments(solution.weights @ self._modelled, self._sill + self._nugget + solution.variance)

    def _leave_one_out(self) -> Moments:
        return self._system.leave_one_out(self._modelled)
