"""The shape that all estimators share, and the checking and scaling that they have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .. import limits
from ..choices import VALUE_KINDS
from ..errors import InputError, require_choice
from ..support.catchments import Catchments, CatchmentsLike
from ..variogram.reml import Response
from ..variogram.transforms import Transform, candidate_transforms
from .estimates import Estimates
from .trend import Coefficient, Covariates, Trend

#: Values are normalised to a catchment of this size (Merz and Blöschl 2005).
REFERENCE_KM2 = 100.0


@dataclass(frozen=True, eq=False)
class Observations:
    """Gauged catchments with their values, standard errors and covariates."""

    gauges: Catchments
    values: np.ndarray
    errors: np.ndarray | None = None
    covariates: Covariates = field(default_factory=dict)

    @classmethod
    def of(
        cls, gauges: CatchmentsLike, values: Any, errors: Any = None, covariates: Covariates | None = None
    ) -> Observations:
        """Check and convert what a caller gave."""
        catchments = Catchments.of(gauges)
        limits.require_gauges(len(catchments))
        columns = [np.asarray(one, float) for one in (values, *([] if errors is None else [errors]))]
        extra = {name: np.asarray(column, float) for name, column in (covariates or {}).items()}
        if any(column.shape != (len(catchments),) for column in (*columns, *extra.values())):
            raise InputError(
                "There must be one value, error and covariate for each of the {0} gauges.", len(catchments)
            )
        for index in np.flatnonzero(~(np.abs(columns[0]) < 1e30))[:1]:
            raise InputError("Gauge '{0}' has no usable value. Give it one, or leave it out.", catchments.names[index])
        if errors is not None:
            for index in np.flatnonzero(~((columns[1] >= 0) & (columns[1] < 1e30)))[:1]:
                raise InputError(
                    "Gauge '{0}' has a missing or negative standard error. Give it one; 0 means none.",
                    catchments.names[index],
                )
        return cls(catchments, columns[0], None if errors is None else columns[1], extra)

    def __len__(self) -> int:
        return len(self.values)

    def take(self, indices: np.ndarray) -> Observations:
        """The gauges at `indices`."""
        errors = None if self.errors is None else self.errors[indices]
        covariates = {name: column[indices] for name, column in self.covariates.items()}
        return Observations(self.gauges.take(indices), self.values[indices], errors, covariates)


@dataclass(frozen=True)
class Scaling:
    """What a value is divided by before it is modelled: its area if total, and (area / 100 km²)^exponent."""

    value_kind: str = "specific"
    area_exponent: float = 0.0

    def factor(self, area_km2: np.ndarray) -> np.ndarray:
        """The divisor for each area."""
        require_choice("The kind of value", self.value_kind, VALUE_KINDS)
        return (area_km2 / REFERENCE_KM2) ** self.area_exponent * (area_km2 if self.value_kind == "total" else 1.0)


@dataclass(frozen=True, eq=False)
class Training:
    """Observations made ready for a model: scaled, with their trend's design matrix."""

    observations: Observations
    scaling: Scaling
    trend: Trend
    design: np.ndarray

    @classmethod
    def of(cls, observations: Observations, scaling: Scaling, area_trend: bool = False) -> Training:
        """Raises if the gauges cannot determine the trend."""
        gauges = observations.gauges
        trend = Trend.of(observations.covariates, gauges.area_km2, gauges.names, area_trend)
        return cls(observations, scaling, trend, trend.design(observations.covariates, gauges.area_km2, gauges.names))

    @property
    def gauges(self) -> Catchments:
        """The gauged catchments."""
        return self.observations.gauges

    @property
    def values(self) -> np.ndarray:
        """The scaled values."""
        return self.observations.values / self.scaling.factor(self.gauges.area_km2)

    def require_fittable(self) -> None:
        """Raise unless there are enough different values to fit a variance to."""
        if len(self.gauges) < 3:
            raise InputError(
                "Fitting needs at least 3 gauges with a value, not {0}. Add gauges, or give a model file.",
                len(self.gauges),
            )
        residuals = self.values - self.design @ np.linalg.lstsq(self.design, self.values, rcond=None)[0]
        if np.abs(residuals).max() <= 1e-10 * np.abs(self.values).max():
            raise InputError(
                "All gauges have the same value, or a covariate repeats it, so the uncertainty cannot be estimated. "
                "Check the fields."
            )

    def transforms(self, choice: str) -> list[Transform]:
        """The transforms that `choice` allows for these values."""
        return candidate_transforms(choice, self.values, self.gauges.names)

    def error_variances(self, transform: Transform, of: Observations | None = None) -> np.ndarray:
        """The stated errors of the gauges, or `of` others, as variances on the modelled scale."""
        source = self.observations if of is None else of
        if source.errors is None:
            return np.zeros(len(source))
        factor = self.scaling.factor(source.gauges.area_km2)
        with np.errstate(all="ignore"):
            return np.nan_to_num(transform.error_variance(source.values / factor, source.errors / factor), posinf=0.0)

    def responses(self, transforms: Sequence[Transform]) -> list[Response]:
        """The values under each transform, as the likelihood needs them."""
        values = self.values
        return [
            Response(
                (transform.forward(values) - transform.forward(values).mean())[:, None],
                float(np.log(np.abs(transform.slope(values))).mean()) if len(transforms) > 1 else 0.0,
                None if self.observations.errors is None else self.error_variances(transform),
            )
            for transform in transforms
        ]


