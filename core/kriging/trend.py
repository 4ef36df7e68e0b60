"""The linear trend on covariates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..translation import listing

Covariates = Mapping[str, np.ndarray]
LOG_AREA = "ln(area_km2)"


@dataclass(frozen=True)
class Coefficient:
    """A trend coefficient on the modelled scale, per unit of its covariate."""

    name: str
    value: float
    std_error: float

    @property
    def t_value(self) -> float:
        """The coefficient in standard errors."""
        return self.value / self.std_error if self.std_error > 0 else float("nan")


@dataclass(frozen=True, eq=False)
class Trend:
    """An intercept and standardised covariates."""

    names: tuple[str, ...]
    means: np.ndarray
    spreads: np.ndarray

    @classmethod
    def of(cls, covariates: Covariates, area_km2: np.ndarray, gauges: Sequence[str], area_trend: bool) -> Trend:
        """The trend for these gauges, once it is sure that they can determine it."""
        names = (*covariates, *([LOG_AREA] if area_trend else []))
        raw = cls(names, np.zeros(len(names)), np.ones(len(names))).design(covariates, area_km2, gauges)[:, 1:]
        if names and len(gauges) < len(names) + 3:
            raise InputError(
                "{0} gauges are too few for a trend on {1}; it needs {2}. Use fewer covariates.",
                *(len(gauges), listing(names), len(names) + 3),
            )
        trend = cls(names, raw.mean(axis=0), raw.std(axis=0))
        for index, name in enumerate(names):
            if trend.spreads[index] <= 1e-9 * abs(trend.means[index]):
                raise InputError("The covariate '{0}' is the same at all gauges. Leave it out.", name)
            columns = ((raw - trend.means)[:, : index + 1]) / trend.spreads[: index + 1]
            if index:
                slopes = np.linalg.lstsq(columns[:, :-1], columns[:, -1], rcond=None)[0]
                if (columns[:, -1] - columns[:, :-1] @ slopes).std() < 1e-4:
                    others = listing(other for other, slope in zip(names, slopes) if abs(slope) > 1e-3)
                    raise InputError("The covariate '{0}' is collinear with {1}. Leave one of them out.", name, others)
        return trend

    def design(self, covariates: Covariates | None, area_km2: np.ndarray, sites: Sequence[str]) -> np.ndarray:
        """A row per site: 1, then each covariate in standard deviations from the gauges' mean."""
        available = {**(covariates or {}), LOG_AREA: np.log(area_km2)}
        design = np.ones((len(sites), len(self.names) + 1))
        for column, name in enumerate(self.names):
            if name not in available or len(available[name]) != len(sites):
                raise InputError("The covariate '{0}' is needed for every catchment, gauged or not.", name)
            values = np.asarray(available[name], float)
            for index in np.flatnonzero(~np.isfinite(values))[:1]:
                raise InputError(
                    "Catchment '{0}' has no value of the covariate '{1}'. Fill it in, or leave the covariate out.",
                    sites[index],
                    name,
                )
            design[:, column + 1] = (values - self.means[column]) / self.spreads[column]
        return design

    def coefficients(self, values: np.ndarray, covariance: np.ndarray) -> list[Coefficient]:
        """Coefficients of the design's columns, turned into those of the raw covariates."""
        back = np.diag(np.append(1.0, 1 / self.spreads))
        back[0, 1:] = -self.means / self.spreads
        errors = np.sqrt(np.maximum(np.diag(back @ covariance @ back.T), 0))
        return [
            Coefficient(n, float(v), float(e)) for n, v, e in zip(("intercept", *self.names), back @ values, errors)
        ]
