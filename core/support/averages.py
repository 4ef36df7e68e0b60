"""Averages of functions of distance over pairs of catchments.

f̄(A, B) = 1 / (|A|·|B|) · ∬ f(|x − y|) dx dy, over x in A and y in B (Skøien's thesis, equation 6.4).

Throughout, `a` and `b` are two sets of catchments, and pair k is (a[index_a[k]], b[index_b[k]]).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..arrays import Floats, Integers
from ..choices import DEFAULT_RESOLUTION
from ..engine import engine_name, run_chunks
from .average_kernels import walk_pyramids
from .catchments import Catchments
from .cells import pyramids_of
from .distances import LADDER_M, RUNGS, TABLE_M, deposit
from .pair_table import recall

#: Takes distances in metres.
DistanceFunction = Callable[[Floats], Floats]
_NO_TABLE = np.empty(0)


def tabulated(functions: Sequence[DistanceFunction]) -> Floats:
    """A row for each: one function at `TABLE_M`, or several at `LADDER_M`."""
    return np.array([function(TABLE_M if len(functions) == 1 else LADDER_M) for function in functions], float)


def extra_precision(area_km2: Floats) -> Floats:
    """(area / 1000 km²)^0.14, and at least 1. Large rivers are estimated best, so their integrals must be too."""
    return np.clip(area_km2 / 1000, 1, 200) ** 0.14


@dataclass(frozen=True)
class Averaging:
    """How the double integral over two catchments is taken.

    `resolution` is the rough number of cells per catchment; more cells also open more pairs of
    coarse cells. With `ghosh`, a function is read at the mean distance instead of being averaged.
    """

    resolution: int = DEFAULT_RESOLUTION
    ghosh: bool = False

    @property
    def opening(self) -> float:
        """Two whole catchments are opened while their summed variance exceeds this share of their squared distance."""
        return 0.08 / self.resolution**0.5

    def _openings(self, catchments: Catchments) -> Floats:
        return self.opening / extra_precision(catchments.area_km2)

    def histograms(self, a: Catchments, b: Catchments, index_a: Integers, index_b: Integers) -> Floats:
        """The distribution of distances in each pair (rows), so that f̄ = histograms @ f(LADDER_M)."""
        known = recall(self, a, b, index_a, index_b)
        if known is not None:
            return known
        pair_count = len(index_a)
        if self.ghosh:
            return deposit(self.mean_distances(a, b, index_a, index_b), 1.0, np.arange(pair_count), pair_count)
        histograms = np.zeros((pair_count, RUNGS))
        self.walk(a, b, index_a, index_b, _NO_TABLE, histograms)
        return histograms

    def mean_distances(self, a: Catchments, b: Catchments, index_a: Integers, index_b: Integers) -> Floats:
        """The Ghosh distance of each pair in metres: f̄ for f(h) = h (the Sicily paper, equation 1)."""
        distances_m = np.zeros((len(index_a), 1))
        self.walk(a, b, index_a, index_b, TABLE_M, distances_m)
        return distances_m[:, 0]

    def means(
        self,
        functions: Sequence[DistanceFunction],
        a: Catchments,
        b: Catchments,
        index_a: Integers,
        index_b: Integers,
    ) -> Floats:
        """f̄ of each function (rows) over each pair (columns)."""
        if self.ghosh:
            distances_m = self.mean_distances(a, b, index_a, index_b)
            return np.array([function(distances_m) for function in functions])
        if len(functions) > 1:
            return tabulated(functions) @ self.histograms(a, b, index_a, index_b).T
        means = np.zeros((len(index_a), 1))
        self.walk(a, b, index_a, index_b, tabulated(functions)[0], means)
        return means.T

    def walk(
        self, a: Catchments, b: Catchments, index_a: Integers, index_b: Integers, table: Floats, out: Floats
    ) -> int:
        """Run `walk_pyramids` on all cores, and return the number of cell pairs that it used."""
        pyramids_a = pyramids_of(a, self.resolution)
        pyramids_b = pyramids_of(b, self.resolution)
        openings = np.minimum(self._openings(a)[index_a], self._openings(b)[index_b])

        def walk_some(pairs: slice) -> int:
            return walk_pyramids(
                pyramids_a.nodes,
                pyramids_a.children,
                pyramids_a.roots[index_a[pairs]],
                pyramids_b.nodes,
                pyramids_b.children,
                pyramids_b.roots[index_b[pairs]],
                openings[pairs],
                table,
                out[pairs],
            )

        # A chunk is short enough to cancel after, and long enough to be worth a thread.
        longest = (1 << 21 if engine_name() == "numba" else 1 << 18) // max(self.resolution, 64)
        quarter = max(len(out) // 4 + 1, 2048)
        return sum(run_chunks(walk_some, len(out), max(16, min(longest, quarter))))
