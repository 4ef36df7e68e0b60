"""Top-kriging (Skøien, Merz and Blöschl 2006; chapter 6 of Skøien's thesis).

It is the universal kriging of `system`, with minus the semivariances Γ of `variogram.regularisation` as covariances.
Those of `variogram.effects` are added to Γ.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import limits, monitor
from ..arrays import Floats, Integers, Mask
from ..choices import COVARIATE_MODELS, DEFAULT_RESOLUTION, FITS, OUTLIERS, SIZE_EFFECTS, SPREADS
from ..columns import Table, named_columns
from ..errors import InputError, require_choice
from ..support.averages import Averaging
from ..support.catchments import Catchments, CatchmentsLike
from ..translation import listing
from ..variogram.effects import Traits
from ..variogram.model import Model
from ..variogram.point import PARAMETERS
from ..variogram.regularisation import Regulariser
from ..variogram.reml import split_into_blocks
from .describing import Describer
from .estimates import Estimates
from .estimator import Estimator, Fitted
from .influences import Influence, influences_of
from .member_systems import MemberSystems
from .mixtures import mixture_moments
from .model_choice import ModelChoice
from .neighbours import NeighbourSearch
from .observations import Observations
from .outliers import Screening, modelled_values
from .residuals import LOCAL_GAUGES, Residuals
from .system import KrigingSystem, Moments, Solved
from .training import Scaling, Training
from .trend import Coefficient

#: Above this many gauges, each target is estimated from its nearest `LOCAL_NEIGHBOURS` by default.
GLOBAL_UP_TO = 1000
LOCAL_NEIGHBOURS = 48
_PAIRS_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class TopKriging(Estimator["FittedTopKriging"]):
    """Kriging with semivariances averaged over the catchments' real outlines.

    variogram, fitting: the point model and how it is fitted, unless a `model` is given.
    neighbours: how many gauges enter each estimate. 0 is automatic, and more than there are means all.
    weight_limit: caps the weights' absolute sum.
    resolution: the rough number of cells per catchment.
    ghosh: reads the variogram at mean distances instead of averaging it.
    size_effect: 'auto' lets the data say how the value per area depends on size, unless an exponent or trend is given.
    covariate_model: 'auto' shrinks covariates and uses similarity; 'linear' is the trend of universal kriging.
    outliers: 'auto' sets aside a gauge that grossly contradicts the others; 'keep' does not.
    spread: 'local' scales variances by the errors at the gauges nearby; 'constant' does not.

    The transform 'none' and the least-squares fits are classical Top-kriging, with no size effect, all gauges, and a
    constant spread.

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
    size_effect: str = "auto"
    covariate_model: str = "auto"
    outliers: str = "auto"
    spread: str = "local"

    def fit_to(self, observations: Observations) -> FittedTopKriging:
        """Fit a model, or join the given one to the gauges."""
        require_choice("The size effect", self.size_effect, SIZE_EFFECTS)
        require_choice("The model of covariates", self.covariate_model, COVARIATE_MODELS)
        require_choice("The treatment of outliers", self.outliers, OUTLIERS)
        require_choice("The spread", self.spread, SPREADS)
        fitted = super().fit_to(observations) if self.model is None else self._joined(self.model, observations)
        if fitted.suspects.any():
            monitor.warn(
                "These gauges contradict the others so grossly that they are set aside: {0}. Check them for a wrong "
                "unit or outline. If a dam, diversion or spring explains them, targets on their river (flag "
                "'suspect') are estimated wrongly: keep the outliers then (OUTLIERS=keep).",
                observations.gauges.listed(fitted.suspects, 20),
            )
        return fitted

    def _joined(self, model: Model, observations: Observations) -> FittedTopKriging:
        self._require_agreement(model, observations)
        if not len(observations):
            raise InputError("No gauge has a value.")
        scaling = Scaling(self.value_kind, model.area_exponent or self.area_exponent or 0.0)
        training = Training.of(observations, scaling, model.area_trend or self.area_trend, model.linear_covariates)
        model = replace(
            model,
            ghosh=model.ghosh or self.ghosh,
            regional_weight=model.regional_weight if self.spread == "local" else None,
            sets_aside_outliers=model.sets_aside_outliers and self.outliers == "auto",
        )
        fitted = FittedTopKriging(self, training, model)
        fitted.require_transformable()
        return fitted

    def _require_agreement(self, model: Model, observations: Observations) -> None:
        """Raise if a given model contradicts these settings. One written by hand states no kind, and binds less."""
        was_fitted = model.value_kind is not None
        if was_fitted and model.value_kind != self.value_kind:
            raise InputError(
                "The model was fitted to '{0}' values. Set the kind of value to that, or fit again.", model.value_kind
            )
        if was_fitted and set(model.covariates) != set(observations.covariates):
            raise InputError(
                "The model was fitted with these covariates: {0}. Choose the same, or fit again.",
                listing(model.covariates) or "-",
            )
        if self.transform not in ("auto", model.transform.name):
            raise InputError(
                "The model has the transform '{0}'. Set the transform to 'auto', or fit again.", model.transform.name
            )
        if was_fitted and self.area_exponent and self.area_exponent != model.area_exponent:
            raise InputError(
                "The model has the area exponent {0:g}. Leave the exponent at 0, or fit again.", model.area_exponent
            )
        if model.has_size_effect and self.size_effect == "none":
            raise InputError("The model has a size effect. Set the size effect to 'auto', or fit again.")
        if not model.linear_covariates and self.covariate_model == "linear":
            raise InputError("The model's covariates are no linear trend. Set their model to 'auto', or fit again.")

    @property
    def _is_classical(self) -> bool:
        return self.transform == "none" or self.fitting != "reml"

    @property
    def _has_linear_covariates(self) -> bool:
        return self.covariate_model == "linear" or self.fitting != "reml"

    def _fit(self, training: Training) -> FittedTopKriging:
        require_choice("The variogram model", self.variogram, PARAMETERS)
        require_choice("The fit", self.fitting, FITS)
        fitted = FittedTopKriging(self, training, self._model_of(training))
        with suppress(InputError), monitor.muted(), monitor.span(1.0, 1.0):  # the others alone may give no model
            fitted = self._without_gross_errors(fitted)
        return fitted if self.spread == "constant" or self._is_classical else fitted.with_local_spread()

    def _without_gross_errors(self, with_all: FittedTopKriging) -> FittedTopKriging:
        """A bad gauge spoils the model that should show it up, so doubtful ones are judged by a fit without them.

        Only one whose z² exceeds that of all others together stays out of the fit. Lesser outliers show what the
        region's rivers can do, and a model that has not seen them would be too sure.
        """
        training = with_all.training
        doubtful = with_all.screening.doubtful() if with_all.screening else with_all.suspects
        if not doubtful.any():
            return with_all
        fitted = FittedTopKriging(self, training, self._model_of(training.without(doubtful)))
        z_scores = fitted.leave_one_out().z_score(training.observations.values)
        gross = fitted.suspects & (z_scores**2 > len(z_scores))
        if not gross.any():
            return with_all
        if (gross != doubtful).any():
            fitted = FittedTopKriging(self, training, self._model_of(training.without(gross)))
        fitted.require_transformable()
        return fitted

    def _model_of(self, training: Training) -> Model:
        training.require_fittable()
        size_is_given = bool(training.scaling.area_exponent) or self.area_trend
        choice = ModelChoice(
            training,
            transform=self.transform,
            variogram=self.variogram,
            fitting=self.fitting,
            averaging=Averaging(self.resolution, self.ghosh),
            with_size=self.size_effect == "auto" and not size_is_given and not self._is_classical,
        )
        return replace(choice.model(), sets_aside_outliers=self.outliers == "auto" and not self._is_classical)


