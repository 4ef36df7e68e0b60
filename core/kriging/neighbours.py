"""Which gauges are nearest to a catchment."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from ..arrays import Floats, Integers
from ..support.catchments import Catchments


def _places(catchments: Catchments) -> Floats:
    """A row of (x, y, r / √2) per catchment, in metres, where r is the radius of a disc of its area.

    The distance between two such rows is the root mean square way that points go when one disc is
    moved onto the other. So a large river's neighbours are the large rivers around it, and not the
    brooks at its centroid.
    """
    return np.column_stack([catchments.centroids, np.sqrt(catchments.area_m2 / (2 * np.pi))])


class Neighbours(NamedTuple):
    """A row per site, with the nearest gauge first."""

    distances_m: Floats
    gauges: Integers


class NeighbourSearch:
    """Nearness by centroid and size together."""

    def __init__(self, gauges: Catchments) -> None:
        self._tree = cKDTree(_places(gauges))

    def nearest(self, targets: Catchments, count: int) -> Integers:
        """The gauges `around` each target."""
        return self.around(targets, count).gauges

    def nearest_others(self, count: int) -> Integers:
        """And those around each gauge."""
        return self.around_gauges(count).gauges

    def around(self, sites: Catchments, count: int) -> Neighbours:
        """The `count` nearest gauges of each site, or all if there are no more."""
        return self._around(_places(sites), count)

    def around_gauges(self, count: int) -> Neighbours:
        """The same for each gauge, among the others."""
        found = self._around(self._tree.data, count + 1)
        itself_last = np.argsort(found.gauges == np.arange(self._tree.n)[:, None], axis=1, kind="stable")
        return Neighbours(*(np.take_along_axis(array, itself_last[:, :-1], axis=1) for array in found))

    def _around(self, places: Floats, count: int) -> Neighbours:
        ranks = np.arange(1, min(count, self._tree.n) + 1)
        return Neighbours(*self._tree.query(places, ranks))
