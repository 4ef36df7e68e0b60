"""Predictive distributions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import special

from ..arrays import Floats, Selection
from ..errors import InputError
from ..variogram.transforms import Transform

#: Gauss-Hermite quadrature for the mean of a function of a standard normal variable.
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(21)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
#: With this many degrees of freedom, Student's t is the normal distribution, and SciPy still takes it.
_NEARLY_NORMAL = 1e7


def t_quantile(freedom: float | Floats, probability: float | Floats) -> Floats:
    """The quantile of Student's t, which is the normal distribution at infinite `freedom`."""
    return special.stdtrit(np.minimum(freedom, _NEARLY_NORMAL), probability)


@dataclass(frozen=True, eq=False)
class Estimates:
    """Each target's value is distributed as factor · transform⁻¹(location + scale · t), with Student's t.

    location, scale: one per target, on the modelled scale.
    factor: one per target or one for all, which undoes the `Scaling` by area.

    Every `observed` argument, and every result, has an entry per target, in the unit of the values.

    >>> lower, upper = Estimates(np.array([10.0]), np.array([2.0])).interval(0.9)
    >>> round(float(upper[0]), 2)
    13.29
    """

    location: Floats
    scale: Floats
    degrees_of_freedom: float = math.inf
    transform: Transform = field(default_factory=Transform)
    factor: Floats | float = 1.0

    @classmethod
    def joined(cls, parts: Sequence[Estimates]) -> Estimates:
        """Chunks from one fitted model, end to end."""
        return replace(
            parts[0],
            location=np.concatenate([part.location for part in parts]),
            scale=np.concatenate([part.scale for part in parts]),
            factor=np.concatenate([part.factor * np.ones(len(part)) for part in parts]),
        )

    def take(self, rows: Selection) -> Estimates:
        """Those of some targets."""
        factors = self.factor * np.ones(len(self))
        return replace(self, location=self.location[rows], scale=self.scale[rows], factor=factors[rows])

    def __len__(self) -> int:
        return len(self.location)

    @cached_property
    def spread(self) -> Floats:
        """The standard deviation on the modelled scale: scale·√(ν / (ν − 2)), with at least 3 degrees of freedom ν."""
        freedom = min(max(self.degrees_of_freedom, 3.0), 1e15)
        return self.scale * math.sqrt(freedom / (freedom - 2))

    @cached_property
    def _mean_and_std_dev(self) -> tuple[Floats, Floats]:
        """Of transform⁻¹(z). An exponentiated t has no mean, so z is taken as normal, with the same variance.

        Where a transform has no mean at all, they are the median, and half the range from −1 to +1 spread.
        """
        inverse = self.transform.inverse
        if self.transform.is_identity:
            return self.location, self.spread
        if not self.transform.has_mean:
            low, high = inverse(self.location - self.spread), inverse(self.location + self.spread)
            return inverse(self.location), (high - low) / 2
        values = inverse(self.location[:, None] + self.spread[:, None] * _NODES)
        mean = (values * _WEIGHTS).sum(axis=1)
        return mean, np.sqrt(((values - mean[:, None]) ** 2 * _WEIGHTS).sum(axis=1))

    @property
    def value(self) -> Floats:
        """The expected value, but at most the 95 % quantile. A mean above that says only how little is known."""
        return np.minimum(self._mean_and_std_dev[0] * self.factor, self.quantile(0.95))

    @property
    def std_dev(self) -> Floats:
        """The standard deviation."""
        return self._mean_and_std_dev[1] * self.factor

    @property
    def coefficient_of_variation(self) -> Floats:
        """std_dev / value, or NaN where the value is not above 0."""
        return self.std_dev / np.where(self.value > 0, self.value, np.nan)

    def quantile(self, probability: float) -> Floats:
        """The value that the truth stays below with `probability`."""
        return self.at(t_quantile(self.degrees_of_freedom, probability))

    def at(self, t: Floats) -> Floats:
        """The values at given numbers of Student's t, whose last axis broadcasts against the targets."""
        return self.transform.inverse(self.location + self.scale * t) * self.factor

    def interval(self, level: float = 0.9) -> tuple[Floats, Floats]:
        """The lower and the upper end of the central interval that holds the truth with probability `level`."""
        if not 0 < level < 1:
            raise InputError("The level of an interval must lie between 0 and 100 %, not at {0:g} %.", 100 * level)
        return self.quantile(0.5 - level / 2), self.quantile(0.5 + level / 2)

    def to_dict(self, level: float = 0.9) -> dict[str, Floats]:
        """The columns estimate, std_dev, lower and upper, as a frame takes them."""
        lower, upper = self.interval(level)
        return {"estimate": self.value, "std_dev": self.std_dev, "lower": lower, "upper": upper}

    def _modelled_error(self, observed: Floats) -> Floats:
        """z − location. An observation that the transform cannot take lies far below."""
        with np.errstate(divide="ignore", invalid="ignore"):
            modelled = self.transform.forward(observed / self.factor)
        return np.nan_to_num(modelled, nan=-1e9, neginf=-1e9) - self.location

    def z_score(self, observed: Floats) -> Floats:
        """Observed minus estimated, in standard deviations, on the modelled scale."""
        return self._modelled_error(observed) / np.maximum(self.spread, 1e-150)

    def probability_below(self, observed: Floats) -> Floats:
        """The predictive distribution function at `observed`."""
        t = self._modelled_error(observed) / np.maximum(self.scale, 1e-150)
        return special.stdtr(min(self.degrees_of_freedom, _NEARLY_NORMAL), t)

    def crps(self, observed: Floats) -> Floats:
        """The continuous ranked probability score, as twice the mean pinball loss of 100 quantiles.

        CRPS = 2·∫ (qₚ − y)·([y < qₚ] − p) dp over p from 0 to 1, for the observation y and the quantiles qₚ.
        """
        probabilities = ((np.arange(100) + 0.5) / 100)[:, None]
        quantiles = self.at(t_quantile(self.degrees_of_freedom, probabilities))
        pinball_losses = (quantiles - observed) * ((observed < quantiles) - probabilities)
        return 2 * pinball_losses.mean(axis=0)
