"""The units of a map: grid cells, pieces of cells cut along divides, or the user's own polygons."""

from __future__ import annotations

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse
from shapely.geometry import box
from shapely.prepared import prep

from .. import limits, monitor, ragged
from ..arrays import Floats, Integers, Mask
from ..support.catchments import Catchments
from ..support.cells import cell_shares
from ..support.overlap import touching_boxes
from ..support.polygons import Geometry, only_polygons

#: A smaller share of a unit than this is the noise of an overlay.
_ROUNDING = 1e-9
#: Added to columns and rows, so that they are positive.
_OFFSET = 1 << 30


def cell_keys(column: Integers, row: Integers) -> Integers:
    """One sortable number per cell."""
    return (row.astype(np.int64) + _OFFSET) * (2 * _OFFSET) + column + _OFFSET


def cell_places(keys: Integers) -> tuple[Integers, Integers]:
    """The column and the row: the inverse of `cell_keys`."""
    return keys % (2 * _OFFSET) - _OFFSET, keys // (2 * _OFFSET) - _OFFSET


def row_sums(matrix: sparse.spmatrix) -> Floats:
    """The sum of each row, as a plain array."""
    return np.asarray(matrix.sum(axis=1)).ravel()


@dataclass(frozen=True, eq=False)
class Units:
    """First the whole grid cells, then the `shapes`.

    `sources` says where each comes from: its cell's key on a grid of `size_m` whose origin is
    (0, 0), or, if `size_m` is 0, the index of the user's polygon.
    """

    size_m: float
    sources: Integers
    shapes: list[Geometry] = field(default_factory=list)

    @classmethod
    def grid(cls, areas: Catchments, size_m: float) -> Units:
        """The cells that touch any of `areas`."""
        advice = "Use larger cells, or a smaller region."
        limits.require_within(areas.area_m2.max() / size_m**2, limits.MAP_CELLS, "cells", advice)
        window_cells = (np.ceil((areas.bounds[:, 2:] - areas.bounds[:, :2]) / size_m) + 1).prod(axis=1)
        limits.require_within(window_cells.max(), 10 * limits.MAP_CELLS, "cells around one outline", advice)
        keys = [np.empty(0, np.int64)]
        for index in range(len(areas)):
            monitor.checkpoint()
            touched = cell_shares(areas, index, size_m)
            keys.append(cell_keys(touched.column, touched.row))
            if sum(map(len, keys)) > 2 * limits.MAP_CELLS or index == len(areas) - 1:  # nested areas repeat cells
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
        return cells.followed_by(Catchments.of(self.shapes, repair=False, in_metres=True)) if self.shapes else cells

    def outline(self, index: int) -> Geometry:
        """One unit's polygon."""
        return self.shapes[index - self.whole] if index >= self.whole else box(*self.catchments.bounds[index])

    def outlines(self) -> Iterator[Geometry]:
        """All polygons, in order."""
        return (self.outline(index) for index in range(len(self)))

    def binaries(self) -> Iterator[bytes]:
        """The same as well-known binary, which is much quicker to make for whole cells."""
        header = struct.pack("<BIII", 1, 3, 1, 5)  # little-endian, a polygon, one ring, five points
        west, south, east, north = range(4)
        rings = self.catchments.bounds[: self.whole][
            :, [east, south, east, north, west, north, west, south, east, south]
        ]
        yield from (header + ring.tobytes() for ring in rings.astype("<f8", order="C"))
        yield from (shape.wkb for shape in self.shapes)

    def shares(self, areas: Catchments) -> sparse.csr_matrix:
        """The exact area in m² that each of `areas` (rows) has in common with each unit."""
        unit_m2, columns, values = self.catchments.area_m2, [], []
        for index, (units, fraction) in enumerate(self._touched_by(areas)):
            monitor.checkpoint()
            common_m2 = fraction * unit_m2[units]
            # That is exact for a whole cell, and for any piece of a cell that is covered. The rest need an overlay.
            unsure = (units >= self.whole) & (fraction < 1 - _ROUNDING)
            if unsure.any():
                common_m2[unsure] = self._overlay_m2(units[unsure], areas.geometries[index])
            counts = common_m2 > _ROUNDING * unit_m2[units]
            columns.append(units[counts])
            values.append(common_m2[counts])
        row_starts = ragged.offsets([len(row) for row in columns])
        return sparse.csr_matrix((np.concatenate(values), np.concatenate(columns), row_starts), (len(areas), len(self)))

    def _touched_by(self, areas: Catchments) -> Iterator[tuple[Integers, Floats]]:
        """For each of `areas`, the units that it may touch, and the fraction of their cell, if any, that it covers."""
        if not self.size_m:
            area, unit = touching_boxes(areas.bounds, self.catchments.bounds)
            for index in range(len(areas)):
                units = unit[area == index]
                yield units, np.zeros(len(units))
            return
        by_key = np.argsort(self.sources, kind="stable")
        sorted_keys = self.sources[by_key]
        for index in range(len(areas)):
            touched = cell_shares(areas, index, self.size_m)
            keys = cell_keys(touched.column, touched.row)
            first_piece = np.searchsorted(sorted_keys, keys, "left")
            piece_counts = np.searchsorted(sorted_keys, keys, "right") - first_piece
            yield by_key[ragged.ranges(first_piece, piece_counts)], np.repeat(touched.fraction, piece_counts)

    def _overlay_m2(self, units: Integers, outline: Geometry) -> Floats:
        prepared, common_m2 = prep(outline), np.zeros(len(units))
        for position, unit in enumerate(units):
            shape = self.outline(unit)
            if prepared.contains_properly(shape):
                common_m2[position] = shape.area
            elif prepared.intersects(shape):
                common_m2[position] = shape.intersection(outline).area
        return common_m2

    def split(self, chosen: Mask, divides: Catchments, shares: sparse.csr_matrix) -> Units:
        """Cut the `chosen` units along every one of `divides` that crosses them. `shares` is of `divides`."""
        by_unit, unit_m2 = shares.tocsc(), self.catchments.area_m2
        pieces: dict[int, list[Geometry]] = {}
        for unit in np.flatnonzero(chosen).tolist():
            monitor.checkpoint()
            entries = slice(by_unit.indptr[unit], by_unit.indptr[unit + 1])
            crossing = by_unit.indices[entries][by_unit.data[entries] < unit_m2[unit] * (1 - 1e-7)]
            outlines = [divides.geometries[divide] for divide in crossing]
            parts = _cut_along(self.outline(unit), outlines, least_m2=_ROUNDING * unit_m2[unit])
            if len(parts) > 1:
                pieces[unit] = parts
        uncut = np.setdiff1d(np.arange(len(self)), list(pieces))
        origins = np.array([unit for unit, parts in pieces.items() for _ in parts], np.int64)
        shapes = [self.outline(unit) for unit in uncut[uncut >= self.whole]]
        shapes += [part for parts in pieces.values() for part in parts]
        return Units(self.size_m, self.sources[np.append(uncut, origins)], shapes)


def _cut_along(shape: Geometry, outlines: list[Geometry], least_m2: float) -> list[Geometry]:
    """The parts of `shape` that each lie wholly inside or outside every one of `outlines`."""
    parts = [shape]
    for outline in outlines:
        inside = only_polygons(shape.intersection(outline))
        halves = [half for part in parts for half in (part.intersection(inside), part.difference(inside))]
        parts = [half for half in map(only_polygons, halves) if half.area > least_m2]
    return parts
