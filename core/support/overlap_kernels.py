"""Kernels for overlaps: sample cells of a pyramid, and points in polygons."""

from __future__ import annotations

import importlib

import numpy as np
import shapely
from shapely.geometry import Polygon

from .. import ragged
from ..engine import kernel


def _sample_with_numpy(nodes: np.ndarray, children: np.ndarray, roots: np.ndarray, out: np.ndarray) -> None:
    count = out.shape[1]
    node = np.repeat(roots, count)
    rest = np.tile((np.arange(count) + 0.4871) / count, len(roots))
    while (children[node, 1] > 0).any():
        last = np.where(children[node, 1] > 0, children[node, 0] + children[node, 1] - 1, node)
        node = np.where(children[node, 1] > 0, children[node, 0], node)
        for _ in range(3):
            beyond = (node < last) & (rest > nodes[node, 0])
            rest, node = rest - beyond * nodes[node, 0], node + beyond
    out[:] = node.reshape(out.shape)


@kernel(_sample_with_numpy)
def sample_cells(nodes: np.ndarray, children: np.ndarray, roots: np.ndarray, out: np.ndarray) -> None:
    """Fill `out[k]` with cells that are spread evenly over the area of pyramid `k`."""
    count = out.shape[1]
    for pyramid in range(len(roots)):
        for sample in range(count):
            node, rest = roots[pyramid], (sample + 0.4871) / count
            while children[node, 1] > 0:
                last, node = children[node, 0] + children[node, 1] - 1, np.int64(children[node, 0])
                while node < last and rest > nodes[node, 0]:
                    rest -= nodes[node, 0]
                    node += 1
            out[pyramid, sample] = node


def _inside_with_shapely(
    points: np.ndarray,
    first_point: np.ndarray,
    first_ring: np.ndarray,
    bounds: np.ndarray,
    polygons: np.ndarray,
    samples: np.ndarray,
    sampled: np.ndarray,
    out: np.ndarray,
) -> None:
    contains = getattr(shapely, "contains_xy", None) or importlib.import_module("shapely.vectorized").contains
    starts = np.flatnonzero(np.append(True, np.diff(polygons) != 0))
    for start, stop in zip(starts, np.append(starts[1:], len(polygons))):
        polygon = polygons[start]
        x, y = samples[sampled[start:stop]].reshape(-1, 2).T
        inside = np.zeros(len(x), bool)
        for ring in range(first_ring[polygon], first_ring[polygon + 1]):
            outline = points[first_point[ring] : first_point[ring + 1]]
            (west, south), (east, north) = outline.min(axis=0), outline.max(axis=0)
            near = (x >= west) & (x <= east) & (y >= south) & (y <= north)
            if near.any() and len(outline) > 3:
                inside[near] ^= contains(Polygon(outline), x[near], y[near])
        out[start:stop] = np.bincount(ragged.owners(np.full(stop - start, samples.shape[1])), inside)


@kernel(_inside_with_shapely)
def count_inside(
    points: np.ndarray,
    first_point: np.ndarray,
    first_ring: np.ndarray,
    bounds: np.ndarray,
    polygons: np.ndarray,
    samples: np.ndarray,
    sampled: np.ndarray,
    out: np.ndarray,
) -> None:
    """Count how many of `samples[sampled[k]]` lie in `polygons[k]`, which must be sorted.

    Each polygon's edges are first filed under the horizontal bands that they cross.
    """
    start = 0
    while start < len(polygons):
        polygon = polygons[start]
        bands = (first_point[first_ring[polygon + 1]] - first_point[first_ring[polygon]]) // 8 + 1
        south = bounds[polygon, 1]
        scale = bands / (bounds[polygon, 3] - south) * 0.999999
        ends = np.zeros(bands + 2, np.int64)
        edges = np.empty(0, np.int64)
        for filing in range(2):
            for ring in range(first_ring[polygon], first_ring[polygon + 1]):
                for edge in range(first_point[ring], first_point[ring + 1] - 1):
                    low, high = min(points[edge, 1], points[edge + 1, 1]), max(points[edge, 1], points[edge + 1, 1])
                    for band in range(int((low - south) * scale), int((high - south) * scale) + 1):
                        if filing:
                            edges[ends[band + 1]] = edge
                        ends[band + 2 - filing] += 1
            if not filing:
                for band in range(bands + 1):
                    ends[band + 1] += ends[band]
                edges = np.empty(ends[bands + 1], np.int64)
        while start < len(polygons) and polygons[start] == polygon:
            count = 0
            for sample in range(samples.shape[1]):
                x, y = samples[sampled[start], sample, 0], samples[sampled[start], sample, 1]
                if bounds[polygon, 0] <= x <= bounds[polygon, 2] and south <= y <= bounds[polygon, 3]:
                    band, crossings = int((y - south) * scale), 0
                    for slot in range(ends[band], ends[band + 1]):
                        edge = edges[slot]
                        y0, y1 = points[edge, 1] - y, points[edge + 1, 1] - y
                        side = (points[edge, 0] - x) * y1 - (points[edge + 1, 0] - x) * y0
                        crossings += ((y0 > 0) != (y1 > 0)) & ((side > 0) == (y1 > 0))
                    count += crossings & 1
            out[start] = count
            start += 1
