"""The units of a map: grid cells, pieces of cells cut along divides, or the user's own polygons."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse
from shapely.geometry import box
from shapely.prepared import prep

from .. import limits, monitor, ragged
from ..support.catchments import Catchments
from ..support.cells import cell_shares
from ..support.overlap import touching_boxes
from ..support.polygons import Geometry, only_polygons

_ROUNDING = 1e-9
_HALF = 1 << 30


def cell_keys(column: np.ndarray, row: np.ndarray) -> np.ndarray:
    """One sortable number per cell."""
    return (row.astype(np.int64) + _HALF) * (2 * _HALF) + column + _HALF


def cell_places(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The inverse of `cell_keys`."""
    return keys % (2 * _HALF) - _HALF, keys // (2 * _HALF) - _HALF


@dataclass(frozen=True, eq=False)
class Units:
    """First the whole grid cells, then the `shapes`.

    `sources` says where each comes from: its cell's key on a grid of `size_m` whose origin is
    (0, 0), or, if `size_m` is 0, the index of the user's polygon.
    """

    size_m: float
    sources: np.ndarray
    shapes: list[Geometry] = field(default_factory=list)

    @classmethod
    def grid(cls, areas: Catchments, size_m: float) -> Units:
        """The cells that touch any of `areas`."""
        advice = "Use larger cells, or a smaller region."
        limits.require_within(areas.area_m2.max() / size_m**2, limits.MAP_CELLS, "cells", advice)
        windows = (np.ceil((areas.bounds[:, 2:] - areas.bounds[:, :2]) / size_m) + 1).prod(axis=1)
        limits.require_within(windows.max(), 10 * limits.MAP_CELLS, "cells around one outline", advice)
        keys = [np.empty(0, np.int64)]
        for index in range(len(areas)):
            monitor.checkpoint()
            keys.append(cell_keys(*cell_shares(areas, index, size_m)[:2]))
            if sum(map(len, keys)) > 2 * limits.MAP_CELLS or index == len(areas) - 1:
                keys = [np.unique(np.concatenate(keys))]
                limits.require_within(len(keys[0]), limits.MAP_CELLS, "cells", advice)
        return cls(size_m, keys[0])

    def __len__(self) -> int:
        return len(self.sources)

    @property
    def whole(self) -> int:
        """How many units are whole cells."""
        return len(self.sources) - len(self.shapes)

    @cached_property
    def catchments(self) -> Catchments:
        """The units as supports."""
        column, row = cell_places(self.sources[: self.whole])
        cells = Catchments.boxes(self.size_m * np.column_stack([column, row, column + 1, row + 1]).astype(float))
        return cells.followed_by(Catchments.of(self.shapes, repair=False)) if self.shapes else cells

    def outline(self, index: int) -> Geometry:
        """One unit's polygon."""
        return self.shapes[index - self.whole] if index >= self.whole else box(*self.catchments.bounds[index])

    def outlines(self) -> Iterator[Geometry]:
        """All polygons, in order."""
        return (self.outline(index) for index in range(len(self)))

    def shares(self, areas: Catchments) -> sparse.csr_matrix:
        """The exact area in m² that each of `areas` (rows) has in common with each unit."""
        rows, size = [], self.catchments.area_m2
        order = np.argsort(self.sources, kind="stable")
        ordered = self.sources[order]
        near = None if self.size_m else touching_boxes(areas.bounds, self.catchments.bounds)
        for index in range(len(areas)):
            monitor.checkpoint()
            if near is None:
                column, row, fraction = cell_shares(areas, index, self.size_m)
                first, last = (np.searchsorted(ordered, cell_keys(column, row), side) for side in ("left", "right"))
                units, fraction = order[ragged.ranges(first, last - first)], np.repeat(fraction, last - first)
            else:
                units = near[1][near[0] == index]
                fraction = np.full(len(units), 0.5)
            common = fraction * size[units]
            cut = np.flatnonzero((units >= self.whole) & (fraction < 1 - _ROUNDING))
            if len(cut):
                outline = areas.geometries[index]
                quick = prep(outline)
                for slot in cut:
                    shape = self.outline(units[slot])
                    inside = shape.area if quick.contains_properly(shape) else None
                    common[slot] = inside or (shape.intersection(outline).area if quick.intersects(shape) else 0.0)
            keep = common > _ROUNDING * size[units]
            rows.append((units[keep], common[keep]))
        columns, values = (np.concatenate(part) for part in zip(*rows))
        return sparse.csr_matrix(
            (values, columns, ragged.offsets([len(row[0]) for row in rows])), (len(areas), len(self))
        )

    def split(self, chosen: np.ndarray, divides: Catchments, shares: sparse.csr_matrix) -> Units:
        """Cut the `chosen` units along every one of `divides` that crosses them. `shares` is of `divides`."""
        by_unit, size = shares.tocsc(), self.catchments.area_m2
        pieces: dict[int, list[Geometry]] = {}
        for unit in np.flatnonzero(chosen).tolist():
            monitor.checkpoint()
            slots = slice(by_unit.indptr[unit], by_unit.indptr[unit + 1])
            whole = self.outline(unit)
            parts = [whole]
            for divide in by_unit.indices[slots][by_unit.data[slots] < size[unit] * (1 - 1e-7)]:
                inside = only_polygons(whole.intersection(divides.geometries[divide]))
                halves = (
                    only_polygons(half)
                    for part in parts
                    for half in (part.intersection(inside), part.difference(inside))
                )
                parts = [half for half in halves if half.area > _ROUNDING * size[unit]]
            if len(parts) > 1:
                pieces[int(unit)] = parts
        kept = np.setdiff1d(np.arange(len(self)), list(pieces))
        origins = np.array([unit for unit, parts in pieces.items() for _ in parts], np.int64)
        shapes = [self.outline(unit) for unit in kept[kept >= self.whole]] + [
            part for parts in pieces.values() for part in parts
        ]
        return Units(self.size_m, self.sources[np.append(kept, origins)], shapes)
