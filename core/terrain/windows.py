"""The part of a flow network around one catchment, so that tracing it costs no more than its size."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..arrays import Integers
from .doubts import Doubts
from .flow import FlowNetwork


def window_upstream(network: FlowNetwork, cell: int) -> tuple[FlowNetwork, Integers]:
    """A window that holds all that drains through `cell` with a margin, and that cell's number in it, as an array.

    It starts as a square about the cell, and doubles on each side that the catchment touches.
    """
    grid = network.grid
    row, column = divmod(cell, grid.columns)
    reach = np.full(4, 4 + math.ceil(math.sqrt(1e6 * network.area_km2[cell] / grid.area_m2[row])))
    while True:
        top, left = max(row - reach[0], 0), max(column - reach[2], 0)
        bottom, right = min(row + reach[1] + 1, grid.rows), min(column + reach[3] + 1, grid.columns)
        window = _cut(network, slice(top, bottom), slice(left, right))
        outlet = np.array([(row - top) * window.grid.columns + column - left])
        inside = (window.sub_basins(outlet) == 0).reshape(window.grid.rows, -1)
        is_touched = np.array([inside[0].any(), inside[-1].any(), inside[:, 0].any(), inside[:, -1].any()])
        can_grow = is_touched & [top > 0, bottom < grid.rows, left > 0, right < grid.columns]
        if not can_grow.any():
            return window, outlet
        reach[can_grow] *= 2


def _cut(network: FlowNetwork, rows: slice, columns: slice) -> FlowNetwork:
    """Water that leaves the window drains nowhere."""
    whole = network.grid
    height, width = int(rows.stop - rows.start), int(columns.stop - columns.start)
    grid = replace(
        whole,
        west=whole.west + columns.start * whole.cell_x,
        north=whole.north - rows.start * whole.cell_y,
        rows=height,
        columns=width,
        width_m=whole.width_m[rows],
        height_m=whole.height_m[rows],
        area_m2=whole.area_m2[rows],
    )

    def renumbered(cells: Integers) -> Integers:
        row, column = np.divmod(cells, whole.columns)
        row, column = row - rows.start, column - columns.start
        is_inside = (row >= 0) & (row < height) & (column >= 0) & (column < width)
        return np.where(is_inside, row * width + column, -1)

    def those_inside(cells: Integers) -> Integers:
        numbers = renumbered(cells)
        return numbers[numbers >= 0]

    def part(of_cells: np.ndarray) -> np.ndarray:
        return of_cells.reshape(whole.rows, -1)[rows, columns].ravel()

    doubts = network.doubts
    edge, void, spill, sink = map(those_inside, (doubts.edge, doubts.void, doubts.spill, doubts.sink))
    downstream = renumbered(part(network.downstream)).astype(np.int32)
    return FlowNetwork(grid, downstream, part(network.valid), Doubts(edge, void, spill, sink, doubts.resampled))
