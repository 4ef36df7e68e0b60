"""Top-kriging (Skøien, Merz and Blöschl 2006)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import limits, monitor
from ..choices import DEFAULT_RESOLUTION, FITS
from ..engine import run_chunks
from ..errors import InputError, require_choice
from ..support.averages import Averaging
from ..support.catchments import Catchments, CatchmentsLike
from ..translation import listing
from ..variogram.least_squares import fit_least_squares
from ..variogram.model import Model
from ..variogram.point import PARAMETERS
from ..variogram.regularisation import Regulariser
from ..variogram.reml import fit_reml, split_into_blocks
from .estimator import Estimator, Fitted, Observations, Scaling, Training
from .neighbours import NeighbourSearch
from .system import KrigingSystem, solve_neighbourhoods, stabilising_jitter
from .trend import Coefficient, Covariates

#: Above this many gauges, each target is estimated from its nearest `LOCAL_NEIGHBOURS` by default.
GLOBAL_UP_TO = 1000
LOCAL_NEIGHBOURS = 48


@dataclass(frozen=True)
class TopKriging(Estimator):
    """Kriging with semivariances averaged over the catchments' real outlines.

    `variogram` names the point model and `fitting` how it is fitted, unless a `model` is given.
    `neighbours` is how many gauges enter each estimate: 0 is automatic, and more than there are
    means all. `weight_limit` caps the weights' absolute sum. `resolution` is the rough number of
    cells per catchment, and `ghosh` reads the variogram at mean distances instead.

    >>> from shapely.geometry import box
    >>> gauges = [box(x, 0, x + 4000, 4000) for x in range(0, 30000, 5000)]
    >>> fitted = TopKriging(transform="none").fit(gauges, [10, 12, 15, 16, 19, 21])
    >>> bool(14 < fitted.predict([box(12000, 0, 17000, 4000)]).value[0] < 17)
    True
    """

    variogram: str = "stable"
    fitting: str = "reml"
    model: Model | None = None
    neighbours: int = 0
    weight_limit: float | None = None
    resolution: int = DEFAULT_RESOLUTION
    ghosh: bool = False

    def fit_to(self, observations: Observations) -> FittedTopKriging:
        """Fit a model, or join the given one to the gauges."""
        model = self.model
        if model is None:
            return super().fit_to(observations)
        if model.value_kind not in (None, self.value_kind):
            raise InputError(
                "The model was fitted to '{0}' values. Set the kind of value to that, or fit again.", model.value_kind
            )
        if model.value_kind is not None and set(model.covariates) != set(observations.covariates):
            raise InputError(
                "The model was fitted with these covariates: {0}. Choose the same, or fit again.",
                listing(model.covariates) or "-",
            )
        if self.transform not in ("auto", model.transform.name):
            raise InputError(
                "The model has the transform '{0}'. Set the transform to 'auto', or fit again.", model.transform.name
            )
        if self.area_exponent and model.value_kind is not None and self.area_exponent != model.area_exponent:
            raise InputError(
                "The model has the area exponent {0:g}. Leave the exponent at 0, or fit again.", model.area_exponent
            )
        if not len(observations):
            raise InputError("No gauge has a value.")
        scaling = Scaling(self.value_kind, model.area_exponent or self.area_exponent or 0.0)
        training = Training.of(observations, scaling, model.area_trend or self.area_trend)
        model.transform.check(training.values, training.gauges.names)
        return FittedTopKriging(self, training, replace(model, ghosh=model.ghosh or self.ghosh))

    def _fit(self, training: Training) -> FittedTopKriging:
        require_choice("The variogram model", self.variogram, PARAMETERS)
        require_choice("The fit", self.fitting, FITS)
        training.require_fittable()
        gauges, averaging = training.gauges, Averaging(self.resolution, self.ghosh)
        transforms = training.transforms(self.transform)
        responses = training.responses(transforms)
        about = {"fit": self.fitting, "gauges": len(gauges), "resolution": self.resolution}
        chosen, freedom = 0, math.inf
        if self.fitting == "reml" or len(transforms) > 1:
            fit = fit_reml(gauges, responses, training.design, self.variogram, averaging)
            chosen, members = fit.response, fit.members
        if self.fitting == "reml":
            freedom, about["log_likelihood"] = fit.degrees_of_freedom, round(fit.log_likelihood, 3)
        else:
            values, errors = responses[chosen].columns[:, 0], responses[chosen].error_variances
            residuals = values - training.design @ np.linalg.lstsq(training.design, values, rcond=None)[0]
            members = (
                fit_least_squares(gauges, residuals, errors, self.variogram, averaging, self.fitting == "binned"),
            )
        model = Model(
            members[0].variogram,
            members[0].error_variance,
            transforms[chosen],
            members if len(members) > 1 else (),
            freedom,
            self.ghosh,
            self.value_kind,
            training.scaling.area_exponent,
            self.area_trend,
            tuple(training.observations.covariates),
            self.fitting == "reml",
            about,
        )
        return FittedTopKriging(self, training, model)


class FittedTopKriging(Fitted):
    """Estimates are the weighted mean of the model's members; their disagreement adds to the variance."""

    def __init__(self, settings: TopKriging, training: Training, model: Model) -> None:
        self.settings, self.training, self.model = settings, training, model
        self.transform, self.degrees_of_freedom = model.transform, model.degrees_of_freedom
        self.shares = np.array([member.weight for member in model.members])
        self.shares /= self.shares.sum()
        self.member_errors = np.array([member.error_variance for member in model.members])
        self.error_variance = float(self.shares @ self.member_errors)
        averaging = Averaging(settings.resolution, model.ghosh)
        self.regulariser = Regulariser([member.variogram for member in model.members], averaging)
        self.modelled = model.transform.forward(training.values)
        count = len(training.gauges)
        self.neighbours = min(settings.neighbours or (count if count <= GLOBAL_UP_TO else LOCAL_NEIGHBOURS), count)
        if self.neighbours < min(count, training.design.shape[1]):
            raise InputError(
                "{0} neighbours are too few for the trend. Use more, or fewer covariates.", self.neighbours
            )
        limits.require_within(self.neighbours, limits.DENSE_GAUGES, "neighbours per target", "Use fewer neighbours.")
        size = len(model.members) * count**2
        limits.require_within(size, limits.GAUGES**2, "covariances", "Fit the model to these gauges.")

    @property
    def is_local(self) -> bool:
        """Whether each target has neighbours of its own."""
        return self.neighbours < len(self.training.gauges)

    @cached_property
    def covariances(self) -> np.ndarray:
        """Per member, minus the gauges' semivariances, with their error variances on the diagonal."""
        matrices = self.regulariser.among(self.training.gauges)
        np.negative(matrices, out=matrices)
        own = np.arange(matrices.shape[-1])
        matrices[:, own, own] = self.member_errors[:, None] + self.training.error_variances(self.transform)
        return matrices

    @cached_property
    def systems(self) -> list[KrigingSystem]:
        """Per member, the equations with all gauges."""
        limits.require_within(
            len(self.modelled), limits.DENSE_GAUGES, "gauges in one system", "Use part of the region."
        )
        return [KrigingSystem(matrix, self.training.design, self.settings.weight_limit) for matrix in self.covariances]

    @cached_property
    def _search(self) -> NeighbourSearch:
        return NeighbourSearch(self.training.gauges)

    @cached_property
    def _blocks(self) -> list[np.ndarray]:
        return split_into_blocks(self.training.gauges.centroids, GLOBAL_UP_TO // 2)

    @cached_property
    def _jitters(self) -> list[float]:
        return [max(stabilising_jitter(matrix[np.ix_(b, b)]) for b in self._blocks) for matrix in self.covariances]

    def weights(self, targets: CatchmentsLike, covariates: Covariates | None = None) -> np.ndarray:
        """The weight of each gauge (columns) in each target's estimate, on the modelled scale."""
        catchments = Catchments.of(targets)
        result = np.zeros((len(catchments), len(self.modelled)))
        for rows, _, gauges, weights, _ in self._solutions(catchments, self.design_of(catchments, covariates)):
            np.put_along_axis(result[rows], gauges, np.tensordot(self.shares, weights, 1), axis=1)
        return result

    def coefficients(self) -> list[Coefficient]:
        """The slopes on the covariates. A variogram alone gives the intercept no standard error."""
        design = self.training.design
        if len(design) > GLOBAL_UP_TO:  # pooled over the blocks, by their information
            parts = [(KrigingSystem(self.covariances[0][np.ix_(b, b)], design[b, :1]), b) for b in self._blocks]
            information = sum(design[b, 1:].T @ one.precision @ design[b, 1:] for one, b in parts)
            covariance = np.zeros((design.shape[1],) * 2)
            covariance[1:, 1:] = np.linalg.pinv(information) if design.shape[1] > 1 else 0
            values = covariance @ sum(design[b].T @ one.precision @ self.modelled[b] for one, b in parts)
            values[0] = self.modelled.mean()
        else:
            trends = [system.trend(self.modelled) for system in self.systems]
            each = np.array([trend[0] for trend in trends])
            values = self.shares @ each
            covariance = np.tensordot(self.shares, [trend[1] for trend in trends], 1)
            covariance += (each - values).T @ (self.shares[:, None] * (each - values))
        intercept, *slopes = self.training.trend.coefficients(values, covariance)
        return [replace(intercept, std_error=math.nan), *slopes]

    def _solutions(
        self, targets: Catchments, design: np.ndarray
    ) -> Iterator[tuple[slice, Catchments, np.ndarray, np.ndarray, np.ndarray]]:
        """Chunks of targets with their gauges, and per member their weights and variances."""
        gauges = self.training.gauges
        step = max(16, 600_000 // (self.neighbours * min(len(self.shares), 8)))
        for start in range(0, len(targets), step):
            monitor.checkpoint(start / len(targets))
            rows = slice(start, start + step)
            chunk = targets if len(targets) <= step else targets.take(rows)
            if self.is_local:
                near = self._search.nearest(chunk, self.neighbours)
                own = np.repeat(np.arange(len(chunk)), self.neighbours)
                cross = -self.regulariser.pairs(chunk, gauges, own, near.ravel()).reshape(-1, *near.shape)
                yield (rows, chunk, near, *self._solve_locally(near, cross, design[rows]))
            else:
                crosses = -self.regulariser.between(chunk, gauges)
                weights, variances = zip(*(one.solve(cross, design[rows]) for one, cross in zip(self.systems, crosses)))
                yield rows, chunk, np.arange(len(gauges))[None], np.array(weights), np.array(variances)

    def _solve_locally(self, near: np.ndarray, cross: np.ndarray, design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        weights, variances = np.empty(cross.shape), np.empty(cross.shape[:2])
        covariances, jitters, count = self.covariances, self._jitters, near.shape[1]

        def work(part: slice) -> None:
            flat = near[part, :, None] * len(self.modelled) + near[part, None, :]
            for member, (matrix, jitter) in enumerate(zip(covariances, jitters)):
                weights[member, part], variances[member, part] = solve_neighbourhoods(
                    matrix.take(flat) + jitter * np.eye(count),
                    *(self.training.design[near[part]], cross[member, part], design[part], self.settings.weight_limit),
                )

        run_chunks(work, len(near), max(1, 400_000 // count**2))
        return weights, variances

    def _mixed(self, means: np.ndarray, variances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mean = self.shares @ means
        return mean, self.shares @ (np.maximum(variances, 0) + (means - mean) ** 2)

    def size_effects(self, catchments: Catchments) -> np.ndarray:
        """Per member, how much the transform alone raises each catchment's modelled value.

        Values average along the river, their logarithms do not: the logarithm of a mean exceeds the
        mean logarithm by half the variance inside the catchment.
        """
        curvature = self.transform.curvature(float(self.modelled.mean())) if self.model.mean_preserving else 0.0
        nuggets = np.array([[member.variogram.nugget] for member in self.model.members])
        return curvature / 2 * (self.regulariser.within(catchments) - nuggets / catchments.area_km2)

    @cached_property
    def _levelled(self) -> np.ndarray:
        return self.modelled - self.size_effects(self.training.gauges)

    def _combined(self, gauges: np.ndarray, weights: np.ndarray) -> np.ndarray:
        centre = self.modelled.mean()
        return centre + (weights * (self._levelled[:, gauges] - centre)).sum(axis=-1)

    def _predict(self, targets: Catchments, design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        mean, variance = np.empty(len(targets)), np.empty(len(targets))
        for rows, chunk, gauges, weights, variances in self._solutions(targets, design):
            means = self._combined(gauges, weights) + self.size_effects(chunk)
            mean[rows], variance[rows] = self._mixed_for_size(chunk, means, variances)
        return mean, variance

    def _mixed_for_size(
        self, targets: Catchments, means: np.ndarray, variances: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """`_mixed`, with the nugget of targets smaller than any gauge added on the scale of the values.

        White noise averages in the values, so a variance v of theirs is ln(1 + v) in the logarithm.
        Taken as v itself, it would give a tiny target an astronomical mean.
        """
        curvature = self.transform.curvature(float(self.modelled.mean()))
        if not curvature:
            return self._mixed(means, variances)
        beyond = np.maximum(1 / targets.area_km2 - 1 / self.training.gauges.area_km2.min(), 0)
        excess = np.outer([member.variogram.nugget for member in self.model.members], beyond)
        mean, variance = self._mixed(means + self.model.mean_preserving * curvature / 2 * excess, variances - excess)
        added = np.log1p(curvature**2 * (self.shares @ excess)) / curvature**2
        return mean - curvature / 2 * added, variance + added

    def _leave_one_out(self) -> tuple[np.ndarray, np.ndarray]:
        effects = self.modelled - self._levelled
        if not self.is_local and self.settings.weight_limit is None:
            means, variances = zip(*(one.leave_one_out(values) for one, values in zip(self.systems, self._levelled)))
            return self._mixed(np.array(means) + effects, np.array(variances))
        near, own = self._search.nearest_others(self.neighbours), np.arange(len(self.modelled))
        weights, variance = self._solve_locally(near, self.covariances[:, own[:, None], near], self.training.design)
        return self._mixed(self._combined(near, weights) + effects, variance + self.covariances[:, own, own])
