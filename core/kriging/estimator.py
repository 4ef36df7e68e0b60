"""The shape that all estimators share: fit, predict, leave one out."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Generic, TypeVar

import numpy as np

from ..arrays import Floats, Mask, first
from ..columns import Table, named_columns
from ..errors import InputError
from ..support.catchments import Catchments, CatchmentsLike
from ..variogram.transforms import Transform
from .estimates import Estimates
from .observations import Observations
from .system import Moments
from .training import Scaling, Training
from .trend import Coefficient

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class Fitted(ABC):
    """A model together with its gauges, ready to estimate."""

    training: Training
    transform: Transform
    degrees_of_freedom: float
    #: The variance of a measurement about the true value, beside any stated error.
    error_variance: float = 0.0

    @abstractmethod
    def _predict(self, targets: Catchments, covariates: Table | None) -> Moments:
        """Of each target's true value, on the modelled scale."""

    @abstractmethod
    def _leave_one_out(self) -> Moments:
        """Of each observation, from the others and with the parameters held."""

    def coefficients(self) -> list[Coefficient]:
        """The trend's coefficients, where the method has them."""
        return []

    def catchments_of(self, targets: CatchmentsLike) -> Catchments:
        """`targets` in the gauges' plane."""
        return Catchments.of(targets, like=self.training.gauges)

    def design_of(self, targets: Catchments, covariates: Table | None) -> Floats:
        """The trend's design matrix at `targets`. Columns of `covariates` that the trend lacks are passed over."""
        trend = self.training.trend
        return trend.design(
            named_columns(covariates, targets.labels, trend.covariates), targets.area_km2, targets.names
        )

    def predict(self, targets: CatchmentsLike, covariates: Table | None = None) -> Estimates:
        """The distribution of each target's true value. `covariates` has the gauges' covariates, for the targets."""
        catchments = self.catchments_of(targets)
        return self._of_truth(catchments, self._predict(catchments, covariates))

    def _of_truth(self, sites: Catchments, moments: Moments) -> Estimates:
        """With the local spread, and with the effects of sampling errors that have the variance v and correlate by ρ.

        All gauges share ρ·v, which no weights average out. And an unbiased value's transform is low by κ·v / 2.
        """
        mean, variance = self._localised(sites, moments)
        correlation = self.training.observations.error_correlation
        if correlation is not None:
            whole = float(np.median(self.training.error_variances(self.transform))) / (1 - correlation)
            curvature = self.transform.curvature(float(np.median(self.transform.forward(self.training.values))))
            mean, variance = mean + curvature / 2 * whole, variance + correlation * whole
        return self.estimates(sites, mean, variance)

    def predict_observations(self, held_out: Observations) -> Estimates:
        """The distribution of what other gauges would measure, their errors included."""
        gauges = self.catchments_of(held_out.gauges)
        mean, variance = self._predict(gauges, held_out.covariates)
        mean, variance = self._localised(gauges, Moments(mean, variance + self.error_variance))
        return self.estimates(gauges, mean, variance + self.training.error_variances(self.transform, held_out))

    def _localised(self, sites: Catchments, moments: Moments) -> Moments:
        """With the spread that holds around each of `sites`, if the method knows that."""
        return moments

    @property
    def suspects(self) -> Mask:
        """The gauges that are set aside, since they contradict the others."""
        return np.zeros(len(self.training.gauges), bool)

    @property
    def can_leave_one_out(self) -> bool:
        """Whether the other gauges still determine the trend."""
        return len(self.training.gauges) > self.training.design.shape[1]

    def leave_one_out(self) -> Estimates:
        """The distribution of each gauge's observation given the others, without refitting."""
        if not self.can_leave_one_out:
            raise InputError("Leaving a gauge out needs at least {0} gauges.", self.training.design.shape[1] + 1)
        mean, variance = self._leave_one_out()
        return self.estimates(self.training.gauges, mean, variance)

    def estimates(self, sites: Catchments, mean: Floats, variance: Floats) -> Estimates:
        """A `mean` and a `variance` per site, on the modelled scale, as distributions of values."""
        estimates = Estimates(
            location=mean,
            scale=np.sqrt(np.maximum(variance, 0)),
            degrees_of_freedom=self.degrees_of_freedom,
            transform=self.transform,
            factor=self.training.scaling.factor(sites.area_km2),
        )
        with np.errstate(over="ignore", invalid="ignore"):
            unbounded = ~np.isfinite(estimates.value + estimates.std_dev)
        if unbounded.any():
            name = sites.names[first(unbounded)]
            raise InputError("The estimate of '{0}' has no bounds. Check the values, and any model file.", name)
        return estimates


FittedType = TypeVar("FittedType", bound=Fitted, covariant=True)


@dataclass(frozen=True)
class Estimator(ABC, Generic[FittedType]):
    """The settings that every method takes.

    transform: 'auto', 'none', 'sqrt' or 'log'.
    value_kind: 'specific' for values per area, such as mm, or 'total' for such as m³/s.
    area_exponent: the value per area goes as area to this power; None estimates it.
    area_trend: whether ln(area) is a covariate.
    """

    transform: str = "auto"
    value_kind: str = "specific"
    area_exponent: float | None = 0.0
    area_trend: bool = False

    def fit(
        self,
        gauges: CatchmentsLike,
        values: ArrayLike,
        errors: ArrayLike | None = None,
        covariates: Table | None = None,
    ) -> FittedType:
        """Fit to a value at each of `gauges`, with optional standard `errors` in its unit, and named `covariates`."""
        return self.fit_to(Observations.of(gauges, values, errors, covariates))

    def fit_to(self, observations: Observations) -> FittedType:
        """`fit`, for observations that are already checked."""
        if self.area_exponent is not None:
            scaling = Scaling(self.value_kind, self.area_exponent)
            return self._fit(Training.of(observations, scaling, self.area_trend, self._has_linear_covariates))
        # The exponent is the slope of ln(value) on ln(area). The trend stays in the final model,
        # with a slope near zero, so that the exponent's uncertainty reaches the intervals.
        on_logarithms = replace(self, transform="log", area_exponent=0.0, area_trend=True)
        coefficients = on_logarithms.fit_to(observations).coefficients()
        if len(coefficients) < 2:
            raise InputError("This method cannot estimate an area exponent. Give one.")
        return replace(self, area_exponent=coefficients[-1].value, area_trend=True).fit_to(observations)

    @property
    def _has_linear_covariates(self) -> bool:
        """Whether covariates are terms of the trend."""
        return True

    @abstractmethod
    def _fit(self, training: Training) -> FittedType:
        """The method itself."""
