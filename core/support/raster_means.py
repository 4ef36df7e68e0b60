"""Exact area-weighted means of a raster over outlines, in a time that follows their length and not their area.

In the raster's own coordinates (column x, row y), Green's theorem turns ∬ v dx dy into ∮ V dy, where V is v summed
along the row up to x. An outline is cut at the cells' edges, and on each piece V is a straight line, so its value at
the piece's middle is exact.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import ragged
from ..arrays import Floats, Integers, Mask
from .catchments import Catchments


class Edges(NamedTuple):
    """Straight edges from `starts` to `ends`, which are rows of (x, y). ∮ x dy is positive for each of `owners`."""

    starts: Floats
    ends: Floats
    owners: Integers

    def take(self, chosen: np.ndarray) -> Edges:
        """Some of them."""
        return Edges(self.starts[chosen], self.ends[chosen], self.owners[chosen])

    def shifted(self, x: float, y: float) -> Edges:
        """All moved alike."""
        return Edges(self.starts + np.array([x, y]), self.ends + np.array([x, y]), self.owners)


@dataclass(frozen=True, eq=False)
class Rings:
    """The rings of some catchments, with so many `points` that their edges stay straight in any projection.

    ring_of_point, owner_of_ring: which belongs to which.
    is_hole: for each ring.
    """

    points: Floats
    ring_of_point: Integers
    owner_of_ring: Integers
    is_hole: np.ndarray

    @classmethod
    def of(cls, catchments: Catchments, longest_m: float = 5000.0) -> Rings:
        """With no edge longer than `longest_m`."""
        points = catchments.points
        ring_of_point = ragged.owners(np.diff(catchments.first_point))
        steps = np.diff(points, axis=0, append=points[-1:]) * (np.diff(ring_of_point, append=-1) == 0)[:, None]
        parts = np.maximum(np.ceil(np.hypot(steps[:, 0], steps[:, 1]) / longest_m), 1).astype(np.int64)
        source = ragged.owners(parts)
        shares = ragged.ranges(np.zeros(len(parts), np.int64), parts) / parts[source]
        origins = points[catchments.first_point[ring_of_point]]
        signed = np.bincount(ring_of_point, _swept(points, points + steps, origins))
        return cls(
            points=points[source] + shares[:, None] * steps[source],
            ring_of_point=ring_of_point[source],
            owner_of_ring=ragged.owners(np.diff(catchments.first_ring)),
            is_hole=signed * catchments.ring_sign < 0,
        )

    def edges(self, cells: Floats, period: float = 0.0) -> Edges:
        """From the `points` in a raster's coordinates. A catchment with a point that has none there gets no edge.

        period: the columns in 360°, if the raster is in degrees. A ring across its seam is then made whole.
        """
        ring, first_of_ring = self.ring_of_point, np.searchsorted(self.ring_of_point, self.ring_of_point)
        is_lost = np.isin(self.owner_of_ring[ring], self.owner_of_ring[ring[~np.isfinite(cells).all(axis=1)]])
        cells = np.where(is_lost[:, None], 0.0, cells)
        if period:
            cells[:, 0] -= period * np.round((cells[:, 0] - cells[first_of_ring, 0]) / period)
        start = np.flatnonzero((ring[:-1] == ring[1:]) & ~is_lost[:-1])
        swept = _swept(cells[start], cells[start + 1], cells[first_of_ring[start]])
        is_reversed = ((np.bincount(ring[start], swept, len(self.is_hole)) < 0) != self.is_hole)[ring[start]]
        return Edges(cells[start + is_reversed], cells[start + 1 - is_reversed], self.owner_of_ring[ring[start]])


def _swept(starts: Floats, ends: Floats, origins: Floats) -> Floats:
    """Each edge's part of ∮ x dy, about an origin nearby."""
    return ((starts[:, 0] + ends[:, 0]) / 2 - origins[:, 0]) * (ends[:, 1] - starts[:, 1])


