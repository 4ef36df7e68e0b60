"""Covariate rasters as a study keeps them: on one grid in its plane, so that it needs no other file."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats
from ..support.catchments import Catchments
from ..support.raster_means import RasterSums, Rings, integrals
from ..terrain.grid import Grid

_CELLS_ALONG = 1500
#: With data on less of a catchment, its mean counts as missing.
_LEAST_COVERAGE = 0.5


def grid_over(points: Floats) -> Grid:
    """Square cells over all rows of (x, y), with a margin."""
    low, extent_m = points.min(axis=0), np.ptp(points, axis=0)
    cell_m = 1.04 * extent_m.max() / _CELLS_ALONG
    columns, rows = (math.ceil(side_m / cell_m) + 60 for side_m in extent_m)
    return Grid.metric(float(low[0] - 30 * cell_m), float(low[1] + (rows - 30) * cell_m), float(cell_m), rows, columns)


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
            means[name] = np.where(sums.coverage < _LEAST_COVERAGE, np.nan, sums.means)
        return means
