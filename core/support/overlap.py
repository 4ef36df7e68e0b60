"""How much catchments overlap, from sample points instead of polygon overlay."""

from __future__ import annotations

import numpy as np

from .. import monitor
from ..choices import DEFAULT_RESOLUTION
from ..engine import run_chunks
from .catchments import Catchments
from .cells import pyramids_of
from .overlap_kernels import count_inside, sample_cells
from .pair_table import recall

#: Outlines drawn one by one overlap in slivers. Shares this close to 0 or 1 count as 0 or 1.
SLIVER = 0.07


def points_inside(catchments: Catchments, polygons: np.ndarray, samples: np.ndarray, sampled: np.ndarray) -> np.ndarray:
    """The share of the points `samples[sampled[k]]` that lie in catchment `polygons[k]`."""
    order = np.argsort(polygons, kind="stable")
    ordered, rows, counts = polygons[order].astype(np.int64), sampled[order].astype(np.int64), np.zeros(len(order))
    outlines = (catchments.points, catchments.first_point, catchments.first_ring, catchments.bounds)
    samples = np.ascontiguousarray(samples, float)
    run_chunks(lambda part: count_inside(*outlines, ordered[part], samples, rows[part], counts[part]), len(order), 4096)
    shares = np.empty(len(order))
    shares[order] = counts / samples.shape[1]
    return shares


def _scattered(cells: np.ndarray) -> np.ndarray:
    """A point in each cell, moved from its centroid along an even sequence by up to the cell's spread."""
    u, v = 3.0 * ((np.arange(cells.shape[1]) * np.array([[0.7548776662], [0.5698402910]]) + 0.5) % 1 - 0.5)
    xx, xy, yy = np.maximum(cells[..., 3], 1e-12), cells[..., 4], cells[..., 5]
    along = np.sqrt(xx) * u
    return cells[..., 1:3] + np.stack([along, xy / xx * along + np.sqrt(np.maximum(yy - xy**2 / xx, 0)) * v], axis=-1)


def share_inside(inner: Catchments, outer: Catchments, index_inner: np.ndarray, index_outer: np.ndarray) -> np.ndarray:
    """The share of each `inner` catchment that lies in its `outer` one."""
    pyramids = pyramids_of(inner, DEFAULT_RESOLUTION)
    shares = np.zeros(len(index_inner))
    unsure = np.arange(len(shares))
    for count in (12, 192):  # nearly all pairs are plainly nested or plainly apart
        if len(unsure):
            used, rows = np.unique(index_inner[unsure], return_inverse=True)
            cells = np.empty((len(used), count), np.int64)
            sample_cells(pyramids.nodes, pyramids.children, pyramids.roots[used], cells)
            samples = pyramids.nodes[cells, 1:3] if count == 12 else _scattered(pyramids.nodes[cells])
            shares[unsure] = points_inside(outer, index_outer[unsure], samples, rows)
            unsure = np.flatnonzero((shares > 0) & (shares < 1))
    return np.clip((shares - SLIVER) / (1 - 2 * SLIVER), 0, 1)


def overlaps_km2(a: Catchments, b: Catchments, index_a: np.ndarray, index_b: np.ndarray) -> np.ndarray:
    """The area that each pair (a[index_a[k]], b[index_b[k]]) has in common."""
    known = recall(overlaps_km2, a, b, index_a, index_b)
    if known is not None:
        return known
    near = np.flatnonzero(a.bounds[:, 0][index_a] < b.bounds[:, 2][index_b])
    for low, high in ((1, 3), (2, 0), (3, 1)):
        one, two = a.bounds[:, low][index_a[near]], b.bounds[:, high][index_b[near]]
        near = near[one < two if low < high else one > two]
    result = np.zeros(len(index_a))
    i, j = index_a[near], index_b[near]
    same = (np.abs(a.area_m2[i] / b.area_m2[j] - 1) < 1e-9) & (
        np.abs(a.centroids[i] - b.centroids[j]).sum(axis=1) < 1e-3
    )
    smaller = a.area_m2[i] <= b.area_m2[j]
    shares = np.ones(len(near))
    shares[smaller & ~same] = share_inside(a, b, i[smaller & ~same], j[smaller & ~same])
    shares[~smaller & ~same] = share_inside(b, a, j[~smaller & ~same], i[~smaller & ~same])
    result[near] = shares * np.minimum(a.area_km2[i], b.area_km2[j])
    return result


def touching_boxes(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The index pairs of the boxes (west, south, east, north) in `a` and `b` that meet."""
    found = [np.empty((2, 0), np.int64)]
    order = np.argsort(a[:, 0], kind="stable")
    for start in range(0, len(a), 256):
        monitor.checkpoint()
        rows = order[start : start + 256]
        one = a[rows, :, None]
        columns = np.flatnonzero((b[:, 2] >= one[:, 0].min()) & (b[:, 0] <= one[:, 2].max()))
        two = b[columns].T
        i, j = np.nonzero((one[:, 0] <= two[2]) & (one[:, 2] >= two[0]) & (one[:, 1] <= two[3]) & (one[:, 3] >= two[1]))
        found.append(np.array([rows[i], columns[j]]))
    first, second = np.hstack(found)
    return first, second
