"""Which catchment each reach of a river belongs to."""

from __future__ import annotations

import numpy as np

from ..support.catchments import Catchments
from ..support.overlap import points_inside, touching_boxes

#: Where along its length a reach is sampled. The ends are left out, since they lie on divides,
#: and so is the middle, where a reach of one raster cell leaves its catchment.
STATIONS = (0.12, 0.3, 0.48, 0.66, 0.84)


class ReachMatcher:
    """Finds for each reach the smallest catchment that holds most of it, from chunks of catchments."""

    def __init__(self, stations: np.ndarray) -> None:
        """`stations` holds each reach's points at `STATIONS`, or NaN where it has no line."""
        self._reaches = np.flatnonzero(np.isfinite(stations).all(axis=(1, 2)))
        self._stations = stations[self._reaches]
        self._boxes = np.hstack([self._stations.min(axis=1), self._stations.max(axis=1)])
        self._area = np.full(len(stations), np.inf)
        #: Each reach's catchment so far, or -1.
        self.catchment = np.full(len(stations), -1)

    def offer(self, catchments: Catchments, indices: np.ndarray) -> None:
        """Consider `catchments`, which are known to the caller by `indices`."""
        polygon, reach = touching_boxes(catchments.bounds, self._boxes)
        held = points_inside(catchments, polygon, self._stations, reach) > 0.5
        polygon, reach = polygon[held], self._reaches[reach[held]]
        order = np.argsort(catchments.area_m2[polygon], kind="stable")
        reach, first = np.unique(reach[order], return_index=True)
        polygon = polygon[order][first]
        better = catchments.area_m2[polygon] < self._area[reach]
        self._area[reach[better]], self.catchment[reach[better]] = (
            catchments.area_m2[polygon[better]],
            indices[polygon[better]],
        )
