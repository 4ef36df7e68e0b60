"""Predictive distributions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import special

from ..errors import InputError
from ..variogram.transforms import Transform

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(21)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


def t_quantile(freedom: float | np.ndarray, probability: float | np.ndarray) -> np.ndarray:
    """Student's t, which is the normal distribution at infinite freedom."""
    return special.stdtrit(np.minimum(freedom, 1e7), probability)


@dataclass(frozen=True, eq=False)
class Estimates:
    """For each target, factor · transform⁻¹(location + scale · t), with Student's t.

    >>> lower, upper = Estimates(np.array([10.0]), np.array([2.0])).interval(0.9)
    >>> round(float(upper[0]), 2)
    13.29
    """

    location: np.ndarray
    scale: np.ndarray
    degrees_of_freedom: float = math.inf
    transform: Transform = field(default_factory=Transform)
    factor: np.ndarray | float = 1.0

    @classmethod
    def joined(cls, parts: Sequence[Estimates]) -> Estimates:
        """Chunks from one fitted model, end to end."""
        return replace(
            parts[0],
            location=np.concatenate([part.location for part in parts]),
            scale=np.concatenate([part.scale for part in parts]),
            factor=np.concatenate([part.factor * np.ones(len(part)) for part in parts]),
        )

    def __len__(self) -> int:
        return len(self.location)

    @cached_property
    def spread(self) -> np.ndarray:
        """The standard deviation on the modelled scale."""
        freedom = min(max(self.degrees_of_freedom, 3.0), 1e15)
        return self.scale * math.sqrt(freedom / (freedom - 2))

    @cached_property
    def _moments(self) -> tuple[np.ndarray, np.ndarray]:
        if self.transform.is_identity:
            return self.location, self.spread
        # An exponentiated t has no mean, so moments come from the normal of the same variance.
        values = self.transform.inverse(self.location[:, None] + self.spread[:, None] * _NODES)
        mean = (values * _WEIGHTS).sum(axis=1)
        if not self.transform.has_mean:
            low, middle, high = (self.transform.inverse(self.location + step * self.spread) for step in (-1, 0, 1))
            return middle, (high - low) / 2
        return mean, np.sqrt(((values - mean[:, None]) ** 2 * _WEIGHTS).sum(axis=1))

    @property
    def value(self) -> np.ndarray:
        """The expected value."""
        return self._moments[0] * self.factor

    @property
    def std_dev(self) -> np.ndarray:
        """The standard deviation, in the unit of the values."""
        return self._moments[1] * self.factor

    def quantile(self, probability: float) -> np.ndarray:
        """The value that the truth stays below with `probability`."""
        shift = t_quantile(self.degrees_of_freedom, probability)
        return self.transform.inverse(self.location + self.scale * shift) * self.factor

    def interval(self, level: float = 0.9) -> tuple[np.ndarray, np.ndarray]:
        """The central interval that holds the truth with probability `level`."""
        if not 0 < level < 1:
            raise InputError("The level of an interval must lie between 0 and 100 %, not at {0:g} %.", 100 * level)
        return self.quantile(0.5 - level / 2), self.quantile(0.5 + level / 2)

    def _miss(self, observed: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.nan_to_num(self.transform.forward(observed / self.factor), nan=-1e9, neginf=-1e9) - self.location

    def z_score(self, observed: np.ndarray) -> np.ndarray:
        """Observed minus estimated, in standard deviations, on the modelled scale."""
        return self._miss(observed) / np.maximum(self.spread, 1e-150)

    def probability_below(self, observed: np.ndarray) -> np.ndarray:
        """The predictive distribution function at `observed`."""
        return special.stdtr(min(self.degrees_of_freedom, 1e7), self._miss(observed) / np.maximum(self.scale, 1e-150))

    def crps(self, observed: np.ndarray) -> np.ndarray:
        """The continuous ranked probability score: twice the mean pinball loss over all quantiles."""
        probabilities = (np.arange(100) + 0.5) / 100
        shifts = t_quantile(self.degrees_of_freedom, probabilities)[:, None]
        quantiles = self.transform.inverse(self.location + self.scale * shifts) * self.factor
        return 2 * ((quantiles - observed) * ((observed < quantiles) - probabilities[:, None])).mean(axis=0)
