"""Whole nested catchments as polygons, traced from a raster of sub-basins."""

from __future__ import annotations

import numpy as np
from shapely.geometry import MultiPolygon, Point, Polygon

from .. import monitor
from ..network.tree import Tree
from ..support.polygons import Geometry
from .flow_kernels import close_rings
from .grid import Grid


class Outliner:
    """Traces catchments without any overlay.

    Sub-basins are numbered so that a catchment is an unbroken range of numbers. Its outline is then
    every cell edge with a number in the range on the left, and one outside it on the right.
    """

    def __init__(self, grid: Grid, labels: np.ndarray, tree: Tree) -> None:
        self._grid, self._wide = grid, grid.columns + 1
        self._starts, self._sizes = tree.spans
        numbers = np.pad(
            np.append(self._starts, -1).astype(np.int32)[labels].reshape(grid.rows, -1), 1, constant_values=-1
        )
        inner, found = numbers[1:-1, 1:-1], []
        # Heading east, north, west and south: the cell on the right, and the corner where the edge starts.
        sides = (
            (numbers[2:, 1:-1], 1, 0),
            (numbers[1:-1, 2:], 1, 1),
            (numbers[:-2, 1:-1], 0, 1),
            (numbers[1:-1, :-2], 0, 0),
        )
        for heading, (right, down, across) in enumerate(sides):
            monitor.checkpoint()
            row, column = np.nonzero((inner != right) & (inner >= 0))
            found.append(
                [inner[row, column], right[row, column], 4 * ((row + down) * self._wide + column + across) + heading]
            )
        edges = np.hstack(found)
        self._left, self._right, self._edges = edges[:, np.argsort(edges[0], kind="stable")]

    def outline(self, index: int) -> Geometry:
        """The valid multipolygon of catchment `index`."""
        low, high = self._starts[index], self._starts[index] + self._sizes[index]
        part = slice(*np.searchsorted(self._left, [low, high]))
        edges = np.sort(self._edges[part][(self._right[part] < low) | (self._right[part] >= high)])
        corners, heading = edges >> 2, edges & 3
        end = corners + np.array([1, -self._wide, -1, self._wide])[heading]
        following = np.searchsorted(corners, end)
        # Where two cells touch at a corner only, turn left, which keeps them apart.
        second = np.minimum(following + 1, len(edges) - 1)
        following = np.where(edges[second] == 4 * end + (heading + 1) % 4, second, following)
        order, ends = np.empty(len(edges), np.int64), np.empty(len(edges), np.int64)
        count = close_rings(following.astype(np.int64), np.searchsorted(corners, corners).astype(np.int64), order, ends)
        shells: list[np.ndarray] = []
        holes: list[np.ndarray] = []
        for ring in np.split(order, ends[: count - 1]):
            turns = ring[heading[ring] != heading[np.roll(ring, 1)]]
            row, column = np.divmod(corners[np.append(turns, turns[0])], self._wide)
            (shells if row[:-1] @ column[1:] > row[1:] @ column[:-1] else holes).append(
                self._grid.position(row, column)
            )
        if len(shells) == 1 or not holes:
            return MultiPolygon([Polygon(shell, holes) for shell in shells])
        filled = sorted((Polygon(shell) for shell in shells), key=lambda polygon: polygon.area)
        inside: list[list[np.ndarray]] = [[] for _ in filled]
        for hole in holes:  # half a cell along its first edge lies strictly inside its shell
            point = Point(hole[0] + np.sign(hole[1] - hole[0]) * (self._grid.cell_x / 2, self._grid.cell_y / 2))
            next(own for own, polygon in zip(inside, filled) if polygon.contains(point)).append(hole)
        return MultiPolygon([Polygon(polygon.exterior, own) for polygon, own in zip(filled, inside)])
