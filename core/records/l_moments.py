"""Sample L-moments (Hosking and Wallis 1997, section 2.7)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..arrays import Floats


class LMoments(NamedTuple):
    """The mean λ₁, the L-scale λ₂, and the ratios τ₃ = λ₃ / λ₂ and τ₄ = λ₄ / λ₂."""

    mean: Floats
    scale: Floats
    skewness: Floats
    kurtosis: Floats


def l_moments(values: Floats) -> LMoments:
    """Of the values along the last axis, without those that are NaN. A sample needs at least four.

    With the n values in rising order, bᵣ is the mean of xⱼ·(j − 1)…(j − r) / ((n − 1)…(n − r)). Then

        λ₂ = 2·b₁ − b₀      λ₃ = 6·b₂ − 6·b₁ + b₀      λ₄ = 20·b₃ − 30·b₂ + 12·b₁ − b₀

    >>> [round(float(moment), 6) + 0 for moment in l_moments(np.array([1.0, 2.0, np.nan, 3.0, 4.0, 5.0]))]
    [3.0, 1.0, 0.0, 0.0]
    """
    n, below = np.isfinite(values).sum(axis=-1, dtype=float), np.arange(values.shape[-1], dtype=float)
    ordered = np.nan_to_num(np.sort(values, axis=-1), copy=False)
    b0 = ordered.sum(axis=-1, dtype=float) / n
    b1 = ordered @ below / (n * (n - 1))
    b2 = ordered @ (below * (below - 1)) / (n * (n - 1) * (n - 2))
    b3 = ordered @ (below * (below - 1) * (below - 2)) / (n * (n - 1) * (n - 2) * (n - 3))
    scale = np.maximum(2 * b1 - b0, 1e-12 * np.abs(b0) + 1e-300)
    return LMoments(b0, scale, (6 * b2 - 6 * b1 + b0) / scale, (20 * b3 - 30 * b2 + 12 * b1 - b0) / scale)
