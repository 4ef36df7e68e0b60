"""Integrals of functions of distance over pairs of pyramids whose nodes hold areas, and not shares.

Such nodes can be parts of many catchments at once, and their integrals ∬ f(|x − y|) dx dy, in km⁴, add up.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .. import monitor, ragged
from ..arrays import Floats
from .average_kernels import walk_pyramids
from .averages import Averaging, DistanceFunction, extra_precision, tabulated
from .cell_kernels import SHARE, X, Y
from .cells import Pyramids
from .distances import RUNGS

_PAIRS_AT_ONCE = 16_384


def with_areas(pyramids: Pyramids, area_km2: Floats) -> Pyramids:
    """The same pyramids, with km² in the column `SHARE`."""
    nodes, level = pyramids.nodes.copy(), pyramids.roots
    while len(level):
        nodes[level, SHARE] = pyramids.nodes[level, SHARE] * area_km2
        first_child, child_count = pyramids.children[level].T
        level, area_km2 = ragged.ranges(first_child, child_count), np.repeat(area_km2, child_count)
    return replace(pyramids, nodes=nodes)


def of_points(points: Floats) -> Pyramids:
    """Rows of (x, y) as pyramids of one node without extent, which counts as 1 km²."""
    nodes = np.zeros((len(points), 6))
    nodes[:, SHARE], nodes[:, X : Y + 1] = 1.0, points
    return Pyramids(nodes, np.zeros((len(points), 2), np.int32), np.arange(len(points), dtype=np.int64))


class Integrator:
    """The `functions` run along the first axis of every result. It works on the calling thread."""

    def __init__(self, functions: Sequence[DistanceFunction], averaging: Averaging) -> None:
        self.count, self._opening = len(functions), averaging.opening
        self._tabulated = tabulated(functions)
        self._table = self._tabulated[0] if self.count == 1 else np.empty(0)

    def pairs(self, a: Pyramids, b: Pyramids) -> Floats:
        """Over the first of `a` with the first of `b`, the second with the second, and so on."""
        area_a, area_b = a.nodes[a.roots, SHARE], b.nodes[b.roots, SHARE]
        openings = self._opening * (area_a * area_b) ** 0.25 / extra_precision(np.maximum(area_a, area_b))
        return self._walk(a, b, openings)

    def between(self, a: Pyramids, b: Pyramids) -> Floats:
        """Over each of `a` (rows) with each of `b` (columns)."""
        area_a, area_b = a.nodes[a.roots, SHARE], b.nodes[b.roots, SHARE]
        openings = np.outer(self._opening * area_a**0.25, area_b**0.25)
        openings /= np.maximum(extra_precision(area_a)[:, None], extra_precision(area_b))
        rows, columns = (
            replace(a, roots=np.repeat(a.roots, len(area_b))),
            replace(b, roots=np.tile(b.roots, len(area_a))),
        )
        return self._walk(rows, columns, openings.ravel()).reshape(self.count, *openings.shape)

    def _walk(self, a: Pyramids, b: Pyramids, openings: Floats) -> Floats:
        """The kernel weighs two nodes by the product of their areas, for which the `openings` are scaled."""
        integrals = np.empty((self.count, len(openings)))
        for start in range(0, len(openings), _PAIRS_AT_ONCE):
            monitor.checkpoint()
            part = slice(start, start + _PAIRS_AT_ONCE)
            out = np.zeros((len(openings[part]), 1 if self.count == 1 else RUNGS))
            walk_pyramids(
                a.nodes, a.children, a.roots[part], b.nodes, b.children, b.roots[part], openings[part], self._table, out
            )
            integrals[:, part] = out.T if self.count == 1 else self._tabulated @ out.T
        return integrals
