"""Catchments known only from a table of sub-basins, and which catchments hold which."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Sequence

import numpy as np

from ..errors import InputError
from ..support.catchments import Catchments
from ..support.overlap import share_inside, touching_boxes
from .nesting import NESTED_SHARE
from .tree import Tree

_SPANS = "spans in a table's tree"


@dataclass(frozen=True)
class _Spans:
    starts: np.ndarray
    sizes: np.ndarray

    def take(self, indices: np.ndarray) -> _Spans:
        return _Spans(self.starts[indices], self.sizes[indices])


def catchments_from_table(ids: Sequence[str], next_down: Sequence[str], own_km2: np.ndarray, centroids_m: np.ndarray) -> Catchments:
    """Whole catchments from each row's own area and centroid, for TopREML, which needs no outlines.

    Each is a square of the right area and centroid that remembers its place in the tree.
    """
    for index in np.flatnonzero(~((own_km2 > 0) & np.isfinite(centroids_m).all(axis=1)))[:1]:
        raise InputError("Row '{0}' needs an area above 0 and a centroid.", ids[index])
    tree = Tree.from_ids(ids, next_down)
    area = tree.accumulate(np.asarray(own_km2, float))
    centres, half = tree.accumulate(own_km2[:, None] * centroids_m) / area[:, None], 500 * np.sqrt(area)[:, None]
    return replace(Catchments.boxes(np.hstack([centres - half, centres + half])), names=tuple(ids), derived={_SPANS: _Spans(*tree.spans)})


def holds(outer: Catchments, inner: Catchments) -> np.ndarray:
    """Whether each of `outer` (rows) holds, or is, each of `inner` (columns)."""
    if _SPANS in outer.derived and _SPANS in inner.derived:
        one, two = outer.derived[_SPANS], inner.derived[_SPANS]
        return (two.starts >= one.starts[:, None]) & (two.starts < (one.starts + one.sizes)[:, None])
    i, j = touching_boxes(outer.bounds, inner.bounds)
    larger = outer.area_m2[i] >= inner.area_m2[j] * (1 - 1e-9)
    result = np.zeros((len(outer), len(inner)), bool)
    result[i[larger], j[larger]] = share_inside(inner, outer, j[larger], i[larger]) >= NESTED_SHARE
    return result
