"""Growth curves: floods as multiples of the index flood, and what a record tells of them.

The index flood is the mean of the annual maxima with flow, and the growth 1 + t·g(τ₃, F), with their L-CV t and the g
of `distributions`. For a distribution of logarithms, the index is the geometric mean, and the growth exp(t·g), where t
is the L-scale of the logarithms.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..records.distributions import SKEWNESS_RANGE, Distribution, among_flowing_years
from ..records.l_moments import l_moments

_MOST_L_CV = 0.9


class Sample(NamedTuple):
    """ln(index flood), ln t, τ₃ and τ₄ of some records, in arrays of one shape."""

    log_index: Floats
    log_scale: Floats
    skewness: Floats
    kurtosis: Floats

    @classmethod
    def of(cls, x: Floats, distribution: Distribution) -> Sample:
        """From floods or, for a distribution of logarithms, their logarithms, with the years along the last axis."""
        mean, scale, skewness, kurtosis = l_moments(x)
        if distribution.of_logarithms:
            return cls(mean, np.log(np.maximum(scale, 1e-3)), skewness, kurtosis)
        mean = np.maximum(mean, scale)  # only a simulated record can have less
        return cls(np.log(mean), np.log(np.maximum(scale / mean, 1e-3)), skewness, kurtosis)


def growth(distribution: Distribution, ratios: Floats, period: float) -> Floats:
    """The flood of the return `period` over the index flood. It is 0 if so many years are dry.

    ratios: a row per site, with its ln t, its τ₃ and its share of dry years.
    """
    log_scale, skewness, dry_share = ratios.T
    probability = among_flowing_years(1 - 1 / period, np.clip(dry_share, 0, 0.95))
    g = distribution.standard(np.clip(skewness, *SKEWNESS_RANGE), np.nan_to_num(probability, nan=0.5))
    scale = np.exp(log_scale)
    factor = np.exp(scale * g) if distribution.of_logarithms else np.maximum(1 + np.minimum(scale, _MOST_L_CV) * g, 0)
    return np.where(np.isnan(probability), 0.0, factor)


def simulated(distribution: Distribution, log_scale: Floats, skewness: Floats, scores: Floats) -> Floats:
    """What `Sample.of` takes, for an index flood of 1, at standard normal `scores` that are NaN in the gaps."""
    scale = np.exp(log_scale) if distribution.of_logarithms else np.minimum(np.exp(log_scale), _MOST_L_CV)
    spread = scale[..., None] * distribution.at_scores(skewness[..., None], np.nan_to_num(scores))
    return np.where(np.isnan(scores), np.nan, spread if distribution.of_logarithms else 1 + spread)
