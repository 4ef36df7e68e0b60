"""The area that whole catchments share with gauges, from what their sub-basins share."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats, Integers
from .tree import Tree


class NetworkOverlaps:
    """The sub-basin of each of `nodes` has `common_km2` with its entry of `gauges`, of which there are `gauge_count`.

    In the numbering of the tree's spans, a catchment is one stretch. So its overlap is a difference of running sums.
    """

    def __init__(self, tree: Tree, nodes: Integers, gauges: Integers, common_km2: Floats, gauge_count: int) -> None:
        self._tree, self._nodes, self._gauges, self._common_km2 = tree, nodes, gauges, common_km2
        keys = gauges * np.int64(len(tree)) + tree.spans.starts[nodes]
        order = np.argsort(keys)
        self._keys, self._running_km2 = keys[order], np.append(0.0, np.cumsum(common_km2[order]))
        self._first, self._last = np.full(gauge_count, len(tree)), np.full(gauge_count, -1)
        numbers = self._keys % len(tree)
        self._first[gauges[order][::-1]], self._last[gauges[order]] = numbers[::-1], numbers

    def between(self, nodes: Integers, gauges: Integers) -> Floats:
        """In km², for each whole catchment (rows) with each gauge (columns)."""
        starts, sizes = (of_nodes[nodes] for of_nodes in self._tree.spans)
        row, column = np.nonzero(
            (starts[:, None] <= self._last[gauges]) & ((starts + sizes)[:, None] > self._first[gauges])
        )
        keys = gauges[column] * np.int64(len(self._tree)) + starts[row]
        begin, end = np.searchsorted(self._keys, [keys, keys + sizes[row]])
        common_km2 = np.zeros((len(nodes), len(gauges)))
        common_km2[row, column] = self._running_km2[end] - self._running_km2[begin]
        return common_km2

    def weighted_by_sub_basin(self, weights: Floats) -> Floats:
        """Σ w·overlap over the gauges, for each row of `weights` and each node's own sub-basin."""
        return np.array(
            [np.bincount(self._nodes, self._common_km2 * row[self._gauges], len(self._tree)) for row in weights]
        )
