"""Observations made ready for a model: scaled by area, with a trend, and under each transform."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Mask
from ..choices import VALUE_KINDS
from ..errors import InputError, require_choice
from ..support.catchments import Catchments
from ..variogram.likelihood import Response
from ..variogram.transforms import Transform, candidate_transforms
from .observations import Observations
from .trend import Trend

#: Values are normalised to a catchment of this size (Merz and Blöschl 2005).
REFERENCE_KM2 = 100.0


@dataclass(frozen=True)
class Scaling:
    """What a value is divided by before it is modelled, so that it no longer depends on the catchment's size."""

    value_kind: str = "specific"
    area_exponent: float = 0.0

    def factor(self, area_km2: Floats) -> Floats:
        """(area / 100 km²)^area_exponent (Skøien's thesis, equation 6.8), and times the area if values are totals.

        >>> Scaling("total", -0.5).factor(np.array([400.0])).tolist()
        [200.0]
        """
        require_choice("The kind of value", self.value_kind, VALUE_KINDS)
        return (area_km2 / REFERENCE_KM2) ** self.area_exponent * (area_km2 if self.value_kind == "total" else 1.0)


@dataclass(frozen=True, eq=False)
class Training:
    """`design` is the trend's matrix X, with a row per gauge and a column per term."""

    observations: Observations
    scaling: Scaling
    trend: Trend
    design: Floats

    @classmethod
    def of(
        cls, observations: Observations, scaling: Scaling, area_trend: bool = False, linear: bool = True
    ) -> Training:
        """The trend has the covariates if they are `linear`, and ln(area) with `area_trend`.

        Raises if the gauges cannot determine it.
        """
        gauges, covariates = observations.gauges, observations.covariates if linear else {}
        trend = Trend.of(covariates, gauges.area_km2, gauges.names, area_trend)
        return cls(observations, scaling, trend, trend.design(covariates, gauges.area_km2, gauges.names))

    def without(self, gauges: Mask) -> Training:
        """The same for the other gauges."""
        others = self.observations.take(np.flatnonzero(~gauges))
        return Training.of(others, self.scaling, self.trend.has_area, linear=bool(self.trend.covariates))

    @property
    def gauges(self) -> Catchments:
        """The gauged catchments."""
        return self.observations.gauges

    @property
    def values(self) -> Floats:
        """The scaled values."""
        return self.observations.values / self.scaling.factor(self.gauges.area_km2)

    def without_trend(self, values: Floats) -> Floats:
        """A value per gauge, less the trend that ordinary least squares fits to them."""
        return values - self.design @ np.linalg.lstsq(self.design, values, rcond=None)[0]

    def require_fittable(self) -> None:
        """Raise unless there are enough different values to fit a variance to."""
        if len(self.gauges) < 3:
            raise InputError(
                "Fitting needs at least 3 gauges with a value, not {0}. Add gauges, or give a model file.",
                len(self.gauges),
            )
        if np.abs(self.without_trend(self.values)).max() <= 1e-10 * np.abs(self.values).max():
            raise InputError(
                "All gauges have the same value, or a covariate repeats it, so the uncertainty cannot be estimated. "
                "Check the fields."
            )

    def transforms(self, choice: str) -> list[Transform]:
        """The transforms that `choice` allows for these values."""
        return candidate_transforms(choice, self.values, self.gauges.names)

    def error_variances(self, transform: Transform, of: Observations | None = None) -> Floats:
        """The stated errors of the gauges, or `of` others, as variances on the modelled scale.

        What all gauges share is left out, since it moves no weight.
        """
        observations = self.observations if of is None else of
        scaled = observations.divided_by(self.scaling.factor(observations.gauges.area_km2))
        if scaled.errors is None:
            return np.zeros(len(scaled))
        with np.errstate(all="ignore"):
            variances = np.nan_to_num(transform.error_variance(scaled.values, scaled.errors), posinf=0.0)
        return variances * (1 - (observations.error_correlation or 0.0))

    def responses(self, transforms: Sequence[Transform]) -> list[Response]:
        """The values under each transform, centred, as the likelihood needs them."""
        values, responses = self.values, []
        for transform in transforms:
            modelled = transform.forward(values)
            # Only a choice among transforms needs the Jacobian, which a root lacks at zero.
            log_jacobian = float(np.log(np.abs(transform.slope(values))).mean()) if len(transforms) > 1 else 0.0
            error_variances = None if self.observations.errors is None else self.error_variances(transform)
            responses.append(Response((modelled - modelled.mean())[:, None], log_jacobian, error_variances))
        return responses
