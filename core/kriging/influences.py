"""What each property does to the value, as far as the gauges tell.

A property is set to a low and to a high value in a sample of the gauged catchments, with all else as it is. The mean
change of the random function f of `effects` is linear in f, so it has the posterior mean kᵀQz and the variance
k₀ − kᵀQk. Here k is its covariance with the gauges, k₀ its own variance, and Q the precision of `system`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .. import monitor
from ..arrays import Floats
from ..variogram.effects import Traits
from ..variogram.model import Model
from ..variogram.properties import SIZE, Property
from .describing import Describer
from .member_systems import MemberSystems
from .mixtures import mixture_moments
from .trend import Coefficient

_SAMPLE = 40
#: Low and high are these percentiles of the gauges.
_ENDS = (10, 90)


@dataclass(frozen=True)
class Influence:
    """From the property's `low` to its `high`, the modelled value rises by `change` ± `std_error`.

    Of categories, `low` and `high` are the two with the lowest and the highest effect. Of the size, they are km².
    at_low, at_high: what that does to the gauges' median value, with half the change on either side.
    """

    scale: Property
    low: float | str
    high: float | str
    change: float
    std_error: float
    at_low: float
    at_high: float

    @property
    def name(self) -> str:
        """The property's."""
        return self.scale.name

    @property
    def is_clear(self) -> bool:
        """Whether the change is more than two standard errors."""
        return abs(self.change) > 2 * self.std_error

    @property
    def slope(self) -> Coefficient | None:
        """The change per unit of a covariate that is a number."""
        if isinstance(self.low, str) or isinstance(self.high, str):
            return None
        return Coefficient(self.name, self.change / (self.high - self.low), self.std_error / (self.high - self.low))

    @property
    def exponent(self) -> float:
        """b, if the value went as the property to the power b. NaN where that has no meaning."""
        if isinstance(self.low, str) or isinstance(self.high, str) or min(self.low, self.at_low, self.at_high) <= 0:
            return math.nan
        return math.log(self.at_high / self.at_low) / math.log(self.high / self.low)


def influences_of(model: Model, describer: Describer, equations: MemberSystems, values: Floats) -> list[Influence]:
    """One for each property of the `model`. `values` are z, by member and gauge."""
    gauges = describer.gauges
    by_place = np.lexsort(gauges.centroids_m.T)
    sample = gauges.take(by_place[np.unique(np.linspace(0, len(by_place) - 1, _SAMPLE).astype(np.int64))])
    posterior = _Posterior(model, gauges, equations, values)
    typical, influences = float(np.median(equations.shares @ values)), []
    for number, scale in enumerate(model.properties):
        monitor.checkpoint()
        if scale.categories:
            settings = np.eye(scale.width)
            order = np.argsort([posterior.mean(_set_to(sample, number, setting)) for setting in settings])[[0, -1]]
            ends, (low, high) = settings[order], (scale.categories[position] for position in order)
        else:
            x = gauges.x[:, gauges.owners == number][:, 0]
            ends = np.percentile(x, _ENDS if np.ptp(np.percentile(x, _ENDS)) > 0.1 else (0, 100))
            low, high = (np.exp(scale.numbers(ends)) if scale.name == SIZE else scale.numbers(ends)).tolist()
        change, std_error = posterior.change(_set_to(sample, number, ends[0]), _set_to(sample, number, ends[1]))
        at_low, at_high = model.transform.inverse(typical + np.array([-change, change]) / 2).tolist()
        influences.append(Influence(scale, low, high, change, std_error, at_low, at_high))
    return influences


def _set_to(sample: Traits, number: int, setting: Floats) -> Traits:
    x = sample.x.copy()
    x[:, sample.owners == number] = setting
    return replace(sample, x=x)


class _Posterior:
    """Of f, under each member. Where the gauges come in blocks, each block is one more opinion of equal weight."""

    def __init__(self, model: Model, gauges: Traits, equations: MemberSystems, values: Floats) -> None:
        self._effects = model.member_effects
        self._gauges, self._blocks, self._values = gauges, equations.blocks, values - values.mean()
        self._precisions = equations.precisions_by_block
        self._shares = np.repeat(equations.shares, len(self._blocks)) / len(self._blocks)

    def _moments(self, cross: list[Floats], own: list[float]) -> tuple[float, float]:
        """From k and k₀ of each member."""
        means, variances = [], []
        for k, k0, values, precisions in zip(cross, own, self._values, self._precisions):
            for block, precision in zip(self._blocks, precisions):
                weights = precision @ k[block]
                means.append(weights @ values[block])
                variances.append(k0 - weights @ k[block])
        mean, variance = mixture_moments(self._shares, np.array(means), np.array(variances))
        return float(mean), math.sqrt(variance)

    def _cross(self, sample: Traits) -> list[Floats]:
        return [effects.covariances(sample, self._gauges).mean(axis=0) for effects in self._effects]

    def mean(self, sample: Traits) -> float:
        """The mean of f over a sample."""
        return self._moments(self._cross(sample), [0.0] * len(self._effects))[0]

    def change(self, low: Traits, high: Traits) -> tuple[float, float]:
        """Its change from one sample to another, with its standard error."""
        own = [
            float((of.covariances(low, low) + of.covariances(high, high) - 2 * of.covariances(low, high)).mean())
            for of in self._effects
        ]
        return self._moments([k - k_low for k, k_low in zip(self._cross(high), self._cross(low))], own)
