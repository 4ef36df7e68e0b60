"""The parameters of a variogram with `Effects`, as one vector with a normal prior.

Variances are shares of that of the gauges' modelled values, and stand in the vector as logarithms. So nothing here
depends on a unit or a region. Each shape parameter of the variogram is the logit of its place between its bounds.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from ..arrays import Floats
from .effects import Effects
from .search_space import SearchSpace


class _Prior(NamedTuple):
    """Of some entries: their means, the standard deviation of each, and that of a shift which they all share."""

    means: list[float]
    own: float
    shared: float = 0.0

    @property
    def covariance(self) -> Floats:
        return self.own**2 * np.eye(len(self.means)) + self.shared**2


class Parameters(NamedTuple):
    """The point variogram's shape, its mean semivariance, the nugget at a typical area, and a gauge's error."""

    shape: Floats
    sill: float
    nugget: float
    error: float
    effects: Effects


@dataclass(frozen=True)
class Layout:
    """The vector for a `space` of variograms and some properties: first the size if it `has_size`, then covariates.

    curved: whether the effects are more than straight lines.
    """

    space: SearchSpace
    has_size: bool
    covariate_count: int
    curved: bool

    @cached_property
    def _priors(self) -> list[tuple[str, _Prior]]:
        """In the vector's order.

        Covariates share what they may explain, so more of them are each shrunk more. The shared shifts let
        the data say that all are weak, or all strong.
        """
        size, count = int(self.has_size), self.covariate_count
        sharing = math.log(max(count, 1))
        priors = [
            ("shape", _Prior([0.0] * len(self.space.bounds()), 1.5)),
            ("sill", _Prior([-1.0], 2.0)),
            ("nugget", _Prior([-4.0], 2.0)),
            ("error", _Prior([-4.5], 2.0)),
            ("slopes", _Prior([-4.0] * size, 2.0)),
            ("slopes", _Prior([-2.0 - sharing] * count, 2.0, shared=1.5)),
        ]
        if not self.curved:
            return priors
        return [
            *priors,
            ("drifts", _Prior([-8.0] * size, 1.5)),
            ("drifts", _Prior([-3.0 - sharing] * count, 1.0, shared=1.5)),
            ("drift_range", _Prior([math.log(self.space.extent_m)], 0.75)),
            ("similarity", _Prior([-2.5 if count else -4.5], 2.0)),
            ("lengths", _Prior([1.5 + sharing / 2 if count else 1.0] * (size + count), 1.0, shared=0.5)),
        ]

    @cached_property
    def mean(self) -> Floats:
        """The prior's."""
        return np.concatenate([prior.means for _, prior in self._priors])

    @cached_property
    def precision(self) -> Floats:
        """The inverse of the prior's covariance."""
        return np.linalg.inv(linalg.block_diag(*(prior.covariance for _, prior in self._priors if prior.means)))

    @cached_property
    def kinds(self) -> np.ndarray:
        """What each entry is, such as 'slopes'."""
        return np.array([kind for kind, prior in self._priors for _ in prior.means])

    def parameters(self, vector: Floats) -> Parameters:
        """What `vector` stands for."""

        def entries(kind: str) -> tuple[float, ...]:
            return tuple(np.exp(vector[self.kinds == kind]).tolist())

        effects = Effects(entries("slopes"))
        if self.curved:
            effects = Effects(
                slopes=entries("slopes"),
                drifts=entries("drifts"),
                drift_range_m=entries("drift_range")[0],
                similarity=entries("similarity")[0],
                lengths=entries("lengths"),
            )
        low, high = np.transpose(self.space.bounds())
        shape = low + (high - low) * special.expit(vector[self.kinds == "shape"])
        return Parameters(shape, entries("sill")[0], entries("nugget")[0], entries("error")[0], effects)
