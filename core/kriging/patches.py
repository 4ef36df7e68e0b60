"""Which gauges give the variance of each reach of a network, and which reaches are worked on together.

A patch is a square of a power-of-two grid. A reach belongs to the smallest one that holds its catchment's centroid, is
wide beside that catchment, and has some gauges. All reaches of a patch use the same gauges: those in and around it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from .. import ragged
from ..arrays import Floats, Integers
from ..network.tree import Tree

#: The smallest patch has about so many gauges within half a side of its middle.
_GAUGES_INSIDE = 6
#: A patch is so many times as wide as the root mean square radius of its catchments, or wider.
_WIDTH = 4.0
_WINDOW = 1.25
MOST_GAUGES = 800
#: A run has at most so many reaches, since it ends where the number of those upstream passes a multiple of this.
_RUN = 256


@dataclass(frozen=True, eq=False)
class Patches:
    """Of gauges with these `centroids` and root mean square radii. A patch has `fewest` of them, or more."""

    centroids: Floats
    radii_m: Floats
    fewest: int

    @property
    def have_all_gauges(self) -> bool:
        """Whether the gauges are so few that one patch with all of them serves every reach."""
        return len(self.centroids) <= 2 * self.fewest

    def of_catchments(self, centroids: Floats, radii_m: Floats) -> Integers:
        """A row of (power of two of the side, column, row) for each."""
        if self.have_all_gauges:
            return np.zeros((len(centroids), 3), np.int64)
        search = cKDTree(self.centroids)
        spacing_m = search.query(self.centroids, [_GAUGES_INSIDE + 1])[0][:, 0]
        to_nearest_m, nearest = search.query(centroids)
        side_m = np.maximum(np.maximum(2 * spacing_m[nearest], to_nearest_m), _WIDTH * radii_m)
        power = np.ceil(np.log2(np.maximum(side_m, 1.0)) - 0.3)
        return np.column_stack([power, np.floor(centroids / 2 ** power[:, None] + 1e-9)]).astype(np.int64)

    def gauges_of(self, patch: tuple[int, ...]) -> Integers:
        """As many as lie within `_WINDOW` sides of its middle. The nearest and the widest come first."""
        if self.have_all_gauges:
            return np.arange(len(self.centroids))
        side_m = 2.0 ** patch[0]
        distances_m = np.hypot(*(self.centroids - (np.array(patch[1:]) + 0.5) * side_m).T)
        count = np.clip(np.count_nonzero(distances_m < _WINDOW * side_m), self.fewest, MOST_GAUGES)
        return np.sort(np.argsort(np.maximum(distances_m, side_m / 2) - self.radii_m, kind="stable")[:count])


class Batch(NamedTuple):
    """Some `nodes` of one `patch`, and the `inflows` that drain into them from elsewhere.

    Each node is followed by those of its run that lie upstream of it, so that they end before its place in `ends`.
    `entries` are the places of the nodes that the inflows drain to.
    """

    patch: tuple[int, ...]
    nodes: Integers
    ends: Integers
    inflows: Integers
    entries: Integers

    def accumulated(self, of_nodes: Floats, of_inflows: Floats) -> Floats:
        """Each node's sum over all upstream of it. Nodes and inflows run along the second of three axes."""
        sums = np.zeros((len(of_nodes), len(self.nodes) + 1, of_nodes.shape[2]))
        sums[:, 1:] = of_nodes
        if len(self.inflows):
            places, starts = np.unique(self.entries, return_index=True)
            sums[:, 1 + places] += np.add.reduceat(of_inflows, starts, axis=1)
        np.cumsum(sums, axis=1, out=sums)
        return sums[:, self.ends] - sums[:, :-1]


def batches_of(tree: Tree, nodes: Integers, patches: Integers, most: int) -> Iterator[Batch]:
    """All `nodes`, which have the `patches`, in whole runs: connected nodes of one patch. About `most` at a time."""
    distinct, numbers = np.unique(patches @ (1 << 56, 1 << 28, 1), return_index=True, return_inverse=True)[1:]
    patch_of = np.full(len(tree) + 1, -1)  # the last entry, at -1, is for the outlets
    patch_of[nodes] = numbers
    band, below = np.append(tree.spans.sizes // _RUN, -1), tree.downstream
    stays = (patch_of[below] == patch_of[:-1]) & (band[below] == band[:-1]) & (patch_of[:-1] >= 0)
    runs = Tree(np.where(stays, below, -1))
    starts, sizes = runs.spans
    ordered = nodes[np.lexsort((starts[nodes], numbers))]
    place = np.empty(len(tree), np.int64)
    place[ordered] = np.arange(len(ordered))
    inflows = nodes[~stays[nodes] & (below[nodes] >= 0)]
    inflows = inflows[np.argsort(place[below[inflows]], kind="stable")]
    entries = place[below[inflows]]

    run_starts = np.flatnonzero(~stays[ordered])
    patch_starts = ragged.offsets(np.bincount(numbers))[patch_of[ordered[run_starts]]]
    is_first = np.append(True, (np.diff(patch_starts) > 0) | (np.diff((run_starts - patch_starts) // most) > 0))
    edges = np.append(run_starts[is_first], len(ordered)).tolist()
    for start, end in zip(edges, edges[1:]):
        some, into = ordered[start:end], slice(*np.searchsorted(entries, (start, end)))
        patch = tuple(patches[distinct[patch_of[some[0]]]].tolist())
        yield Batch(patch, some, np.arange(len(some)) + sizes[some], inflows[into], entries[into] - start)
