"""The thesis's sampling experiments (chapters 2 and 3), which give the scatter that no formula does."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import linalg
from scipy.spatial.distance import pdist, squareform

from .. import monitor
from ..variogram.sample import log_bins
from .bias import ScaleTriplet, expected

MOST_SAMPLES = 1024
STATISTICS = ("mean", "variance", "integral_scale", "wls_sill", "wls_length", "ml_sill", "ml_length")


def sampling_experiment(
    triplet: ScaleTriplet, length: float, realisations: int = 400, seed: int = 1
) -> dict[str, np.ndarray]:
    """Each of `STATISTICS` in each realisation of a field with mean 0, variance 1 and this correlation length.

    'wls' and 'ml' are exponential models fitted by weighted least squares and by maximum likelihood.
    """
    rng, per_side = np.random.default_rng(seed), round(triplet.extent / triplet.spacing)
    layouts = 1 if triplet.sampling == "grid" else 10 if triplet.samples <= 300 else 2
    lags = np.append(0, np.geomspace(1e-4, 1.5, 300)) * triplet.extent
    table, parts = triplet.covariance(lags, length), []
    for layout in range(layouts):
        monitor.checkpoint(layout / layouts)
        if triplet.sampling == "grid":
            points = np.indices((per_side,) * triplet.dimensions).reshape(triplet.dimensions, -1).T * triplet.spacing
        else:
            points = rng.random((round(triplet.samples), triplet.dimensions)) * triplet.extent
        distances = pdist(points)
        strengths, vectors = np.linalg.eigh(np.interp(squareform(distances), lags, table))
        values = (vectors * np.sqrt(np.maximum(strengths, 0))) @ rng.standard_normal(
            (len(points), -(-realisations // layouts))
        )
        parts.append(_statistics(distances, values, triplet))
    return dict(zip(STATISTICS, np.hstack(parts)))


def bias_table(
    triplet: ScaleTriplet, length: float, variance: float, realisations: int, seed: int
) -> list[tuple[Any, ...]]:
    """Per statistic: its name, true and expected value, and its simulated mean, deviation and 5, 50, 95 % points."""
    seen, simulated = expected(triplet, length), {}
    if 4 <= triplet.samples <= MOST_SAMPLES and realisations > 1:
        simulated = sampling_experiment(triplet, length, realisations, seed)
    elif realisations > 1:
        monitor.info(
            "The scatter is simulated only for a spacing and an extent that give 4 to {0} samples.", MOST_SAMPLES
        )
    formulas = {"mean": 0.0, "variance": seen.variance * variance, "integral_scale": seen.integral_scale}
    rows = []
    for name in simulated or formulas:
        true, factor = (
            (0.0, variance**0.5)
            if name == "mean"
            else (variance, variance)
            if name.endswith(("variance", "sill"))
            else (length, 1.0)
        )
        values = factor * simulated[name] if simulated else np.full(2, np.nan)
        rows.append(
            (
                name,
                true,
                formulas.get(name, math.nan),
                values.mean(),
                values.std(ddof=1),
                *np.percentile(values, [5, 50, 95]),
            )
        )
    return rows


def _statistics(distances: np.ndarray, values: np.ndarray, triplet: ScaleTriplet) -> np.ndarray:
    count, variance = len(values), values.var(axis=0, ddof=1)
    # The first bin holds at least half as many pairs as there are samples.
    shortest = np.sort(distances)[min(count // 2, len(distances) - 1)]
    bins = np.unique(log_bins(np.maximum(distances / shortest * (1 - 1e-9), 0.99), 8), return_inverse=True)[1]
    pairs = np.bincount(bins)
    lags, sample = np.bincount(bins, distances) / pairs, np.empty((len(pairs), values.shape[1]))
    for number in range(len(pairs)):
        member = squareform((bins == number).astype(float))
        sample[number] = (member.sum(axis=1) @ values**2 - ((member @ values) * values).sum(axis=0)) / (
            2 * pairs[number]
        )
    # Equation 2.9: the area under the correlogram, up to where it first reaches zero.
    correlation = np.vstack([np.ones(len(variance)), 1 - sample / variance])
    left, right = correlation[:-1], correlation[1:]
    alive = np.minimum.accumulate(left, axis=0) > 0
    heights = np.where(right > 0, (left + right) / 2, left**2 / (2 * np.maximum(left - right, 1e-12)))
    integral = np.diff(lags, prepend=0) @ (heights * alive)
    lengths = np.geomspace(triplet.spacing / 50, 10 * triplet.extent, 40)
    fits = np.array([_fit_at(length, lags, pairs, sample, distances, values) for length in lengths])
    each, wls, ml = np.arange(len(variance)), fits[:, 0].argmin(axis=0), fits[:, 2].argmin(axis=0)
    return np.array(
        [values.mean(axis=0), variance, integral, fits[wls, 1, each], lengths[wls], fits[ml, 3, each], lengths[ml]]
    )


def _fit_at(
    length: float, lags: np.ndarray, pairs: np.ndarray, sample: np.ndarray, distances: np.ndarray, values: np.ndarray
) -> np.ndarray:
    """For one trial length: the objective and the best sill of equation 3.14, then of 3.16."""
    monitor.checkpoint()
    ratio = sample / -np.expm1(-lags / length)[:, None]
    sill = (pairs @ ratio**2) / (pairs @ ratio)
    root = np.linalg.cholesky(np.exp(-squareform(distances) / length) + 1e-8 * np.eye(len(values)))
    white = linalg.solve_triangular(root, np.column_stack([np.ones(len(values)), values]), lower=True)
    ones, rest = white[:, 0] / math.sqrt(white[:, 0] @ white[:, 0]), white[:, 1:]
    variance = ((rest - np.outer(ones, ones @ rest)) ** 2).mean(axis=0)
    return np.array(
        [
            pairs @ (ratio / sill - 1) ** 2,
            sill,
            len(values) * np.log(variance) + 2 * np.log(np.diag(root)).sum(),
            variance,
        ]
    )
