"""A finished map, its coarser levels and its raster."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from shapely.ops import unary_union

from .. import limits
from ..support.catchments import Catchments
from ..support.polygons import only_polygons
from ..terrain.grid import Grid
from .balance import Constraints
from .units import Units, cell_keys, cell_places


@dataclass(frozen=True, eq=False)
class Level:
    """Values on units. Where a level is averaged from a finer one, `std_dev` is an upper bound."""

    units: Units
    values: np.ndarray
    std_dev: np.ndarray

    def without(self, dropped: np.ndarray) -> Level:
        """The level less some units."""
        units = self.units
        shapes = [shape for shape, gone in zip(units.shapes, dropped[units.whole :]) if not gone]
        return Level(
            Units(units.size_m, units.sources[~dropped], shapes), self.values[~dropped], self.std_dev[~dropped]
        )

    def averaged(self, areas: Catchments) -> tuple[np.ndarray, np.ndarray]:
        """The means of values and of standard deviations over the mapped part of each area."""
        shares = self.units.shares(areas)
        covered = np.asarray(shares.sum(axis=1)).ravel()
        covered = np.where(covered > 0, covered, np.nan)
        return shares @ self.values / covered, shares @ self.std_dev / covered

    def cell_names(self, size_m: float) -> list[str]:
        """The name of the cell of `size_m` in which each unit's centroid lies."""
        places = np.floor(self.units.catchments.centroids / size_m).astype(np.int64)
        return [f"{size_m / 1000:g}kmE{column}N{row}" for column, row in places.tolist()]

    def raster(self, size_m: float) -> tuple[Grid, np.ndarray]:
        """Area-weighted means of values (band 0) and standard deviations (band 1) on a grid."""
        cells = self.units if self.units.size_m == size_m else Units.grid(self.units.catchments, size_m)
        if cells is self.units:
            keys, index = np.unique(cells.sources, return_inverse=True)
            area = cells.catchments.area_m2
            bands = [np.bincount(index, area * band) / np.bincount(index, area) for band in (self.values, self.std_dev)]
        else:
            keys, shares = cells.sources, cells.shares(self.units.catchments).T
            covered = np.asarray(shares.sum(axis=1)).ravel()
            bands = [shares @ band / np.where(covered > 0, covered, np.nan) for band in (self.values, self.std_dev)]
        column, row = cell_places(keys)
        grid = Grid.metric(
            column.min() * size_m, (row.max() + 1) * size_m, size_m, int(np.ptp(row)) + 1, int(np.ptp(column)) + 1
        )
        limits.require_within(grid.rows * grid.columns, limits.RASTER_CELLS, "raster cells", "Use larger cells.")
        result = np.full((2, grid.rows, grid.columns), np.nan, np.float32)
        result[:, row.max() - row, column - column.min()] = bands
        return grid, result


@dataclass(frozen=True, eq=False)
class RunoffMap:
    """The finest level, and what it was made from. `models` holds each zone's model by its name."""

    finest: Level
    gauges: Catchments
    observed: np.ndarray
    constraints: Constraints
    models: Mapping[str, Any]
    coarser_sizes_m: tuple[float, ...] = ()
    kriged_levels: tuple[Level, ...] = ()

    @cached_property
    def at_gauges(self) -> np.ndarray:
        """The map's mean over each gauge, honoured or not."""
        return self.finest.averaged(self.gauges)[0]

    @property
    def misfit(self) -> np.ndarray:
        """By what share of each gauge's value the map exceeds it."""
        return (self.at_gauges - self.observed) / np.where(self.observed == 0, np.nan, self.observed)

    @property
    def status(self) -> list[str]:
        """The constraints' status, but 'not honoured' where the procedure or the units let a gauge go."""
        kept = np.abs(self.misfit) < 1e-6
        return [
            "not honoured" if one == "honoured" and not exact else one
            for one, exact in zip(self.constraints.status, kept)
        ]

    @property
    def honoured(self) -> np.ndarray:
        """Which gauges the map averages to."""
        return np.array(self.status) == "honoured"

    def coarser_levels(self) -> list[Level]:
        """The levels above the finest, the coarsest first.

        Unless they were kriged top-down, they are means of the finest cells, cut along the divides
        so that they honour the gauges too.
        """
        return list(self.kriged_levels) or [self._coarsened(size) for size in self.coarser_sizes_m]

    def _coarsened(self, size_m: float) -> Level:
        fine = self.finest.units
        column, row = cell_places(np.unique(fine.sources))
        footprint = Units(fine.size_m, cell_keys(column, row))
        low, high = (
            np.floor((footprint.catchments.bounds[:, part] + nudge) / size_m).astype(np.int64)
            for part, nudge in ((slice(2), 1e-6), (slice(2, 4), -1e-6))
        )
        cells = Units(size_m, np.unique([cell_keys(x[:, 0], y[:, 1]) for x in (low, high) for y in (low, high)]))
        children = footprint.shares(cells.catchments)
        full = np.asarray(children.sum(axis=1)).ravel() > size_m**2 * (1 - 1e-9)
        edges = [
            only_polygons(
                unary_union([footprint.outline(child) for child in children[cell].indices]).intersection(
                    cells.outline(cell)
                )
            )
            for cell in np.flatnonzero(~full).tolist()
        ]
        cells, gauges = (
            Units(size_m, np.append(cells.sources[full], cells.sources[~full]), edges),
            self.constraints.gauges,
        )
        cells = cells.split(np.ones(len(cells), bool), gauges, cells.shares(gauges))
        return Level(cells, *self.finest.averaged(cells.catchments))
