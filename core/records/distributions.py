"""Distributions of annual extremes, each written as x(F) = λ₁ + λ₂·g(τ₃, F) (Hosking and Wallis 1997, appendix)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Callable

import numpy as np
from scipy import ndimage, special

from ..arrays import Floats

#: No τ₃ beyond these is used. All distributions have a finite mean between them.
SKEWNESS_RANGE = (-0.6, 0.7)
_SKEWNESSES = np.linspace(*SKEWNESS_RANGE, 66)
_SCORES = np.linspace(-5.0, 5.0, 201)


def _not_zero(shape: Floats) -> Floats:
    """At a shape of 0, the formulas divide 0 by 0."""
    return np.where(np.abs(shape) < 1e-6, 1e-6, shape)


def _gumbel(skewness: Floats, probability: Floats) -> Floats:
    """(−ln(−ln F) − 0.5772) / ln 2, whatever the skewness."""
    return (-np.log(-np.log(probability)) - np.euler_gamma) / math.log(2) + 0 * skewness


def _gev(skewness: Floats, probability: Floats) -> Floats:
    """(Γ(1 + k) − (−ln F)^k) / ((1 − 2⁻ᵏ)·Γ(1 + k)), where τ₃ = 2·(1 − 3⁻ᵏ) / (1 − 2⁻ᵏ) − 3."""
    shapes = _not_zero(np.linspace(3.0, -0.9, 3901))
    k = _not_zero(np.interp(skewness, 2 * (1 - 3.0**-shapes) / (1 - 2.0**-shapes) - 3, shapes))
    return (1 - (-np.log(probability)) ** k / special.gamma(1 + k)) / (1 - 2.0**-k)


def _logistic(skewness: Floats, probability: Floats) -> Floats:
    """(1 − sin(kπ) / (kπ) · ((1 − F) / F)^k) / k, where k = −τ₃."""
    k = _not_zero(-skewness)
    return (1 - np.sinc(k) * ((1 - probability) / probability) ** k) / k


@cache
def _gamma_skewnesses() -> tuple[Floats, Floats]:
    """τ₃ = 6·I(⅓; a, 2a) − 3, with the incomplete beta function I, and the skewness γ = 2 / √a that gives it."""
    skews = np.linspace(0.005, 8.0, 1600)
    return 6 * special.betainc(4 / skews**2, 8 / skews**2, 1 / 3) - 3, skews


def _pearson(skewness: Floats, probability: Floats) -> Floats:
    """±(G⁻¹(F) − a)·√π·Γ(a) / Γ(a + ½), with the gamma distribution G of shape a. A negative τ₃ mirrors it."""
    a = 4 / np.interp(np.abs(skewness), *_gamma_skewnesses()) ** 2
    from_mean = special.gammaincinv(a, np.where(skewness < 0, 1 - probability, probability)) - a
    return np.where(skewness < 0, -1, 1) * from_mean * math.sqrt(math.pi) / special.poch(a, 0.5)


@dataclass(frozen=True)
class Distribution:
    """`standard` is g. If the distribution is `of_logarithms`, x is ln(flow).

    >>> round(float(DISTRIBUTIONS["glo"].standard(np.array(0.0), np.array(0.9))), 3)
    2.197
    """

    name: str
    title: str
    standard: Callable[[Floats, Floats], Floats]
    of_logarithms: bool = False

    @cached_property
    def _table(self) -> Floats:
        return self.standard(_SKEWNESSES[:, None], special.ndtr(_SCORES))

    def at_scores(self, skewness: Floats, scores: Floats) -> Floats:
        """g where F is that of standard normal `scores`. It is read from a table, which is fast enough to simulate."""
        row = (skewness - _SKEWNESSES[0]) / (_SKEWNESSES[1] - _SKEWNESSES[0])
        column = (scores - _SCORES[0]) / (_SCORES[1] - _SCORES[0])
        return ndimage.map_coordinates(self._table, np.broadcast_arrays(row, column), order=1, mode="nearest")

    def kurtosis(self, skewness: Floats) -> Floats:
        """τ₄ = ∫ g(F)·(20·F³ − 30·F² + 12·F − 1) dF, for each τ₃."""
        scores = np.linspace(-8.0, 8.0, 801)
        f, weights = special.ndtr(scores), np.exp(-(scores**2) / 2)
        weights *= (20 * f**3 - 30 * f**2 + 12 * f - 1) / weights.sum()
        return self.standard(np.asarray(skewness)[..., None], f) @ weights


DISTRIBUTIONS = {
    distribution.name: distribution
    for distribution in (
        Distribution("gev", "GEV", _gev),
        Distribution("glo", "generalised logistic", _logistic),
        Distribution("lp3", "log-Pearson III", _pearson, of_logarithms=True),
        Distribution("gumbel", "Gumbel", _gumbel),
    )
}


def among_flowing_years(probability: Floats | float, dry_share: Floats | float) -> Floats:
    """(F − p₀) / (1 − p₀): the probability among the years with flow, if the share p₀ has none; NaN for a dry one."""
    return np.where(
        probability > dry_share, np.subtract(probability, dry_share) / np.maximum(1 - dry_share, 1e-9), np.nan
    )


def flowing(maxima: Floats, distribution: Distribution) -> Floats:
    """The `maxima` of each record (last axis), with NaN for the years that count as dry.

    In logarithms, a year next to 0 would decide the upper tail, so there all below a tenth of the median count as dry.
    """
    wet = np.where(maxima > 0, maxima, np.nan)
    if not distribution.of_logarithms:
        return wet
    middle = np.maximum(np.isfinite(wet).sum(axis=-1, keepdims=True) - 1, 0) // 2
    return np.where(wet >= np.take_along_axis(np.sort(wet), middle, axis=-1) / 10, wet, np.nan)
