"""Which catchment lies in which, and what each adds of its own."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from shapely.ops import unary_union

from ..choices import VALUE_KINDS
from ..errors import require_choice
from ..support.catchments import Catchments, CatchmentsLike
from ..support.overlap import share_inside, touching_boxes
from ..support.polygons import Geometry, only_polygons
from .tree import Tree

#: A catchment counts as nested once this much of it lies in a larger one.
NESTED_SHARE = 0.6
#: An own area below this share of the catchment is the noise of two drawings of one outline.
DUPLICATE_SHARE = 1e-3


def smallest_container(inner: Catchments, outer: Catchments, strict_rank: np.ndarray | None = None) -> np.ndarray:
    """For each of `inner`, the smallest of `outer` that holds it, or -1.

    Within one set, `strict_rank` orders it by size, so that twins do not hold each other.
    """
    i, j = touching_boxes(inner.bounds, outer.bounds)
    larger = (
        outer.area_m2[j] >= inner.area_m2[i] * (1 - 1e-9) if strict_rank is None else strict_rank[j] > strict_rank[i]
    )
    i, j = i[larger], j[larger]
    held = share_inside(inner, outer, i, j) >= NESTED_SHARE
    i, j = i[held], j[held]
    order = np.lexsort((outer.area_m2[j] if strict_rank is None else strict_rank[j], i))
    nested, first = np.unique(i[order], return_index=True)
    result = np.full(len(inner), -1)
    result[nested] = j[order][first]
    return result


def nesting_of(catchments: Catchments) -> Tree:
    """The tree in which each catchment drains into the smallest one that holds it."""
    return Tree(smallest_container(catchments, catchments, np.argsort(np.argsort(catchments.area_m2, kind="stable"))))


@dataclass(frozen=True, eq=False)
class Denested:
    """Each gauge less the gauges upstream of it. `own_value` is NaN where it cannot be had."""

    tree: Tree
    own_km2: np.ndarray
    own_value: np.ndarray
    duplicate: np.ndarray

    @property
    def flags(self) -> list[str]:
        """'negative' for a negative own value, 'duplicate' where no own area is left, or ''."""
        return [
            "duplicate" if twin else "negative" if value < 0 else ""
            for twin, value in zip(self.duplicate, self.own_value)
        ]


def denest(gauges: CatchmentsLike, values: Any = None, value_kind: str = "specific") -> Denested:
    """Subtract from each gauge the area and the flow of those directly upstream.

    >>> from shapely.geometry import box
    >>> denest([box(0, 0, 1000, 1000), box(0, 0, 1000, 4000)], [10.0, 4.0]).own_value.tolist()
    [10.0, 2.0]
    """
    require_choice("The kind of value", value_kind, VALUE_KINDS)
    catchments = Catchments.of(gauges)
    tree, areas = nesting_of(catchments), catchments.area_km2
    own_km2 = np.maximum(tree.own(areas), 0)
    duplicate = own_km2 < DUPLICATE_SHARE * areas
    given = np.full(len(areas), np.nan) if values is None else np.asarray(values, float)
    own = tree.own(given) if value_kind == "total" else tree.own(given * areas) / np.where(duplicate, 1, own_km2)
    return Denested(tree, own_km2, np.where(duplicate, np.nan, own), duplicate)


def own_outlines(gauges: Catchments, tree: Tree) -> list[Geometry]:
    """Each outline with those directly upstream cut out."""
    outlines = list(gauges.geometries)
    for gauge in np.unique(tree.downstream[tree.downstream >= 0]):
        upstream = unary_union([gauges.geometries[i] for i in np.flatnonzero(tree.downstream == gauge)])
        outlines[gauge] = only_polygons(outlines[gauge].difference(upstream))
    return outlines
