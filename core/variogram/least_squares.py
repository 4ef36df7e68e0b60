"""The fit of Skøien's thesis (equations 6.13 to 6.15): weighted least squares on a sample variogram."""

from __future__ import annotations

import math

import numpy as np
from scipy import optimize

from .. import monitor
from ..support.averages import Averaging
from ..support.catchments import Catchments
from ..support.distances import LADDER_M, deposit
from ..support.squares import square_histograms
from .model import Member
from .point import Variogram
from .regularisation import GaugePairs
from .sample import Cloud, bin_means, log_bins
from .search_space import SearchSpace


def fit_least_squares(
    gauges: Catchments,
    residuals: np.ndarray,
    error_variances: np.ndarray | None,
    model: str,
    averaging: Averaging,
    binned: bool,
) -> Member:
    """Minimise Σ n·(observed / modelled - 1)² over the cloud, or over bins of distance and both areas.

    The cloud is regularised over the real outlines, a bin over two squares of its mean areas.
    """
    cloud = Cloud.of(gauges, residuals, 50_000)
    stated = np.zeros(len(gauges)) if error_variances is None else error_variances
    errors = (stated[cloud.first] + stated[cloud.second]) / 2
    if binned:
        small, large = np.sort([gauges.area_m2[cloud.first], gauges.area_m2[cloud.second]], axis=0)
        bins = np.column_stack([log_bins(cloud.distance_m, 4), log_bins(small, 2), log_bins(large, 2)])
        counts, observed, errors, *shapes = bin_means(bins, cloud.semivariance, errors, small, large, cloud.distance_m)
        pairs = _square_pairs(shapes[0], shapes[1], shapes[2], averaging.ghosh)
    else:
        counts, observed = np.ones(len(errors)), cloud.semivariance
        pairs = GaugePairs.of(gauges, averaging, (cloud.first, cloud.second))
    space, level = SearchSpace.of(model, gauges), float(cloud.semivariance.mean())

    def variogram_at(vector: np.ndarray) -> Variogram:
        typical = np.abs(pairs.semivariances(space.variogram(vector[2:]))).mean() + 1e-12
        return space.variogram(vector[2:], level * math.exp(vector[0]) / typical, level * space.typical_km2 * vector[1])

    def modelled(vector: np.ndarray) -> np.ndarray:
        monitor.checkpoint()
        return np.maximum(pairs.semivariances(variogram_at(vector)) + errors, 1e-3 * level)

    bounds = np.array([(-10.0, 5.0), (0.0, 30.0), *space.bounds()]).T
    fits = []
    for shape in space.grid()[:: max(1, len(space.grid()) // 4)]:
        vector = np.array([0.0, 0.1, *shape])
        # With the weights left free to follow the model, a sill of three times the truth would fit a
        # cloud best. So they are held fixed in each round, and renewed between rounds.
        for _ in range(5):
            weights = np.sqrt(counts) / modelled(vector)
            vector = optimize.least_squares(
                lambda trial, w=weights: w * (observed - modelled(trial)), vector, bounds=bounds, max_nfev=25, ftol=1e-5
            ).x
        fits.append((counts @ (observed / modelled(vector) + np.log(modelled(vector))), vector))
    return Member(variogram_at(min(fits, key=lambda fit: fit[0])[1]))


def _square_pairs(small_m2: np.ndarray, large_m2: np.ndarray, distance_m: np.ndarray, ghosh: bool) -> GaugePairs:
    a, b, rows = np.sqrt(small_m2), np.sqrt(large_m2), np.arange(len(distance_m))
    parts = [square_histograms(a, b, distance_m), square_histograms(a, a, 0.0), square_histograms(b, b, 0.0)]
    if ghosh:
        parts = [deposit(part @ LADDER_M, 1.0, rows, len(rows)) for part in parts]
    overlap = a * np.clip((a + b) / 2 - distance_m, 0, a)
    factors = 1e6 * ((small_m2 + large_m2) / 2 - overlap) / (small_m2 * large_m2)
    return GaugePairs(rows, rows, parts[0] - (parts[1] + parts[2]) / 2, LADDER_M, factors)
