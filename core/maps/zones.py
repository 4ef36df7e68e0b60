"""Zones that each get a model of their own."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from .. import monitor
from ..errors import InputError
from ..support.catchments import Catchments
from ..support.overlap import points_inside, touching_boxes


def _zone_at(zones: Catchments, points: np.ndarray) -> np.ndarray:
    zone, point = touching_boxes(zones.bounds, np.tile(points, 2))
    inside = points_inside(zones, zone, points[:, None], point) > 0.5
    result = np.full(len(points), -1)
    result[point[inside]] = zone[inside]
    return result


@dataclass(frozen=True)
class Zoning:
    """The zone of each gauge's own area, numbered without gaps. Without `zones` there is one."""

    zones: Catchments | None
    gauges: Catchments
    of_gauges: np.ndarray
    used: np.ndarray

    @classmethod
    def of(cls, zones: Catchments | None, own_areas: Catchments) -> Zoning:
        """A gauge belongs to the zone at its own area's centroid, or else to that of the nearest gauge."""
        found = np.zeros(len(own_areas), np.int64) if zones is None else _zone_at(zones, own_areas.centroids)
        known = found >= 0
        if not known.any():
            raise InputError("No gauge lies in any of the zones. Check the zones' extent and CRS.")
        found[~known] = found[known][cKDTree(own_areas.centroids[known]).query(own_areas.centroids[~known])[1]]
        used, numbers = np.unique(found, return_inverse=True)
        if zones is not None and len(used) < len(zones):
            monitor.warn(
                "{0} zone(s) hold no gauge, so their cells follow the zone of the nearest gauge.",
                len(zones) - len(used),
            )
        return cls(zones, own_areas, numbers, used)

    def name(self, zone: int) -> str:
        """The zone's name for messages."""
        return "" if self.zones is None else self.zones.names[self.used[zone]]

    def of_units(self, units: Catchments) -> np.ndarray:
        """The zone at each unit's centroid, or else that of the nearest gauge."""
        if self.zones is None:
            return np.zeros(len(units), np.int64)
        found = _zone_at(self.zones.take(self.used), units.centroids)
        found[found < 0] = self.of_gauges[cKDTree(self.gauges.centroids).query(units.centroids[found < 0])[1]]
        return found
