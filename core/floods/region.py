"""A region's annual maxima under one distribution, with the tests of Hosking and Wallis (1997, chapters 3 to 5)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..records.distributions import SKEWNESS_RANGE, Distribution, flowing
from .growth import Sample, simulated
from .years import Years

_REGIONS = 200
_RECORDS = 2000
#: The critical discordancy for 5 to 15 gauges or more (Hosking and Wallis 1997, table 3.1).
_CRITICAL_DISCORDANCY = (1.333, 1.648, 1.917, 2.140, 2.329, 2.491, 2.632, 2.757, 2.869, 2.971, 3.0)


class SamplingErrors(NamedTuple):
    """For each gauge, the mean and the standard deviation of the error of each part of a `Sample`."""

    biases: Sample
    spreads: Sample


@dataclass(frozen=True, eq=False)
class Region:
    """`maxima` has a row per gauge and a column per year, and `correlations` are those of the gauges in a year."""

    maxima: Floats
    correlations: Floats
    distribution: Distribution

    @cached_property
    def x(self) -> Floats:
        """The floods of the years with flow, or their logarithms."""
        floods = flowing(self.maxima, self.distribution)
        return np.log(floods) if self.distribution.of_logarithms else floods

    @cached_property
    def years(self) -> Years:
        """Those with flow."""
        return Years(np.isfinite(self.x), self.correlations)

    @cached_property
    def sample(self) -> Sample:
        """Of each gauge."""
        return Sample.of(self.x, self.distribution)

    @property
    def dry_shares(self) -> Floats:
        """The share of each gauge's years without flow."""
        return 1 - self.years.counts / np.isfinite(self.maxima).sum(axis=1)

    def mean(self, by_gauge: Floats) -> Floats:
        """Over the gauges (last axis), weighted by their years."""
        return by_gauge @ self.years.counts / self.years.counts.sum()

    @cached_property
    def typical(self) -> tuple[Floats, Floats]:
        """The region's ln t and τ₃. Short records understate both, by as much as simulated ones do."""
        sample = self.sample
        log_scale, skewness = self.mean(sample.log_scale), np.clip(self.mean(sample.skewness), *SKEWNESS_RANGE)
        for _ in range(2):
            biases = self._errors_at(log_scale, skewness).biases
            log_scale = self.mean(sample.log_scale - biases.log_scale)
            skewness = np.clip(self.mean(sample.skewness - biases.skewness), *SKEWNESS_RANGE)
        return np.array(log_scale), np.array(skewness)

    @cached_property
    def errors(self) -> SamplingErrors:
        """If every gauge had the `typical` growth curve."""
        return self._errors_at(*self.typical)

    def _errors_at(self, log_scale: Floats, skewness: Floats) -> SamplingErrors:
        lengths, of_gauge = np.unique(self.years.counts, return_inverse=True)
        scores = np.random.default_rng(0).standard_normal((_RECORDS, lengths.max()))
        x = simulated(self.distribution, np.array(log_scale), np.array(skewness), scores)
        samples = np.array([Sample.of(x[:, :length], self.distribution) for length in lengths])
        biases = samples.mean(axis=2) - np.array([0.0, log_scale, skewness, 0.0])
        return SamplingErrors(Sample(*biases[of_gauge].T), Sample(*samples.std(axis=2)[of_gauge].T))

    def _homogeneous_samples(self, independent: bool) -> Sample:
        """By region and gauge, of regions with the same years in which every gauge has the `typical` growth curve."""
        batches = self.years.scores(_REGIONS, independent)
        samples = [
            Sample.of(simulated(self.distribution, *self.typical, scores), self.distribution) for scores in batches
        ]
        return Sample(*np.concatenate(samples, axis=1))

    def misfit(self) -> float:
        """Z: by how many standard deviations the region's τ₄ exceeds the distribution's at the region's τ₃.

        Their bias and their scatter are those of simulated regions, whose years are correlated like the real ones.
        Gumbel's τ₃ is fixed, so for it the same is asked of τ₃, and the larger answer counts.
        """
        sample = self._homogeneous_samples(independent=False)
        skewnesses, kurtoses = self.mean(sample.skewness), self.mean(sample.kurtosis)
        line = np.polyfit(skewnesses, kurtoses, 1)
        excess = self.mean(self.sample.kurtosis) - np.polyval(line, self.mean(self.sample.skewness))
        of_kurtosis = float(excess / np.std(kurtoses - np.polyval(line, skewnesses)))
        of_skewness = float((self.mean(self.sample.skewness) - skewnesses.mean()) / skewnesses.std())
        return max(of_kurtosis, of_skewness, key=abs) if self.distribution.name == "gumbel" else of_kurtosis

    def heterogeneity(self) -> float:
        """H: the scatter of the gauges' t, less its mean in homogeneous regions, over its spread there."""

        def scatter(log_scales: Floats) -> Floats:
            scales = np.exp(log_scales)
            return np.sqrt(self.mean((scales - np.expand_dims(self.mean(scales), -1)) ** 2))

        by_chance = scatter(self._homogeneous_samples(independent=True).log_scale)
        return float((scatter(self.sample.log_scale) - by_chance.mean()) / by_chance.std())


def discordancies(sample: Sample) -> Floats:
    """Dᵢ = N/3 · uᵢᵀ·(Σ uⱼ·uⱼᵀ)⁻¹·uᵢ, where u is a gauge's (t, τ₃, τ₄) less the mean of all N. NaN if N < 5."""
    u = np.column_stack([np.exp(sample.log_scale), sample.skewness, sample.kurtosis])
    u -= u.mean(axis=0)
    return len(u) / 3 * ((u @ np.linalg.pinv(u.T @ u)) * u).sum(axis=1) * (1.0 if len(u) >= 5 else np.nan)


def critical_discordancy(gauge_count: int) -> float:
    """Above it, a gauge is discordant."""
    return _CRITICAL_DISCORDANCY[min(max(gauge_count, 5), 15) - 5]
