"""Sub-basins with a downstream id, as whole catchments."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from shapely.geometry import MultiPolygon
from shapely.ops import unary_union

from .. import monitor
from ..arrays import Floats, Integers, Mask
from ..support.catchments import Catchments
from ..support.polygons import Geometry, only_polygons
from .tree import Tree

_POINTS_AT_ONCE = 4_000_000


@dataclass(frozen=True, eq=False)
class SubBasins:
    """A `tree` of which the nodes `rows`, which rise, have `outlines`. The other nodes only pass water on."""

    tree: Tree
    rows: Integers
    outlines: Catchments

    def _for_all_nodes(self, values: Floats) -> Floats:
        spread = np.zeros(len(self.tree))
        spread[self.rows] = values
        return spread

    @cached_property
    def own_km2(self) -> Floats:
        """Each node's own area."""
        return self._for_all_nodes(self.outlines.area_km2)

    @cached_property
    def drained_km2(self) -> Floats:
        """And that of its whole catchment."""
        return self.tree.accumulate(self.own_km2)

    def accumulated(self, values: Floats) -> Floats:
        """From a value for each outline, each node's sum over its whole catchment."""
        return self.tree.accumulate(self._for_all_nodes(values))

    @property
    def has_outline(self) -> Mask:
        """For each node, whether it is among `rows`."""
        return self.own_km2 > 0

    @cached_property
    def next_with_outline(self) -> Integers:
        """For each node with an outline, the next such node downstream; else -1."""
        below, following = self.tree.next_among(self.rows), np.full(len(self.tree), -1)
        following[self.rows] = np.where(below >= 0, self.rows[below], -1)
        return following

    def whole(self, names: Sequence[str], wanted: Mask | None = None) -> Iterator[tuple[Integers, Catchments]]:
        """Chunks of the `wanted` nodes that drain any area, with their whole catchments, ready for kriging."""
        nodes = np.flatnonzero((self.drained_km2 > 0) & (True if wanted is None else wanted))
        point_counts = self.accumulated(self.outlines.point_counts)
        chunks = np.cumsum(point_counts[nodes]) // _POINTS_AT_ONCE
        has_outline, outline_of = self.has_outline, np.cumsum(self.has_outline) - 1
        outline_counts = self.tree.accumulate(has_outline.astype(np.int64))
        for chunk in np.unique(chunks):
            some = nodes[chunks == chunk]
            members, _ = self.tree.upstream(some)
            members = outline_of[members[has_outline[members]]]
            yield some, self.outlines.merged(members, outline_counts[some], [names[node] for node in some])

    def dissolved(self, outlines: Sequence[Geometry | None], nodes: Integers) -> list[Geometry]:
        """The whole catchments of some `nodes` as one polygon each, from an outline or None for every node."""
        distinct, of_node = np.unique(nodes, return_inverse=True)
        starts, sizes = self.tree.spans
        owner = np.full(len(self.tree), -1)  # by a node's number in the spans, the first of `distinct` below it
        for position in np.argsort(-sizes[distinct], kind="stable"):
            owner[starts[distinct[position]] :][: sizes[distinct[position]]] = position
        parts: list[list[Geometry]] = [[] for _ in range(len(distinct) + 1)]
        for outline, position in zip(outlines, owner[starts]):
            if outline is not None:
                parts[position].append(outline)
        own = [only_polygons(unary_union(own_parts)) for own_parts in parts[:-1]]
        merged = merge_upstream(own, Tree(self.tree.next_among(distinct)))
        return [merged[position] for position in of_node]


def whole_catchments(sub_basins: Catchments, tree: Tree) -> Iterator[tuple[Integers, Catchments]]:
    """Chunks of indices with their whole catchments, ready for kriging without a merged outline."""
    return SubBasins(tree, np.arange(len(tree)), sub_basins).whole(sub_basins.names)


def merge_upstream(outlines: Sequence[Geometry | None], tree: Tree) -> list[Geometry]:
    """Each valid outline dissolved with all upstream of it. None stands for a link without an area."""
    merged = [MultiPolygon() if outline is None else outline for outline in outlines]
    inflows: list[list[Geometry]] = [[] for _ in range(len(tree) + 1)]  # the last entry, at -1, is for the outlets
    for done, node in enumerate(tree.sources_first):
        monitor.checkpoint(done / len(tree))
        if inflows[node]:
            merged[node] = only_polygons(unary_union([merged[node], *inflows[node]]))
        inflows[tree.downstream[node]] += [merged[node]] * (not merged[node].is_empty)
    return merged
