"""Catchments as pyramids of grid cells, and exact shares of cells."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .. import ragged
from ..engine import run_chunks
from ..errors import InputError
from .catchments import Catchments
from .cell_kernels import cut_into_cells, stack_cells


@dataclass(frozen=True, eq=False)
class Pyramids:
    """For each catchment a tree of cells: `roots` index `nodes`, and `children` link them."""

    nodes: np.ndarray
    children: np.ndarray
    roots: np.ndarray

    def take(self, indices: np.ndarray) -> Pyramids:
        """The pyramids at `indices`, sharing the nodes."""
        return replace(self, roots=self.roots[indices])


def pyramids_of(catchments: Catchments, resolution: int) -> Pyramids:
    """Cut each catchment into about `resolution` cells, and more above 300 km², of a power-of-two grid.

    A pyramid depends on its own polygon alone, so no estimate changes with the other targets.
    """
    key = ("pyramids", resolution)
    if key not in catchments.derived:
        if not 1 <= resolution <= 16384:
            raise InputError("The resolution must lie between 1 and 16384 cells, not {0}.", resolution)
        extent = catchments.bounds[:, 2:] - catchments.bounds[:, :2]
        # Scattered or very thin outlines get larger cells, so that their window stays small.
        least = np.maximum(extent.prod(axis=1) / 64, extent.max(axis=1, initial=0) ** 2 / 4096)
        # Large rivers are estimated most precisely, so their integrals must be the most precise too.
        cells = resolution * np.clip(catchments.area_km2 / 300, 1, 500) ** 0.4
        sizes = 2.0 ** np.round(np.log2(np.maximum(catchments.area_m2, least) / cells) / 2 + 1e-6)
        parts = run_chunks(lambda part: _stack(catchments, part, sizes[part]), len(sizes), max(4, 16384 // resolution))
        starts = ragged.offsets([len(part.nodes) for part in parts])
        for part, start in zip(parts, starts):
            part.children[:, 0] += start
            part.roots[:] += start
        catchments.derived[key] = Pyramids(
            np.concatenate([np.empty((0, 6))] + [part.nodes for part in parts]),
            np.concatenate([np.empty((0, 2), np.int32)] + [part.children for part in parts]),
            np.concatenate([np.empty(0, np.int64)] + [part.roots for part in parts]),
        )
    return catchments.derived[key]


def cell_shares(catchments: Catchments, index: int, size_m: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Column, row and exactly covered fraction of each grid cell that one catchment touches."""
    moments, windows, _ = _cut(catchments, slice(index, index + 1), np.array([float(size_m)]))
    touched = np.flatnonzero(moments[:, 0] > 1e-11)
    row, column = np.divmod(touched, windows[0, 2])
    return column + windows[0, 0], row + windows[0, 1], np.minimum(moments[touched, 0], 1.0)


def _cut(catchments: Catchments, part: slice, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    windows = np.floor(catchments.bounds[part] / sizes[:, None]).astype(np.int64)
    windows[:, 2:] += 1 - windows[:, :2]
    first_cell = ragged.offsets(windows[:, 2] * windows[:, 3])
    moments = np.zeros((first_cell[-1], 6))
    first_ring = catchments.first_ring[part.start : part.stop + 1]
    outlines = (catchments.points, catchments.first_point, catchments.ring_sign, first_ring)
    cut_into_cells(*outlines, sizes, windows, first_cell, moments)
    return moments, windows, first_cell


def _stack(catchments: Catchments, part: slice, sizes: np.ndarray) -> Pyramids:
    moments, windows, first_cell = _cut(catchments, part, sizes)
    room = 2 * len(moments) + int(2 * windows[:, 2:].sum()) + 40 * len(sizes)
    nodes, children, roots = np.empty((room, 6)), np.empty((room, 2), np.int32), np.empty(len(sizes), np.int64)
    count = stack_cells(moments, sizes, windows, first_cell, nodes, children, roots)
    return Pyramids(nodes[:count], children[:count], roots)
