"""Catchments and streams of a flow network."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from shapely.geometry import LineString

from .. import monitor
from ..errors import InputError
from ..network.tree import Tree
from ..support.polygons import Geometry
from ..translation import listing
from .flow import FlowNetwork
from .outlines import Outliner

#: A stated area that is off by more than this factor gets a warning.
AREA_TOLERANCE = 1.15
#: Without a minimum area, a stream starts where this many cells drain together.
STREAM_CELLS = 25


@dataclass(frozen=True, eq=False)
class Delineation:
    """The whole catchments of some cells. Several `outlets` may be the same cell."""

    network: FlowNetwork
    outlets: np.ndarray

    @cached_property
    def _basins(self) -> tuple[np.ndarray, Tree, np.ndarray, np.ndarray]:
        cells, first, index = np.unique(self.outlets, return_index=True, return_inverse=True)
        labels, below = self.network.sub_basins(cells), self.network.downstream[cells]
        return labels, Tree(np.where(below >= 0, labels[below], -1).astype(np.int64)), first, index

    @property
    def area_km2(self) -> np.ndarray:
        """Each catchment's area."""
        return self.network.area_km2[self.outlets]

    @property
    def downstream(self) -> np.ndarray:
        """The index of the next outlet downstream, or -1."""
        _, tree, first, index = self._basins
        return np.append(first, -1)[tree.downstream[index]]

    def outlines(self) -> Iterator[Geometry]:
        """Each catchment's polygon, in the raster's coordinates."""
        labels, tree, _, index = self._basins
        outliner = Outliner(self.network.grid, labels, tree)
        for number, basin in enumerate(index):
            monitor.checkpoint(number / len(index))
            yield outliner.outline(basin)

    def streams(self, min_area_km2: float = 0.0) -> Iterator[Geometry]:
        """For each outlet, the main stem of its own sub-basin, running downstream."""
        labels, _, _, index = self._basins
        network, area = self.network, self.network.area_km2
        cells = np.flatnonzero(
            (area >= (min_area_km2 or _stream_area(network))) & (network.downstream >= 0) & (labels >= 0)
        )
        cells = cells[np.argsort(area[cells], kind="stable")]
        above = dict(zip(network.downstream[cells].tolist(), cells.tolist()))  # the largest inflow comes last
        for outlet, basin in zip(self.outlets.tolist(), index):
            path = [outlet]
            while path[-1] in above and labels[above[path[-1]]] == basin:
                path.append(above[path[-1]])
            points = network.grid.centres(np.array([*path[::-1], max(network.downstream[outlet], 0)]))
            if network.downstream[outlet] < 0:  # the mouth: a stub keeps a one-cell reach a line
                points[-1] = points[-2] + (network.grid.cell_x / 4, 0)
            yield LineString(points)


def _stream_area(network: FlowNetwork) -> float:
    return (STREAM_CELLS - 0.5) * float(network.grid.area_m2.mean()) / 1e6


def delineate_reaches(network: FlowNetwork, min_area_km2: float) -> Delineation:
    """One catchment above each confluence and mouth of the streams that drain `min_area_km2` or more."""
    stream = network.valid & (network.area_km2 >= min_area_km2)
    cells = np.flatnonzero(stream)
    if not len(cells):
        raise InputError(
            "No cell drains {0:g} km²; the largest drains {1:g}. Lower the minimum area.",
            min_area_km2,
            network.area_km2.max(),
        )
    below = network.downstream[cells]
    return Delineation(network, cells[(below < 0) | (network.inflows(stream)[below] > 1)])


def delineate_points(
    network: FlowNetwork,
    points: np.ndarray,
    names: Sequence[str],
    stated_km2: np.ndarray | None = None,
    radius_m: float = 0.0,
    min_area_km2: float = 0.0,
) -> tuple[Delineation, np.ndarray]:
    """The catchments of points snapped to a stream, and how far each point moved, in metres.

    Within `radius_m` (by default 3 cells, and at least 300 m), a point moves to the cell that best
    matches its stated area, or without one to the nearest stream.
    """
    grid, area = network.grid, network.area_km2
    stated = np.full(len(points), np.nan) if stated_km2 is None else np.where(stated_km2 > 0, stated_km2, np.nan)
    outlets, moved, dry = np.empty(len(points), np.int64), np.empty(len(points)), []
    for index, (x, y) in enumerate(points):
        column, row = (x - grid.west) / grid.cell_x, (grid.north - y) / grid.cell_y
        if not (0 <= row < grid.rows and 0 <= column < grid.columns):
            raise InputError(
                "The point '{0}' lies off the raster. Check both layers' CRS, or leave it out.", names[index]
            )
        width, height = grid.width_m[int(row)], grid.height_m[int(row)]
        radius = max(radius_m, np.hypot(width, height) / 2) if radius_m else max(300.0, 3 * width, 3 * height)
        rows, columns = (
            np.arange(max(int(at - radius / size), 0), min(int(at + radius / size) + 1, count))
            for at, size, count in ((row, height, grid.rows), (column, width, grid.columns))
        )
        distance = np.hypot((rows[:, None] + 0.5 - row) * height, (columns + 0.5 - column) * width).ravel()
        cells = (rows[:, None] * grid.columns + columns).ravel()
        near = network.valid[cells] & (distance <= radius * (1 + 1e-9))
        cells, distance = cells[near], distance[near]
        if not len(cells):
            raise InputError(
                "The point '{0}' lies where the raster has no data. Move it, or leave it out.", names[index]
            )
        stream = area[cells] >= (min_area_km2 or _stream_area(network))
        if np.isfinite(stated[index]):
            cost = np.abs(np.log(area[cells] / stated[index])) + 0.05 * distance / radius
        elif stream.any():
            cost = np.where(stream, distance, np.inf)
        else:
            cost = -area[cells]
            dry.append(names[index])
        outlets[index], moved[index] = cells[np.argmin(cost)], distance[np.argmin(cost)]
    if dry:
        monitor.warn(
            "No stream is near {0}, so the catchment may be wrong. Move the point, or widen the snapping radius.",
            listing(dry),
        )
    for index in np.flatnonzero(np.abs(np.log(area[outlets] / stated)) > np.log(AREA_TOLERANCE)).tolist():
        monitor.warn(
            "'{0}' drains {1:.4g} km² on the raster, but its stated area is {2:.4g} km². "
            "Check its position and the raster.",
            *(names[index], area[outlets[index]], stated[index]),
        )
    return Delineation(network, outlets), moved
