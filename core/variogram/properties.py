"""Catchment properties on a common scale: the size, numbers such as rainfall, and categories such as geology."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Integers
from ..columns import Covariate, as_texts, is_text
from ..errors import InputError

#: The name of the property that every catchment has.
SIZE = "ln(area_km2)"
#: A category, or a number, must be known at so many gauges to tell anything.
LEAST_GAUGES = 3
_MOST_CATEGORIES = 30
#: Above this skewness, a logarithm is tried.
_SKEWED = 0.5
_WITHOUT_END = 1e9


@dataclass(frozen=True)
class Property:
    """A number v becomes x = (v − centre) / spread or, with an `offset`, (ln(v + offset) − centre) / spread.

    Beyond `low` and `high`, x is held level. With `categories`, there is a column for each in place of x,
    which is 1 for a catchment of that category and else 0.

    >>> Property("rain", centre=900.0, spread=100.0).columns(np.array([1100.0])).tolist()
    [[2.0]]
    """

    name: str
    centre: float = 0.0
    spread: float = 1.0
    offset: float | None = None
    low: float = -_WITHOUT_END
    high: float = _WITHOUT_END
    categories: tuple[str, ...] = ()

    @property
    def width(self) -> int:
        """The number of its columns."""
        return len(self.categories) or 1

    def columns(self, values: Covariate) -> Floats:
        """A row per catchment, not yet held level. It is NaN for a missing value, and for another category."""
        if self.categories:
            is_of = as_texts(values)[:, None] == np.array(self.categories, object)
            return np.where(is_of.any(axis=1, keepdims=True), is_of, np.nan)
        if is_text(values):
            raise InputError("The covariate '{0}' has text, but the model was fitted to numbers.", self.name)
        numbers = np.where(np.isfinite(values), values, np.nan)
        if self.offset is not None:
            numbers = np.log(np.maximum(numbers + self.offset, 1e-300))
        return ((numbers - self.centre) / self.spread)[:, None]

    def numbers(self, x: Floats) -> Floats:
        """The v of some x."""
        unscaled = self.centre + self.spread * x
        numbers = unscaled if self.offset is None else np.exp(unscaled) - self.offset
        return np.where(np.abs(numbers) > 1e-12 * abs(self.offset or self.centre), numbers, 0.0)  # 0 stays 0


def owners_of_columns(properties: Sequence[Property]) -> Integers:
    """For the columns of all `properties` side by side, the position of the one that each belongs to."""
    return np.repeat(np.arange(len(properties)), [scale.width for scale in properties])


def size_property(area_km2: Floats) -> Property | None:
    """ln(area), held level beyond the gauged areas. None if they are all alike."""
    log_areas = np.log(area_km2)
    return _held_level(_standardised(SIZE, log_areas), log_areas, beyond=0.0) if log_areas.std() > 0.05 else None


def covariate_property(name: str, at_gauges: Covariate, straight: bool) -> Property | None:
    """The scale that suits a covariate, or None if it cannot tell the gauges apart.

    A number takes the logarithm if that makes it less skewed, and is held level from one standard deviation
    beyond the gauged range. A `straight` one does neither, so that it still averages along the river.
    """
    if is_text(at_gauges):
        categories = common_categories(at_gauges)
        return Property(name, categories=categories) if len(categories) > 1 else None
    known = at_gauges[np.isfinite(at_gauges)]
    if len(known) < LEAST_GAUGES or known.std() <= 1e-9 * abs(known.mean()):
        return None
    if straight:
        return _standardised(name, known)
    offset = 0.0 if known.min() > 0 else float(0.3 * (known.mean() - known.min()) - known.min())
    logarithms = np.log(known + offset)
    if _skewness(known) > max(_SKEWED, abs(_skewness(logarithms))):
        return _held_level(replace(_standardised(name, logarithms), offset=offset), known, beyond=1.0)
    return _held_level(_standardised(name, known), known, beyond=1.0)


def common_categories(texts: Covariate) -> tuple[str, ...]:
    """Those that enough gauges have, the most common first."""
    counts = Counter(text for text in texts.tolist() if text)
    common = sorted((text for text in counts if counts[text] >= LEAST_GAUGES), key=lambda text: (-counts[text], text))
    return tuple(common[:_MOST_CATEGORIES])


def _standardised(name: str, values: Floats) -> Property:
    return Property(name, float(values.mean()), float(values.std()))


def _held_level(scale: Property, at_gauges: Floats, beyond: float) -> Property:
    x = scale.columns(at_gauges)
    return replace(scale, low=float(x.min() - beyond), high=float(x.max() + beyond))


def _skewness(values: Floats) -> float:
    return float((((values - values.mean()) / values.std()) ** 3).mean())
