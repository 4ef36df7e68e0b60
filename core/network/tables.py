"""Catchments known only from a table of sub-basins, and which catchments hold which."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import monitor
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


def catchments_from_table(
    tree: Tree, ids: Sequence[str], area_km2: np.ndarray, centroids_m: np.ndarray, whole: bool = False
) -> Catchments:
    """Whole catchments for TopREML, which needs no outlines, from each row's own or `whole` area and centroid.

    Each is a square of the right area and centroid that remembers its place in the tree.
    """
    for index in np.flatnonzero(~((area_km2 > 0) & np.isfinite(centroids_m).all(axis=1)))[:1]:
        raise InputError("Row '{0}' needs an area above 0 and a centroid.", ids[index])
    if np.hypot(*np.ptp(centroids_m, axis=0)) < 20 * np.sqrt(area_km2.max()):
        raise InputError(
            "The centroids lie too close together for these areas. Give them in metres, and the areas in km²."
        )
    left_km2, has_inflow = tree.own(area_km2), tree.own(np.ones(len(tree))) < 1
    if whole:
        for index in np.flatnonzero(left_km2 < -0.02 * area_km2)[:1]:
            raise InputError(
                "Row '{0}' is smaller than the rows upstream of it, so the areas are not of whole catchments.",
                ids[index],
            )
    elif has_inflow.sum() >= 5 and (left_km2 > 0).all():
        monitor.warn(
            "Every row is larger than all upstream of it. "
            "If the areas are of whole catchments, set TABLE_EXTENT to 'whole'."
        )
    area = area_km2 if whole else tree.accumulate(area_km2)
    centres = centroids_m if whole else tree.accumulate(area_km2[:, None] * centroids_m) / area[:, None]
    half = 500 * np.sqrt(area)[:, None]
    return replace(
        Catchments.boxes(np.hstack([centres - half, centres + half])),
        names=tuple(ids),
        derived={_SPANS: _Spans(*tree.spans)},
    )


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