class Fitted(ABC):
    """A model together with its gauges, ready to estimate."""

    training: Training
    transform: Transform
    degrees_of_freedom: float
    #: The variance of a measurement about the true value, beside any stated error.
    error_variance: float = 0.0

    @abstractmethod
    def _predict(self, targets: Catchments, design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Mean and variance of each target's true value, on the modelled scale."""

    @abstractmethod
    def _leave_one_out(self) -> tuple[np.ndarray, np.ndarray]:
        """Mean and variance of each observation, from the others and with the parameters held."""

    def coefficients(self) -> list[Coefficient]:
        """The trend's coefficients, where the method has them."""
        return []

    def design_of(self, targets: Catchments, covariates: Covariates | None) -> np.ndarray:
        """The trend's design matrix at `targets`."""
        return self.training.trend.design(covariates, targets.area_km2, targets.names)

    def predict(self, targets: CatchmentsLike, covariates: Covariates | None = None) -> Estimates:
        """The distribution of each target's true value."""
        catchments = Catchments.of(targets)
        return self.estimates(catchments, *self._predict(catchments, self.design_of(catchments, covariates)))

    def predict_observations(self, held_out: Observations) -> Estimates:
        """The distribution of what other gauges would measure, their errors included."""
        mean, variance = self._predict(held_out.gauges, self.design_of(held_out.gauges, held_out.covariates))
        errors = self.error_variance + self.training.error_variances(self.transform, held_out)
        return self.estimates(held_out.gauges, mean, variance + errors)

    def leave_one_out(self) -> Estimates:
        """The distribution of each gauge's observation given the others, without refitting."""
        if len(self.training.gauges) <= self.training.design.shape[1]:
            raise InputError("Leaving a gauge out needs at least {0} gauges.", self.training.design.shape[1] + 1)
        return self.estimates(self.training.gauges, *self._leave_one_out())

    def estimates(self, sites: Catchments, mean: np.ndarray, variance: np.ndarray) -> Estimates:
        """Means and variances on the modelled scale, as distributions of values."""
        factor = self.training.scaling.factor(sites.area_km2)
        result = Estimates(mean, np.sqrt(np.maximum(variance, 0)), self.degrees_of_freedom, self.transform, factor)
        with np.errstate(over="ignore", invalid="ignore"):
            usable = np.isfinite(result.value + result.std_dev)
        for index in np.flatnonzero(~usable)[:1]:
            raise InputError(
                "The estimate of '{0}' has no bounds. Check the values, and any model file.", sites.names[index]
            )
        return result


@dataclass(frozen=True)
class Estimator(ABC):
    """Settings that every method takes. A specific value goes as area^`area_exponent`; None estimates that."""

    transform: str = "auto"
    value_kind: str = "specific"
    area_exponent: float | None = 0.0
    area_trend: bool = False

    def fit(self, gauges: CatchmentsLike, values: Any, errors: Any = None, covariates: Covariates | None = None) -> Any:
        """Fit to `values` at `gauges`, with optional standard `errors` and named `covariates`."""
        return self.fit_to(Observations.of(gauges, values, errors, covariates))

    def fit_to(self, observations: Observations) -> Any:
        """`fit`, for observations that are already checked."""
        if self.area_exponent is not None:
            return self._fit(Training.of(observations, Scaling(self.value_kind, self.area_exponent), self.area_trend))
        # The exponent is the slope of ln(value) on ln(area). The trend stays in the final model,
        # with a slope near zero, so that the exponent's uncertainty reaches the intervals.
        slopes = replace(self, transform="log", area_exponent=0.0, area_trend=True).fit_to(observations).coefficients()
        if len(slopes) < 2:
            raise InputError("This method cannot estimate an area exponent. Give one.")
        return replace(self, area_exponent=slopes[-1].value, area_trend=True).fit_to(observations)

    @abstractmethod
    def _fit(self, training: Training) -> Fitted:
        """The method itself."""
