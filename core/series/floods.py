"""T-year floods from annual maxima."""

from __future__ import annotations

import math

import numpy as np
from scipy import special


def gumbel_flood(maxima: np.ndarray, period: float) -> tuple[float, float]:
    """The method of moments, and its standard error (Skøien's thesis, equations 6.10 and 6.11).

    >>> [round(value, 1) for value in gumbel_flood(np.array([8.0, 10.0, 12.0]), 100)]
    [16.3, 4.5]
    """
    factor = -math.sqrt(6) / math.pi * (math.log(-math.log(1 - 1 / period)) + np.euler_gamma)
    spread = float(maxima.std(ddof=1))
    return float(maxima.mean()) + factor * spread, spread * math.sqrt(
        (1 + 1.1396 * factor + 1.1 * factor**2) / len(maxima)
    )


def gev_parameters(maxima: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Location, scale and shape by L-moments along the last axis (Hosking, Wallis and Wood 1985)."""
    ordered, count = np.sort(maxima), maxima.shape[-1]
    rank = np.arange(count)
    b0, b1 = ordered.mean(axis=-1), ordered @ rank / (count * (count - 1))
    b2 = ordered @ (rank * (rank - 1)) / (count * (count - 1) * (count - 2))
    spread = np.maximum(2 * b1 - b0, 1e-300)
    c = 2 / (3 + np.clip((6 * b2 - 6 * b1 + b0) / spread, -0.95, 0.95)) - math.log(2) / math.log(3)
    shape = 7.8590 * c + 2.9554 * c * c
    shape = np.where(np.abs(shape) < 1e-7, 1e-7, shape)
    scale = spread * shape / ((1 - 2.0**-shape) * special.gamma(1 + shape))
    return b0 - scale * (1 - special.gamma(1 + shape)) / shape, scale, shape


def _gev_quantile(parameters: tuple[np.ndarray, ...], probability: float | np.ndarray) -> np.ndarray:
    location, scale, shape = parameters
    return location + scale * (1 - (-np.log(probability)) ** shape) / shape


def gev_flood(maxima: np.ndarray, period: float) -> tuple[float, float]:
    """The generalised extreme value flood, and its standard error from 1,000 seeded samples of the fit."""
    fit = gev_parameters(maxima)
    samples = _gev_quantile(fit, np.random.default_rng(0).random((1000, len(maxima))))
    return float(_gev_quantile(fit, 1 - 1 / period)), float(
        _gev_quantile(gev_parameters(samples), 1 - 1 / period).std()
    )