def integrals(edges: Edges, layers: Floats, owner_count: int) -> Floats:
    """∬ v dx dy inside the edges of each owner (columns), for each of `layers` (rows). Outside them, v is 0.

    layers: by layer, row and column. The cell of row i and column j reaches from (j, i) to (j + 1, i + 1).
    """
    _, rows, columns = layers.shape
    start_y, end_y = edges.starts[:, 1], edges.ends[:, 1]
    edges = edges.take((np.maximum(start_y, end_y) > 0) & (np.minimum(start_y, end_y) < rows) & (start_y != end_y))
    pieces = _cut(_cut(edges, 1, rows), 0, columns)
    x, y = ((pieces.starts + pieces.ends) / 2).T
    heights = (pieces.ends[:, 1] - pieces.starts[:, 1]) * ((y > 0) & (y < rows))
    x = np.clip(x, 0, columns)
    row, column = np.clip(y, 0, rows - 1).astype(np.int64), np.minimum(x, columns - 1).astype(np.int64)
    sums = np.cumsum(layers, axis=2)[:, row, column] - layers[:, row, column] * (column + 1 - x)
    return np.array([np.bincount(pieces.owners, heights * along_row, owner_count) for along_row in sums])


def _cut(edges: Edges, axis: int, last: int) -> Edges:
    """Into pieces, wherever the coordinate `axis` passes a whole number from 0 to `last`."""
    start, end = edges.starts[:, axis], edges.ends[:, axis]
    lowest = np.maximum(np.floor(np.minimum(start, end)) + 1, 0)
    highest = np.minimum(np.ceil(np.maximum(start, end)) - 1, last)
    counts = np.maximum(highest - lowest + 1, 0).astype(np.int64) + 1
    edge, number = ragged.owners(counts), ragged.ranges(np.zeros(len(start), np.int64), counts)
    passed = np.where((end > start)[edge], lowest[edge] + number, highest[edge] - number)
    is_last = number == counts[edge] - 1
    shares = np.where(is_last, 1.0, (passed - start[edge]) / np.where(is_last, 1.0, (end - start)[edge]))
    ends = edges.starts[edge] + shares[:, None] * (edges.ends - edges.starts)[edge]
    starts = np.where((number == 0)[:, None], edges.starts[edge], np.roll(ends, 1, axis=0))
    return Edges(starts, ends, edges.owners[edge])


class RasterSums(NamedTuple):
    """For each catchment, in m²: the integral of the values, the area that has values, and the whole area.

    They add up, so those of sub-basins give those of whole catchments.
    """

    integral: Floats
    with_data_m2: Floats
    area_m2: Floats

    @property
    def coverage(self) -> Floats:
        """The share of the area that has data. Within a thousandth of none or all, it is that."""
        share = self.with_data_m2 / np.where(self.area_m2 > 0, self.area_m2, np.nan)
        return np.where(share > 0.999, 1.0, np.where(share < 0.001, 0.0, share))

    @property
    def lack_data(self) -> Mask:
        """With data on less than half of a catchment, a covariate counts as missing."""
        return self.coverage < 0.5

    @property
    def means(self) -> Floats:
        """Over the area that has data; NaN if there is none."""
        return self.integral / np.where(self.coverage > 0, self.with_data_m2, np.nan)


def slopes_deg(heights_m: Floats, along_row_m: Floats, along_column_m: Floats) -> Floats:
    """The steepest slope of each cell, from central differences, or from one side beside a gap or the edge.

    along_row_m, along_column_m: the length of a step on the ground, for each cell.

    >>> slopes_deg(np.array([[0.0, 10, 20], [0, 10, 20]]), np.array(10.0), np.array(10.0)).round(6)[0].tolist()
    [45.0, 45.0, 45.0]
    """
    gradients = []
    for axis, step_m in ((1, along_row_m), (0, along_column_m)):
        behind, ahead = np.diff(heights_m, axis=axis, prepend=np.nan), np.diff(heights_m, axis=axis, append=np.nan)
        rise_m = np.where(np.isnan(behind), ahead, np.where(np.isnan(ahead), behind, (behind + ahead) / 2))
        gradients.append(rise_m / step_m)
    return np.degrees(np.arctan(np.hypot(*gradients)))
