"""Catchments as pyramids of grid cells, and exact shares of cells."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np

from .. import ragged
from ..arrays import Floats, Integers
from ..choices import DEFAULT_RESOLUTION
from ..engine import run_chunks
from ..errors import InputError
from .catchments import Catchments
from .cell_kernels import FIRST_CHILD, cut_into_cells, stack_cells


@dataclass(frozen=True, eq=False)
class Pyramids:
    """For each catchment a tree of cells.

    nodes: a row per cell or group of cells, with the columns `SHARE` to `YY` of `cell_kernels`.
    children: for each node, its first child and its number of children.
    roots: for each catchment, the node that is all of it.
    """

    nodes: Floats
    children: Integers
    roots: Integers

    def take(self, indices: Integers) -> Pyramids:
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
        catchments.derived[key] = _pyramids(
            catchments, _cell_sizes_m(catchments, resolution), max(4, 16384 // resolution)
        )
    return cast(Pyramids, catchments.derived[key])


def coarsened(catchments: Catchments, resolution: int, least_m: float) -> Catchments:
    """The same catchments, with cells of about `least_m` or their own side at least, also where they are sampled."""
    coarsest_m = 2.0 ** np.round(np.log2(np.minimum(least_m, np.sqrt(catchments.area_m2))))
    sizes_m = np.maximum(_cell_sizes_m(catchments, resolution), coarsest_m)
    pyramids = _pyramids(catchments, sizes_m, 4096)
    return replace(catchments, derived={("pyramids", resolution): pyramids, ("pyramids", DEFAULT_RESOLUTION): pyramids})


def _pyramids(catchments: Catchments, sizes_m: Floats, at_once: int) -> Pyramids:
    return _joined(run_chunks(lambda part: _stack(catchments, part, sizes_m[part]), len(catchments), at_once))


def _cell_sizes_m(catchments: Catchments, resolution: int) -> Floats:
    """The power of two nearest to √(area / n), for n = resolution · (area / 300 km²)^0.4 cells.

    Large rivers are estimated most precisely, so their integrals must be the most precise too.
    """
    extent_m = catchments.bounds[:, 2:] - catchments.bounds[:, :2]
    # Scattered or very thin outlines get larger cells, so that their window stays small.
    least_m2 = np.maximum(extent_m.prod(axis=1) / 64, extent_m.max(axis=1, initial=0) ** 2 / 4096)
    cell_count = resolution * np.clip(catchments.area_km2 / 300, 1, 500) ** 0.4
    cell_m2 = np.maximum(catchments.area_m2, least_m2) / cell_count
    return 2.0 ** np.round(np.log2(cell_m2) / 2 + 1e-6)


def _joined(parts: list[Pyramids]) -> Pyramids:
    for part, start in zip(parts, ragged.offsets([len(part.nodes) for part in parts])):
        part.children[:, FIRST_CHILD] += start
        part.roots[:] += start
    return Pyramids(
        nodes=np.concatenate([np.empty((0, 6))] + [part.nodes for part in parts]),
        children=np.concatenate([np.empty((0, 2), np.int32)] + [part.children for part in parts]),
        roots=np.concatenate([np.empty(0, np.int64)] + [part.roots for part in parts]),
    )


class CellShares(NamedTuple):
    """Cells of a grid whose origin is (0, 0), and the fraction of each that a catchment covers."""

    column: Integers
    row: Integers
    fraction: Floats


def cell_shares(catchments: Catchments, index: int, size_m: float) -> CellShares:
    """The cells of the side `size_m` that catchment `index` touches, with their exactly covered fractions."""
    cut = _cut(catchments, slice(index, index + 1), np.array([float(size_m)]))
    west, south, columns, _ = cut.windows[0]
    covered = cut.moments[:, 0]
    touched = np.flatnonzero(covered > 1e-11)
    row, column = np.divmod(touched, columns)
    return CellShares(column + west, row + south, np.minimum(covered[touched], 1.0))


class _Cut(NamedTuple):
    """As `cell_kernels` describes them."""

    moments: Floats
    windows: Integers
    first_cell: Integers


def _cut(catchments: Catchments, part: slice, sizes_m: Floats) -> _Cut:
    windows = np.floor(catchments.bounds[part] / sizes_m[:, None]).astype(np.int64)
    windows[:, 2:] += 1 - windows[:, :2]  # from the last column and row to their numbers
    first_cell = ragged.offsets(windows[:, 2] * windows[:, 3])
    moments = np.zeros((first_cell[-1], 6))
    cut_into_cells(
        catchments.points,
        catchments.first_point,
        catchments.ring_sign,
        catchments.first_ring[part.start : part.stop + 1],
        sizes_m,
        windows,
        first_cell,
        moments,
    )
    return _Cut(moments, windows, first_cell)


def _stack(catchments: Catchments, part: slice, sizes_m: Floats) -> Pyramids:
    cut = _cut(catchments, part, sizes_m)
    most_nodes = 2 * len(cut.moments) + int(2 * cut.windows[:, 2:].sum()) + 40 * len(sizes_m)
    nodes = np.empty((most_nodes, 6))
    children = np.empty((most_nodes, 2), np.int32)
    roots = np.empty(len(sizes_m), np.int64)
    count = stack_cells(cut.moments, sizes_m, cut.windows, cut.first_cell, nodes, children, roots)
    return Pyramids(nodes[:count], children[:count], roots)
