"""Sub-basins with a downstream id, as whole catchments."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from shapely.ops import unary_union

from .. import monitor
from ..support.catchments import Catchments
from ..support.polygons import Geometry, only_polygons
from .tree import Tree

_POINTS_AT_ONCE = 4_000_000


def whole_catchments(sub_basins: Catchments, tree: Tree) -> Iterator[tuple[np.ndarray, Catchments]]:
    """Chunks of indices with their whole catchments, ready for kriging without a merged outline."""
    chunks = np.cumsum(tree.accumulate(sub_basins.point_counts)) // _POINTS_AT_ONCE
    for chunk in np.unique(chunks):
        indices = np.flatnonzero(chunks == chunk)
        yield indices, sub_basins.merged(*tree.upstream(indices), [sub_basins.names[i] for i in indices])


def merge_upstream(outlines: list[Geometry], tree: Tree) -> list[Geometry]:
    """Each valid outline dissolved with all upstream of it."""
    merged = list(outlines)
    inflows: list[list[Geometry]] = [[] for _ in range(len(tree) + 1)]
    for done, node in enumerate(np.argsort(-tree.depth, kind="stable")):
        monitor.checkpoint(done / len(tree))
        if inflows[node]:
            merged[node] = only_polygons(unary_union([outlines[node], *inflows[node]]))
        inflows[tree.downstream[node]].append(merged[node])
    return merged
