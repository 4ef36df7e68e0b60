"""Which gauges are nearest to a catchment."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from ..support.catchments import Catchments


def _places(catchments: Catchments) -> np.ndarray:
    # The distance between two such points is the cost of moving one disc onto the other, so a large
    # river's neighbours are the large rivers around it, and not the brooks at its centroid.
    return np.column_stack([catchments.centroids, np.sqrt(catchments.area_m2 / (2 * np.pi))])


class NeighbourSearch:
    """Nearness by centroid and size together."""

    def __init__(self, gauges: Catchments) -> None:
        self._tree = cKDTree(_places(gauges))

    def nearest(self, targets: Catchments, count: int) -> np.ndarray:
        """For each target, its `count` nearest gauges, the nearest first."""
        return self._tree.query(_places(targets), np.arange(1, min(count, self._tree.n) + 1))[1]

    def nearest_others(self, count: int) -> np.ndarray:
        """For each gauge, its `count` nearest other gauges."""
        found = self._tree.query(self._tree.data, np.arange(1, min(count + 1, self._tree.n) + 1))[1]
        own_last = np.argsort(found == np.arange(self._tree.n)[:, None], axis=1, kind="stable")
        return np.take_along_axis(found, own_last[:, :-1], axis=1)
