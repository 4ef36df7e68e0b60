"""Covariate rasters as a study keeps them: on one grid in its plane, so that it needs no other file."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats
from ..support.catchments import Catchments
from ..support.raster_means import RasterSums, Rings, integrals
from ..terrain.grid import Grid

_CELLS_ALONG, _MARGIN_CELLS = 1500, 60


def grid_around(gauges: Catchments, on_terrain: Floats) -> Grid:
    """Square cells over the gauges and half as far again on each side, but not far beyond the points `on_terrain`."""
    low, high = gauges.bounds[:, :2].min(axis=0), gauges.bounds[:, 2:].max(axis=0)
    margin_m, points = (high - low).max() / 2, np.vstack([low, high, on_terrain])
    low, high = np.maximum(low - margin_m, points.min(axis=0)), np.minimum(high + margin_m, points.max(axis=0))
    extent_m = high - low
    cell_m = float(extent_m.max()) / _CELLS_ALONG
    columns, rows = (math.ceil(side_m / cell_m) + 2 * _MARGIN_CELLS for side_m in extent_m)
    west, north = low + cell_m * np.array([-_MARGIN_CELLS, rows - _MARGIN_CELLS])
    return Grid.metric(float(west), float(north), cell_m, rows, columns)


@dataclass(frozen=True, eq=False)
class CovariateGrids:
    """`layers` are rows by columns, with NaN for no data, from the corner (`west`, `north`)."""

    west: float = 0.0
    north: float = 0.0
    cell_m: float = 1.0
    layers: dict[str, Floats] = field(default_factory=dict)

    def means(self, catchments: Catchments) -> dict[str, Floats]:
        """Each layer's area-weighted mean over each catchment, or NaN."""
        if not self.layers:
            return {}
        rings = Rings.of(catchments)
        edges = rings.edges((rings.points - (self.west, self.north)) / (self.cell_m, -self.cell_m))
        means = {}
        for name, values in self.layers.items():
            both = np.array([np.nan_to_num(values), np.isfinite(values)], float)
            integral, with_data_m2 = self.cell_m**2 * integrals(edges, both, len(catchments))
            sums = RasterSums(integral, with_data_m2, catchments.area_m2)
            means[name] = np.where(sums.lack_data, np.nan, sums.means)
        return means
