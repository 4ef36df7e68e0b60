"""Flood frequency curves with their uncertainty."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from ..arrays import Bounded, Floats, Selection
from ..errors import InputError
from ..kriging.estimates import Estimates, t_quantile
from ..records.distributions import DISTRIBUTIONS, Distribution
from .growth import growth

_NUDGE = 0.01


@dataclass(frozen=True, eq=False)
class FloodCurves(Estimates):
    """As `Estimates`, these are the sites' index floods, whose logarithms are modelled.

    ratios: as `growth` takes them.
    covariance: per site, of ln(index flood) and those three.
    sampling_shares: per site, the share of the index flood's variance that comes from the gauges' few `years`.
    """

    distribution: Distribution = DISTRIBUTIONS["gev"]
    ratios: Floats = field(default_factory=lambda: np.empty((0, 3)))
    covariance: Floats = field(default_factory=lambda: np.empty((0, 4, 4)))
    sampling_shares: Floats = field(default_factory=lambda: np.empty(0))
    years: float = math.inf

    @classmethod
    def joined(cls, parts: Sequence[Estimates]) -> FloodCurves:
        """Chunks from one fit, end to end."""
        curves = cast("Sequence[FloodCurves]", parts)
        return replace(
            cast(FloodCurves, super().joined(parts)),
            ratios=np.concatenate([part.ratios for part in curves]),
            covariance=np.concatenate([part.covariance for part in curves]),
            sampling_shares=np.concatenate([part.sampling_shares for part in curves]),
        )

    def take(self, rows: Selection) -> FloodCurves:
        """Those of some sites."""
        index = cast(FloodCurves, super().take(rows))
        shares = self.sampling_shares[rows]
        return replace(index, ratios=self.ratios[rows], covariance=self.covariance[rows], sampling_shares=shares)

    @property
    def _freedom(self) -> Floats:
        """By Satterthwaite's rule: one part of the variance is judged from the gauges, and the other from the years."""
        shares = self.sampling_shares
        return 1 / ((1 - shares) ** 2 / self.degrees_of_freedom + shares**2 / (1.5 * self.years) + 1e-9)

    def floods(self, periods: Sequence[float] | Floats, level: float = 0.9) -> Bounded:
        """The expected index flood times the growth, with a row for each of the return `periods`. All rise with it.

        A bound is the flood at the likeliest parameters that lie t standard deviations off in that direction:
        θ ± t·C·d / √(dᵀCd), for their `covariance` C and the gradient d of ln(flood). So the intervals reach
        further up than down, as a skewness that is in doubt demands.
        """
        if not 0 < level < 1 or not min(periods, default=0) > 1:
            raise InputError("Return periods must be above 1 year, and the level between 0 and 100 %.")
        order, t = np.argsort(periods), t_quantile(self._freedom, 0.5 + level / 2)
        values, lower, upper = np.empty((3, len(order), len(self)))
        for row, period in enumerate(periods):
            values[row] = self.value * growth(self.distribution, self.ratios, period)
            step = t[:, None] * self._one_deviation(period)
            lower[row], upper[row] = (self._flood_at(self._stretched(side * step), period) for side in (-1, 1))
        for bound in (lower, upper):
            bound[order] = np.maximum.accumulate(bound[order])
        return Bounded(values, np.minimum(lower, values), np.maximum(upper, values))

    def _stretched(self, shift: Floats) -> Floats:
        """Sampling errors grow with t and τ₃, and for a bound it is those at the bound that count.

        Records that happen to lack a large flood look both low and sure, so without this the upper bound is too low.
        """
        growth_of_errors = np.expm1(np.clip(shift[:, 1] / 2 + 2 * shift[:, 2], -0.05, 0.5))
        return shift * (1 + np.sqrt(self.sampling_shares) * growth_of_errors)[:, None]

    def _flood_at(self, shift: Floats, period: float) -> Floats:
        index = self.factor * np.exp(self.location + shift[:, 0])
        return index * growth(self.distribution, self.ratios + shift[:, 1:], period)

    def _one_deviation(self, period: float) -> Floats:
        """C·d / √(dᵀCd), a row per site. Where the flood is 0, only fewer dry years could raise it."""
        gradient = np.ones((len(self), 4))
        for column, nudge in enumerate(_NUDGE * np.eye(3), 1):
            above, below = (growth(self.distribution, self.ratios + side * nudge, period) for side in (1, -1))
            gradient[:, column] = (above - below) / (_NUDGE * (above + below) + 1e-300)
        gradient[growth(self.distribution, self.ratios, period) == 0] = [0, 0, 0, -1]
        direction = np.einsum("sij,sj->si", self.covariance, gradient)
        return direction / np.sqrt(np.maximum((direction * gradient).sum(axis=1), 1e-300))[:, None]
