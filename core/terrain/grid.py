"""Where a raster's cells lie, and how large they are on the ground."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Grid:
    """A north-up raster. Ground sizes are given per row, since they change with latitude."""

    west: float
    north: float
    cell_x: float
    cell_y: float
    rows: int
    columns: int
    width_m: np.ndarray
    height_m: np.ndarray
    area_m2: np.ndarray

    @classmethod
    def metric(cls, west: float, north: float, cell_m: float, rows: int, columns: int) -> Grid:
        """Square cells in a plane."""
        side = np.full(rows, float(cell_m))
        return cls(west, north, cell_m, cell_m, rows, columns, side, side, side * side)

    def position(self, row: np.ndarray, column: np.ndarray) -> np.ndarray:
        """The coordinates of fractional rows and columns, counted from the north-west corner."""
        return np.column_stack([self.west + column * self.cell_x, self.north - row * self.cell_y])

    def centres(self, cells: np.ndarray) -> np.ndarray:
        """The coordinates of cells numbered row by row."""
        return self.position(cells // self.columns + 0.5, cells % self.columns + 0.5)