class Explained(NamedTuple):
    """Estimates, and the weight of each gauge (columns) in each of them, on the modelled scale."""

    estimates: Estimates
    weights: Floats


class _Chunk(NamedTuple):
    """Some `rows` of the targets, solved.

    gauges: those that each target uses, a row per target, or one row for all.
    solved: weights by member, target and such gauge; variances by member and target.
    """

    rows: slice
    targets: Catchments
    gauges: Integers
    solved: Solved


class FittedTopKriging(Fitted):
    """Estimates are the weighted mean of the model's members; their disagreement adds to the variance.

    shares, member_errors: each member's posterior weight, and its variance of a measurement.
    modelled: each gauge's scaled and transformed value.
    """

    def __init__(self, settings: TopKriging, training: Training, model: Model) -> None:
        self.settings = settings
        self.training = training
        self.model = model
        self.transform = model.transform
        self.degrees_of_freedom = model.degrees_of_freedom
        self.shares = np.array([member.weight for member in model.members])
        self.shares /= self.shares.sum()
        self.member_errors = np.array([member.error_variance for member in model.members])
        self.error_variance = float(self.shares @ self.member_errors)
        averaging = Averaging(settings.resolution, model.ghosh)
        self.regulariser = Regulariser([member.variogram for member in model.members], averaging)
        self.modelled = modelled_values(model.transform, training.values)
        self.describer = Describer(model.properties, training.observations)

        count = len(training.gauges)
        automatic = count if count <= GLOBAL_UP_TO else LOCAL_NEIGHBOURS
        self.neighbours = min(settings.neighbours or automatic, count)
        if self.neighbours < min(count, training.design.shape[1]):
            raise InputError(
                "{0} neighbours are too few for the trend. Use more, or fewer covariates.", self.neighbours
            )
        limits.require_within(self.neighbours, limits.DENSE_GAUGES, "neighbours per target", "Use fewer neighbours.")
        covariance_count = len(model.members) * count**2
        limits.require_within(covariance_count, limits.GAUGES**2, "covariances", "Fit the model to these gauges.")

    @property
    def is_local(self) -> bool:
        """Whether each target has neighbours of its own."""
        return self.neighbours < len(self.training.gauges)

    @cached_property
    def _screened(self) -> tuple[Floats, Screening | None]:
        """`covariances`, and the screening that they gave before the suspects' errors were raised."""
        gauges, traits = self.training.gauges, self.describer.gauges
        matrices = self.regulariser.among(gauges)
        step = max(1, _PAIRS_AT_ONCE // len(gauges))
        for start in range(0, len(gauges), step):
            monitor.checkpoint()
            rows = slice(start, start + step)
            if self.model.properties:
                matrices[:, rows] += self.model.effect_semivariances(traits.take(rows), traits)
            matrices[:, rows] *= -1
        diagonal = np.arange(len(gauges))
        matrices[:, diagonal, diagonal] = self.member_errors[:, None] + self._stated_errors
        if not self.model.sets_aside_outliers:
            return matrices, None
        screening = Screening(self._residuals_of_all(matrices), self.training.values, self.transform)
        matrices[:, diagonal, diagonal] += screening.added_errors
        return matrices, screening

    def _residuals_of_all(self, matrices: Floats) -> Residuals:
        return Residuals(
            self.training.gauges,
            values=self.modelled,  # as the likelihood saw them
            design=self.training.design,
            blocks=self._blocks,
            covariances=[np.tensordot(self.shares, matrices[:, block[:, None], block], 1) for block in self._blocks],
        )

    @property
    def covariances(self) -> Floats:
        """Per member, the kriging matrix C: −Γ among the gauges, with their error variances on the diagonal."""
        return self._screened[0]

    @property
    def mean_covariance(self) -> Floats:
        """The members' weighted mean of C."""
        return np.tensordot(self.shares, self.covariances, 1)

    @property
    def screening(self) -> Screening | None:
        """Of the gauges, if the model sets outliers aside."""
        return self._screened[1] if self.model.sets_aside_outliers else None

    @property
    def suspects(self) -> Mask:
        """The gauges that are set aside, since they contradict the others."""
        return super().suspects if self.screening is None else self.screening.residuals.set_aside

    def require_transformable(self) -> None:
        """Raise if the transform cannot take the value of a gauge that is not set aside."""
        values = self.training.values
        if not self.transform.takes(values).all():
            self.transform.check(values[~self.suspects], self.training.gauges.take(~self.suspects).names)

    @cached_property
    def _residuals(self) -> Residuals:
        return self._residuals_of_all(self.covariances) if self.screening is None else self.screening.residuals

    @property
    def regional_weight(self) -> float | None:
        """That of the model, if there are enough gauges for a local spread."""
        return self.model.regional_weight if len(self.modelled) > LOCAL_GAUGES else None

    def with_local_spread(self) -> FittedTopKriging:
        """The same, with the regional weight that suits these gauges in its model."""
        if len(self.modelled) <= LOCAL_GAUGES:
            return self
        model = replace(self.model, regional_weight=self._residuals.likeliest_regional_weight())
        local = copy(self)  # keeps the matrices
        local.model = model
        return local

    def local_spread(self, sites: Catchments) -> Floats:
        """By what factor variances at each of `sites` differ from those of the whole region."""
        weight = self.regional_weight
        return np.ones(len(sites)) if weight is None else self._residuals.spread_at(sites, weight)

    def _localised(self, sites: Catchments, moments: Moments) -> Moments:
        return moments.widened((self.local_spread(sites) - 1) * moments.variance, self._curvature)

    @cached_property
    def _stated_errors(self) -> Floats:
        return self.training.error_variances(self.transform)

    @cached_property
    def _equations(self) -> MemberSystems:
        design, limit = self.training.design, self.settings.weight_limit
        return MemberSystems(self.covariances, self.shares, design, self._blocks, limit)

    @property
    def systems(self) -> list[KrigingSystem]:
        """Per member, the equations with all gauges."""
        return self._equations.with_all_gauges

    @property
    def jitters(self) -> list[float]:
        """Per member, the variance that is added to every gauge to keep the equations sound."""
        return self._equations.jitters

    def traits_of(self, targets: Catchments, covariates: Table | None) -> Traits:
        """The model's properties at `targets`."""
        return self.describer.traits(targets, named_columns(covariates, targets.labels, self.model.covariates))

    def weights(self, targets: CatchmentsLike, covariates: Table | None = None) -> Floats:
        """The weight of each gauge (columns) in each target's estimate, on the modelled scale."""
        catchments = self.catchments_of(targets)
        weights = np.zeros((len(catchments), len(self.modelled)))
        for chunk in self._solved_chunks(catchments, covariates):
            self._put_weights(chunk, weights)
        return weights

    def explain(self, targets: CatchmentsLike, covariates: Table | None = None) -> Explained:
        """`predict` and `weights` from one solution of the equations."""
        catchments = self.catchments_of(targets)
        weights = np.zeros((len(catchments), len(self.modelled)))
        return Explained(self._of_truth(catchments, self._predict(catchments, covariates, weights)), weights)

    def coefficients(self) -> list[Coefficient]:
        """The slopes on the covariates. A variogram alone gives the intercept no standard error.

        That of a shrunk covariate is its `Influence.slope`. One of categories has none.
        """
        trend = self._equations.trend(self._without_suspects(self.modelled))
        intercept, *linear = self.training.trend.coefficients(trend.slopes, trend.covariance)
        slopes = {influence.name: influence.slope for influence in self.influences if influence.slope is not None}
        shrunk = [slopes[name] for name in self.model.covariates if name in slopes]
        return [replace(intercept, std_error=math.nan), *shrunk, *linear]

    @cached_property
    def influences(self) -> list[Influence]:
        """What each of the model's properties does to the value, with the size first."""
        if not self.model.properties:
            return []
        return influences_of(self.model, self.describer, self._equations, self.kriged_values)

    def effects_at_gauges(self) -> Floats:
        """What the properties add to each gauge's modelled value: K·Q·z, averaged over the members."""
        effects_at_gauges = np.zeros(len(self.modelled))
        for member, effects in enumerate(self.model.member_effects if self.model.properties else ()):
            for block, precision in zip(self._blocks, self._equations.precisions_by_block[member]):
                traits, values = self.describer.gauges.take(block), self.kriged_values[member, block]
                of_member = effects.covariances(traits, traits) @ (precision @ (values - values.mean()))
                effects_at_gauges[block] += self.shares[member] * of_member
        return effects_at_gauges

    def size_effects(self, catchments: Catchments, within: Floats | None = None) -> Floats:
        """By how much the transform alone raises the modelled value of each catchment (columns), per member (rows).

        Values average along the river, but their transforms do not. The transform of a mean exceeds the
        mean transform by κ/2 times the variance inside the catchment, where κ is the transform's
        curvature. That variance is γ̄(A, A) − nugget / |A|, up to a constant. `within` is γ̄(A, A), if known.
        """
        within = self.regulariser.within(catchments) if within is None else within
        curvature = self._curvature if self.model.mean_preserving else 0.0
        return curvature / 2 * (within - self.regulariser.nuggets[:, None] / catchments.area_km2)

    @property
    def _curvature(self) -> float:
        """At a typical value, which no outlier may sway if the model guards against them."""
        typical = np.median(self.modelled) if self.model.sets_aside_outliers else self.modelled.mean()
        return self.transform.curvature(float(typical))

    def _without_suspects(self, values: Floats) -> Floats:
        """With the median for each suspect (last axis), so that not even the trace of a weight can matter."""
        return np.where(self.suspects, np.median(values, axis=-1, keepdims=True), values)

    @cached_property
    def kriged_values(self) -> Floats:
        """What is kriged: a row per member and a column per gauge."""
        return self._without_suspects(self.modelled - self.size_effects(self.training.gauges))

    def _weighted_values(self, gauges: Integers, weights: Floats) -> Floats:
        """Σ λ·z by member and target, with the arguments of a `_Chunk`. It is taken about the mean, for precision."""
        centre = self.kriged_values.mean()
        return centre + (weights * (self.kriged_values[:, gauges] - centre)).sum(axis=-1)

    def _put_weights(self, chunk: _Chunk, all_weights: Floats) -> None:
        mean_weights = np.tensordot(self.shares, chunk.solved.weights, 1)
        np.put_along_axis(all_weights[chunk.rows], chunk.gauges, mean_weights, axis=1)

    def _predict(self, targets: Catchments, covariates: Table | None, all_weights: Floats | None = None) -> Moments:
        """If `all_weights`, targets by gauges, are given, they are filled in on the way."""
        mean, variance = np.empty(len(targets)), np.empty(len(targets))
        for chunk in self._solved_chunks(targets, covariates):
            means = self._weighted_values(chunk.gauges, chunk.solved.weights) + self.size_effects(chunk.targets)
            mean[chunk.rows], variance[chunk.rows] = self._target_moments(chunk.targets, means, chunk.solved.variance)
            if all_weights is not None:
                self._put_weights(chunk, all_weights)
        return Moments(mean, variance)

    def estimates_from(self, sites: Catchments, kriged: Floats, variances: Floats, within: Floats) -> Estimates:
        """From Σ λ·z, its variance and γ̄(A, A), each by member and site. The sites' shapes play no part."""
        return self._of_truth(sites, self._target_moments(sites, kriged + self.size_effects(sites, within), variances))

    def _target_moments(self, targets: Catchments, means: Floats, variances: Floats) -> Moments:
        """The mixture of the members' `means` and `variances`, with a bound on the nugget of tiny targets.

        Below the smallest gauge's area A₀, the nugget adds v = nugget·(1/|A| − 1/A₀). But white noise
        averages in the values themselves, so on the modelled scale it counts as v′ = ln(1 + κ²·v) / κ²,
        and lowers the location by κ·v′/2. Taken as v itself, it would give a tiny target an astronomical mean.
        """
        curvature = self._curvature
        if not curvature:
            return mixture_moments(self.shares, means, variances)
        beyond_gauges = np.maximum(1 / targets.area_km2 - 1 / self.training.gauges.area_km2.min(), 0)
        excess = np.outer(self.regulariser.nuggets, beyond_gauges)
        if self.model.mean_preserving:  # take v out of the size effect too
            means = means + curvature / 2 * excess
        mean, variance = mixture_moments(self.shares, means, variances - excess)
        bounded = np.log1p(curvature**2 * (self.shares @ excess)) / curvature**2
        return Moments(mean - curvature / 2 * bounded, variance + bounded)

    def _leave_one_out(self) -> Moments:
        values = self.kriged_values
        if not self.is_local and self.settings.weight_limit is None:
            by_member = [system.leave_one_out(row) for system, row in zip(self.systems, values)]
            means = np.array([moments.mean for moments in by_member])
            variances = np.array([moments.variance for moments in by_member])
        else:
            each, others = np.arange(len(self.modelled)), self._search.nearest_others(self.neighbours)
            cross = self.covariances[:, each[:, None], others]
            solved = self._equations.solve_locally(others, cross, self.training.design)
            means = self._weighted_values(others, solved.weights)
            variances = solved.variance + self.covariances[:, each, each]
        mean, variance = mixture_moments(self.shares, means + self.size_effects(self.training.gauges), variances)
        if self.screening is not None:
            variance = variance - self.screening.added_errors
        if self.regional_weight is None:
            return Moments(mean, variance)
        spread = self._residuals.spread_at_gauges(self.regional_weight)
        return Moments(mean, variance).widened((spread - 1) * (variance - self._stated_errors), self._curvature)

    def _solved_chunks(self, targets: Catchments, covariates: Table | None) -> Iterator[_Chunk]:
        """As many targets at a time as keep their weights within a few tens of megabytes."""
        design, traits = self.design_of(targets, covariates), self.traits_of(targets, covariates)
        step = max(16, 600_000 // (self.neighbours * min(len(self.shares), 8)))
        for start in range(0, len(targets), step):
            monitor.checkpoint(start / len(targets))
            rows = slice(start, start + step)
            some = targets if len(targets) <= step else targets.take(rows)
            if self.is_local:
                near = self._search.nearest(some, self.neighbours)
                cross = -self._semivariances_with(near, some, traits.take(rows))
                yield _Chunk(rows, some, near, self._equations.solve_locally(near, cross, design[rows]))
            else:
                cross, all_gauges = -self.semivariances(some, traits.take(rows)), np.arange(len(self.modelled))[None]
                yield _Chunk(rows, some, all_gauges, self._equations.solve_globally(cross, design[rows]))

    def semivariances(self, targets: Catchments, traits: Traits) -> Floats:
        """Γ by member, target and gauge."""
        semivariances = self.regulariser.between(targets, self.training.gauges)
        if self.model.properties:
            semivariances += self.model.effect_semivariances(traits, self.describer.gauges)
        return semivariances

    def _semivariances_with(self, near: Integers, targets: Catchments, traits: Traits) -> Floats:
        """The same with each target's own gauges, which are its row of `near`."""
        each = np.arange(len(targets))
        pairs = self.regulariser.pairs(targets, self.training.gauges, np.repeat(each, near.shape[1]), near.ravel())
        semivariances = pairs.reshape(-1, *near.shape)
        if self.model.properties:
            of_effects = self.model.effect_semivariances(traits.take(each[:, None]), self.describer.gauges.take(near))
            semivariances += of_effects[:, :, 0]
        return semivariances

    @cached_property
    def _search(self) -> NeighbourSearch:
        return NeighbourSearch(self.training.gauges)

    @cached_property
    def _blocks(self) -> list[Integers]:
        """Groups of neighbouring gauges whose matrices are small enough to factorise."""
        centroids = self.training.gauges.centroids
        return split_into_blocks(centroids, GLOBAL_UP_TO if len(centroids) <= GLOBAL_UP_TO else GLOBAL_UP_TO // 2)
