"""Simpler methods, to measure the others against."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from .. import limits, monitor
from ..support.catchments import Catchments
from ..variogram.transforms import Transform
from .estimator import Estimator, Fitted, Training
from .mixed_model import MixedModel
from .system import KrigingSystem
from .trend import Coefficient


def _without_trend(training: Training) -> Training:
    if training.trend.names:
        monitor.warn("This method uses no trend, so the covariates are ignored.")
    return Training.of(replace(training.observations, covariates={}), training.scaling)


def _with_trend(training: Training) -> Training:
    return training if training.trend.names else Training.of(training.observations, training.scaling, area_trend=True)


@dataclass(frozen=True)
class Mean(Estimator):
    """The gauges' sample mean. The 'auto' transform leaves the values as they are."""

    def _fit(self, training: Training) -> Fitted:
        return _FittedRegression(
            _without_trend(training),
            training.transforms(self.transform)[-1:] if self.transform != "auto" else [Transform()],
        )


@dataclass(frozen=True)
class Regression(Estimator):
    """Ordinary least squares on the covariates or, without any, on the logarithm of the area."""

    def _fit(self, training: Training) -> Fitted:
        return _FittedRegression(_with_trend(training), training.transforms(self.transform))


class _FittedRegression(Fitted):
    def __init__(self, training: Training, transforms: list[Transform]) -> None:
        training.require_fittable()
        self.training, design = training, training.design
        self._inverse, self.degrees_of_freedom = np.linalg.inv(design.T @ design), len(design) - design.shape[1]

        def residuals(values: np.ndarray) -> np.ndarray:
            return values - design @ (self._inverse @ (design.T @ values))

        scores = [one.log_jacobian - np.log(residuals(one.columns).std()) for one in training.responses(transforms)]
        self.transform = transforms[int(np.argmax(scores))]
        self._modelled = self.transform.forward(training.values)
        self._slopes, self._residuals = self._inverse @ design.T @ self._modelled, residuals(self._modelled)
        self._variance = float(self._residuals @ self._residuals) / self.degrees_of_freedom

    def coefficients(self) -> list[Coefficient]:
        return self.training.trend.coefficients(self._slopes, self._variance * self._inverse)

    def _leverage(self, design: np.ndarray) -> np.ndarray:
        return ((design @ self._inverse) * design).sum(axis=1)

    def _predict(self, targets: Catchments, design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return design @ self._slopes, self._variance * (1 + self._leverage(design))

    def _leave_one_out(self) -> tuple[np.ndarray, np.ndarray]:
        rest = np.maximum(1 - self._leverage(self.training.design), 1e-12)
        return self._modelled - self._residuals / rest, self._variance / rest


@dataclass(frozen=True)
class Nearest(Estimator):
    """The gauge with the nearest centroid. Its uncertainty is how much neighbouring gauges differ."""

    def _fit(self, training: Training) -> Fitted:
        training.require_fittable()
        return _FittedNearest(
            _without_trend(training),
            Transform() if self.transform == "auto" else training.transforms(self.transform)[0],
        )


class _FittedNearest(Fitted):
    def __init__(self, training: Training, transform: Transform) -> None:
        self.training, self.transform, self.degrees_of_freedom = training, transform, len(training.gauges) - 1
        self._tree, self._modelled = cKDTree(training.gauges.centroids), transform.forward(training.values)
        first, second = self._tree.query(training.gauges.centroids, 2)[1].T
        self._others = self._modelled[np.where(first == np.arange(len(first)), second, first)]
        self._variance = float(np.mean((self._others - self._modelled) ** 2))

    def _predict(self, targets: Catchments, design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._modelled[self._tree.query(targets.centroids)[1]], np.full(len(targets), self._variance)

    def _leave_one_out(self) -> tuple[np.ndarray, np.ndarray]:
        return self._others, np.full(len(self._others), self._variance)


@dataclass(frozen=True)
class PointKriging(Estimator):
    """Kriging at centroids, with an exponential model and a nugget fitted by REML.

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
        training = _with_trend(training) if self.universal else _without_trend(training)
        training.require_fittable()
        return _FittedPointKriging(training, training.transforms(self.transform))


class _FittedPointKriging(Fitted):
    def __init__(self, training: Training, transforms: list[Transform]) -> None:
        self.training, points = training, training.gauges.centroids
        mixed = MixedModel(sparse.identity(len(points), format="csr"), cdist(points, points), training.design)
        self._fit = fit = mixed.fit(training.responses(transforms))
        self.transform, self.degrees_of_freedom = transforms[fit.response], len(points) - training.design.shape[1]
        self._modelled = self.transform.forward(training.values)
        noise = np.diag(fit.variance + training.error_variances(self.transform))
        self._system = KrigingSystem(fit.variance * fit.ratio * mixed.correlation(fit.range_m) + noise, training.design)

    def coefficients(self) -> list[Coefficient]:
        return self.training.trend.coefficients(*self._system.trend(self._modelled))

    def _predict(self, targets: Catchments, design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sill = self._fit.variance * self._fit.ratio
        cross = sill * np.exp(-cdist(targets.centroids, self.training.gauges.centroids) / self._fit.range_m)
        weights, variance = self._system.solve(cross, design)
        return weights @ self._modelled, sill + self._fit.variance + variance

    def _leave_one_out(self) -> tuple[np.ndarray, np.ndarray]:
        return self._system.leave_one_out(self._modelled)
