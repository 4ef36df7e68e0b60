"""The linear trend on covariates."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats, first
from ..columns import Covariates, as_texts, is_text
from ..errors import InputError
from ..translation import listing
from ..variogram.properties import SIZE, common_categories

LOG_AREA = SIZE


@dataclass(frozen=True)
class Coefficient:
    """A trend coefficient on the modelled scale, per unit of its covariate."""

    name: str
    value: float
    std_error: float

    @property
    def t_value(self) -> float:
        """The coefficient in standard errors."""
        return self.value / self.std_error if self.std_error > 0 else math.nan


@dataclass(frozen=True, eq=False)
class Trend:
    """An intercept and covariates, each standardised by its mean and its standard deviation at the gauges.

    A covariate of texts has a term such as 'geology=karst' for each of its common categories but the first. That
    term is 1 in the category and else 0, and `indicators` has its covariate and its category.
    """

    names: tuple[str, ...]
    means: Floats
    spreads: Floats
    indicators: Mapping[str, tuple[str, str]] = field(default_factory=dict)

    @property
    def has_area(self) -> bool:
        """Whether ln(area) is a term."""
        return LOG_AREA in self.names

    @property
    def covariates(self) -> tuple[str, ...]:
        """The names of those that the terms are made of."""
        sources = (self.indicators[name][0] if name in self.indicators else name for name in self.names)
        return tuple(name for name in dict.fromkeys(sources) if name != LOG_AREA)

    @classmethod
    def of(cls, covariates: Covariates, area_km2: Floats, gauges: Sequence[str], area_trend: bool) -> Trend:
        """The trend for the gauges with these names and areas, once it is sure that they can determine it."""
        terms: list[str] = []
        indicators: dict[str, tuple[str, str]] = {}
        for name, values in covariates.items():
            of_categories = _indicators(name, values) if is_text(values) else {}
            indicators |= of_categories
            terms += list(of_categories) or [name]
        names = (*terms, LOG_AREA) if area_trend else tuple(terms)
        raw = _raw_columns(names, _with_indicators(covariates, indicators), area_km2, gauges)
        if names and len(gauges) < len(names) + 3:
            raise InputError(
                "{0} gauges are too few for a trend on {1}; it needs {2}. Use fewer covariates.",
                len(gauges),
                listing(names),
                len(names) + 3,
            )
        trend = cls(names, raw.mean(axis=0), raw.std(axis=0), indicators)
        for column in range(len(names)):
            trend._require_news_in(column, raw)
        return trend

    def _require_news_in(self, column: int, raw: Floats) -> None:
        """Raise if a covariate is constant, or if a regression on those before it leaves nothing of it."""
        name, so_far = self.names[column], slice(column + 1)
        if self.spreads[column] <= 1e-9 * abs(self.means[column]):
            raise InputError("The covariate '{0}' is the same at all gauges. Leave it out.", name)
        if column:
            standardised = (raw[:, so_far] - self.means[so_far]) / self.spreads[so_far]
            earlier, this = standardised[:, :-1], standardised[:, -1]
            slopes = np.linalg.lstsq(earlier, this, rcond=None)[0]
            if (this - earlier @ slopes).std() < 1e-4:
                others = listing(other for other, slope in zip(self.names, slopes) if abs(slope) > 1e-3)
                raise InputError("The covariate '{0}' is collinear with {1}. Leave one of them out.", name, others)

    def design(self, covariates: Covariates | None, area_km2: Floats, sites: Sequence[str]) -> Floats:
        """A row for each of the named `sites`: 1, then (covariate − mean) / spread for each covariate."""
        columns = _with_indicators(covariates or {}, self.indicators)
        standardised = (_raw_columns(self.names, columns, area_km2, sites) - self.means) / self.spreads
        return np.column_stack([np.ones(len(sites)), standardised])

    def coefficients(self, values: Floats, covariance: Floats) -> list[Coefficient]:
        """The coefficients β of the design's columns, with their `covariance`, as those of the raw covariates.

        A slope is βⱼ / spreadⱼ, and the intercept β₀ − Σ βⱼ·meanⱼ / spreadⱼ. That is T·β, with the covariance T·V·Tᵀ.
        """
        to_raw = np.diag(np.append(1.0, 1 / self.spreads))
        to_raw[0, 1:] = -self.means / self.spreads
        std_errors = np.sqrt(np.maximum(np.diag(to_raw @ covariance @ to_raw.T), 0))
        return [
            Coefficient(name, float(value), float(std_error))
            for name, value, std_error in zip(("intercept", *self.names), to_raw @ values, std_errors)
        ]


def _indicators(name: str, texts: Floats) -> dict[str, tuple[str, str]]:
    others = common_categories(texts)[1:]
    if not others:
        raise InputError("The covariate '{0}' has no two categories of 3 gauges or more. Leave it out.", name)
    return {f"{name}={category}": (name, category) for category in others}


def _with_indicators(covariates: Covariates, indicators: Mapping[str, tuple[str, str]]) -> Covariates:
    texts = {name: as_texts(covariates[name]) for name, _ in indicators.values() if name in covariates}
    ones = {term: 1.0 * (texts[name] == category) for term, (name, category) in indicators.items() if name in texts}
    return {**covariates, **ones}


def _raw_columns(names: Sequence[str], covariates: Covariates, area_km2: Floats, sites: Sequence[str]) -> Floats:
    """A row per site and a column per name. Raises if a value is missing."""
    available = dict(covariates) | {LOG_AREA: np.log(area_km2)}
    raw = np.empty((len(sites), len(names)))
    for column, name in enumerate(names):
        if name not in available or len(available[name]) != len(sites):
            raise InputError("The covariate '{0}' is needed for every catchment, gauged or not.", name)
        if is_text(available[name]):
            raise InputError("The covariate '{0}' has numbers at the gauges, but text here.", name)
        raw[:, column] = available[name]
        missing = ~np.isfinite(raw[:, column])
        if missing.any():
            raise InputError(
                "Catchment '{0}' has no value of the covariate '{1}'. Fill it in, or leave the covariate out.",
                sites[first(missing)],
                name,
            )
    return raw
