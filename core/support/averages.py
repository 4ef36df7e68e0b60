"""Averages of functions of distance over pairs of catchments."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..choices import DEFAULT_RESOLUTION
from ..engine import engine_name, run_chunks
from .average_kernels import walk_pyramids
from .catchments import Catchments
from .cells import pyramids_of
from .distances import LADDER_M, RUNGS, TABLE_M, deposit
from .pair_table import recall

DistanceFunction = Callable[[np.ndarray], np.ndarray]
_NO_TABLE = np.empty(0)


def _care(catchments: Catchments) -> np.ndarray:
    return np.clip(catchments.area_km2 / 1000, 1, 200) ** 0.14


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

    def histograms(self, a: Catchments, b: Catchments, index_a: np.ndarray, index_b: np.ndarray) -> np.ndarray:
        """For each pair (a[index_a[k]], b[index_b[k]]), its distances on the ladder."""
        known = recall(self, a, b, index_a, index_b)
        if known is not None:
            return known
        if self.ghosh:
            rows = np.arange(len(index_a))
            return deposit(self.mean_distances(a, b, index_a, index_b), 1.0, rows, len(rows))
        out = np.zeros((len(index_a), RUNGS))
        self.walk(a, b, index_a, index_b, _NO_TABLE, out)
        return out

    def mean_distances(self, a: Catchments, b: Catchments, index_a: np.ndarray, index_b: np.ndarray) -> np.ndarray:
        """The Ghosh distance of each pair, in metres."""
        out = np.zeros((len(index_a), 1))
        self.walk(a, b, index_a, index_b, TABLE_M, out)
        return out[:, 0]

    def means(
        self,
        functions: Sequence[DistanceFunction],
        a: Catchments,
        b: Catchments,
        index_a: np.ndarray,
        index_b: np.ndarray,
    ) -> np.ndarray:
        """The mean of each function (rows) over each pair (columns)."""
        if self.ghosh:
            distances = self.mean_distances(a, b, index_a, index_b)
            return np.array([function(distances) for function in functions])
        if len(functions) > 1:
            return np.array([function(LADDER_M) for function in functions]) @ self.histograms(a, b, index_a, index_b).T
        out = np.zeros((len(index_a), 1))
        self.walk(a, b, index_a, index_b, np.ascontiguousarray(functions[0](TABLE_M), float), out)
        return out.T

    def walk(
        self, a: Catchments, b: Catchments, index_a: np.ndarray, index_b: np.ndarray, table: np.ndarray, out: np.ndarray
    ) -> int:
        """Run the main kernel on all cores, and return the number of cell pairs that it used."""
        one, two = pyramids_of(a, self.resolution), pyramids_of(b, self.resolution)

        # Large rivers are estimated most precisely, so their integrals must be the most precise too.
        openings = self.opening / np.maximum(_care(a)[index_a], _care(b)[index_b])

        def work(part: slice) -> int:
            first, second = one.roots[index_a[part]], two.roots[index_b[part]]
            return walk_pyramids(
                one.nodes, one.children, first, two.nodes, two.children, second, openings[part], table, out[part]
            )

        most = (1 << 21 if engine_name() == "numba" else 1 << 18) // max(self.resolution, 64)
        return sum(run_chunks(work, len(out), max(16, min(most, max(len(out) // 4 + 1, 2048)))))
