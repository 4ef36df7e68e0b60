"""T-year floods and low flows from the annual extremes of one record, in their unit."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ..arrays import Floats
from .distributions import DISTRIBUTIONS, SKEWNESS_RANGE, Distribution, among_flowing_years, flowing
from .l_moments import l_moments


class Statistic(NamedTuple):
    """A value from a record, and its standard error in the same unit."""

    value: float
    std_error: float


def gumbel_flood(maxima: Floats, period: float) -> Statistic:
    """The flood of the return `period` T in years, by the method of moments (Skøien's thesis, equations 6.10, 6.11).

    With the mean m and the standard deviation s of the n maxima, the flood is m + K·s, where
    K = −(√6 / π)·(ln(−ln(1 − 1/T)) + 0.5772). Its variance is s²·(1 + 1.1396·K + 1.1·K²) / n.

    >>> [round(value, 1) for value in gumbel_flood(np.array([8.0, 10.0, 12.0]), 100)]
    [16.3, 4.5]
    """
    k = -math.sqrt(6) / math.pi * (math.log(-math.log(1 - 1 / period)) + np.euler_gamma)
    mean, std_dev = float(maxima.mean()), float(maxima.std(ddof=1))
    return Statistic(mean + k * std_dev, std_dev * math.sqrt((1 + 1.1396 * k + 1.1 * k**2) / len(maxima)))


class GevParameters(NamedTuple):
    """ξ, α and k of the generalised extreme value distribution. A negative k means a heavy upper tail."""

    location: Floats
    scale: Floats
    shape: Floats

    def quantile(self, probability: float | Floats) -> Floats:
        """ξ + α·(1 − (−ln F)^k) / k, the value that a year's maximum stays below with the `probability` F."""
        return self.location + self.scale * (1 - (-np.log(probability)) ** self.shape) / self.shape


def gev_parameters(maxima: Floats) -> GevParameters:
    """The fit by L-moments to the maxima along the last axis (Hosking, Wallis and Wood 1985).

    With the unbiased probability-weighted moments b₀, b₁ and b₂ of the sorted maxima:

        λ₂ = 2·b₁ − b₀                  τ₃ = (6·b₂ − 6·b₁ + b₀) / λ₂
        c = 2 / (3 + τ₃) − ln 2 / ln 3  k = 7.8590·c + 2.9554·c²
        α = λ₂·k / ((1 − 2⁻ᵏ)·Γ(1 + k))  ξ = b₀ − α·(1 − Γ(1 + k)) / k
    """
    ordered, n = np.sort(maxima), maxima.shape[-1]
    rank = np.arange(n)
    b0 = ordered.mean(axis=-1)
    b1 = ordered @ rank / (n * (n - 1))
    b2 = ordered @ (rank * (rank - 1)) / (n * (n - 1) * (n - 2))
    l_scale = np.maximum(2 * b1 - b0, 1e-300)
    l_skewness = np.clip((6 * b2 - 6 * b1 + b0) / l_scale, -0.95, 0.95)
    c = 2 / (3 + l_skewness) - math.log(2) / math.log(3)
    shape = 7.8590 * c + 2.9554 * c * c
    shape = np.where(np.abs(shape) < 1e-7, 1e-7, shape)  # at 0, which is Gumbel's, the formulas divide 0 by 0
    scale = l_scale * shape / ((1 - 2.0**-shape) * special.gamma(1 + shape))
    return GevParameters(b0 - scale * (1 - special.gamma(1 + shape)) / shape, scale, shape)


def gev_flood(maxima: Floats, period: float) -> Statistic:
    """The GEV's quantile at 1 − 1 / `period`.

    Its standard error is the scatter of the same fit to 1,000 seeded records of that length, drawn from this one.
    """
    fit, probability = gev_parameters(maxima), 1 - 1 / period
    simulated_records = fit.quantile(np.random.default_rng(0).random((1000, len(maxima))))
    simulated_floods = gev_parameters(simulated_records).quantile(probability)
    return Statistic(float(fit.quantile(probability)), float(simulated_floods.std()))


def l_moment_flood(maxima: Floats, period: float, distribution: Distribution) -> Statistic:
    """The same for any `distribution`, with the dry years set apart."""
    return _quantile(flowing(maxima, distribution), 1 - 1 / period, distribution)


def low_flow(minima: Floats, period: float, with_error: bool = True) -> Statistic:
    """The annual minimum that is undercut once in `period` years, by log-Pearson III; 0 if more years run dry."""
    return _quantile(np.where(minima > 0, minima, np.nan), 1 / period, DISTRIBUTIONS["lp3"], with_error)


def _quantile(extremes: Floats, probability: float, distribution: Distribution, with_error: bool = True) -> Statistic:
    """By L-moments, from `extremes` that are NaN in dry years. The error is that of 1,000 simulated records."""
    wet = extremes[np.isfinite(extremes)]
    among_wet = among_flowing_years(probability, 1 - len(wet) / len(extremes))
    if np.isnan(among_wet):
        return Statistic(0.0, 0.0)
    if len(wet) < 4:
        return Statistic(math.nan, math.nan)
    mean, scale, skewness, _ = l_moments(np.log(wet) if distribution.of_logarithms else wet)
    skewness = np.clip(skewness, *SKEWNESS_RANGE)
    quantiles = np.array([mean + scale * distribution.standard(skewness, among_wet)])
    if with_error:
        scores = np.random.default_rng(0).standard_normal((1000, len(wet)))
        drawn = l_moments(mean + scale * distribution.at_scores(skewness, scores))
        of_drawn = drawn.mean + drawn.scale * distribution.at_scores(drawn.skewness, special.ndtri(among_wet))
        quantiles = np.append(quantiles, of_drawn)
    flows = np.exp(quantiles) if distribution.of_logarithms else quantiles
    return Statistic(float(flows[0]), float(flows[1:].std()) if with_error else math.nan)
