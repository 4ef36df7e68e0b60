"""Sample variograms of gauges."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..support.catchments import Catchments

MOST_PAIRS = 200_000


def some_pairs(count: int, most: int = MOST_PAIRS) -> tuple[np.ndarray, np.ndarray]:
    """All pairs of `count` items, or a seeded sample of about `most` where there are more."""
    if count * (count - 1) // 2 <= most:
        first, second = np.tril_indices(count, -1)
        return first, second
    first, second = np.random.default_rng(0).integers(count, size=(2, most))
    return first[first != second], second[first != second]


def log_bins(values: np.ndarray, per_decade: float) -> np.ndarray:
    """The number of each value's logarithmic bin."""
    return np.floor(np.log10(np.maximum(values, 1e-3)) * per_decade).astype(np.int64)


def bin_means(bins: np.ndarray, *columns: np.ndarray) -> list[np.ndarray]:
    """The count of each distinct row of `bins`, then each column's mean in it."""
    index = np.unique(bins, axis=0, return_inverse=True)[1].ravel()
    counts = np.bincount(index)
    return [counts, *(np.bincount(index, column) / counts for column in columns)]


@dataclass(frozen=True)
class Cloud:
    """Half the squared difference of pairs of gauges, and the distance of their centroids."""

    first: np.ndarray
    second: np.ndarray
    distance_m: np.ndarray
    semivariance: np.ndarray

    @classmethod
    def of(cls, gauges: Catchments, values: np.ndarray, most: int = MOST_PAIRS) -> Cloud:
        """Of all pairs, or of about `most`."""
        first, second = some_pairs(len(gauges), most)
        distance = np.hypot(*(gauges.centroids[first] - gauges.centroids[second]).T)
        return cls(first, second, distance, (values[first] - values[second]) ** 2 / 2)
