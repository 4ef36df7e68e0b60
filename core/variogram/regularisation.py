"""Semivariances between catchments, from a point variogram (Skøien's thesis, equations 6.4 and 6.6)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .. import monitor
from ..engine import run_chunks
from ..support.averages import Averaging
from ..support.catchments import Catchments
from ..support.distances import LADDER_M, ladder_position
from ..support.overlap import overlaps_km2
from .point import MeanVariogram, Variogram

_PAIRS_AT_ONCE = 400_000


def nugget_factors(a: Catchments, b: Catchments, index_a: np.ndarray, index_b: np.ndarray) -> np.ndarray:
    """The semivariance that a unit nugget gives each pair: (1/A + 1/B) / 2 - |A∩B| / (A·B), in km⁻²."""
    area_a, area_b = a.area_km2[index_a], b.area_km2[index_b]
    return ((area_a + area_b) / 2 - overlaps_km2(a, b, index_a, index_b)) / (area_a * area_b)


class Regulariser:
    """Semivariances between catchments for one or more variograms, which run along the first axis."""

    def __init__(self, variograms: Sequence[Variogram | MeanVariogram], averaging: Averaging) -> None:
        self.variograms = tuple(variograms)
        self.averaging = averaging

    def within(self, catchments: Catchments) -> np.ndarray:
        """The mean point semivariance inside each catchment."""
        key = ("within", self.variograms, self.averaging)
        if key not in catchments.derived:
            own = np.arange(len(catchments))
            catchments.derived[key] = _Columns(self.averaging.means(self.variograms, catchments, catchments, own, own))
        return catchments.derived[key].values

    def pairs(self, a: Catchments, b: Catchments, index_a: np.ndarray, index_b: np.ndarray) -> np.ndarray:
        """For each pair (a[index_a[k]], b[index_b[k]])."""
        result = self.averaging.means(self.variograms, a, b, index_a, index_b)
        result -= (self.within(a)[:, index_a] + self.within(b)[:, index_b]) / 2
        nuggets = np.array([variogram.nugget for variogram in self.variograms])
        if nuggets.any():
            result += nuggets[:, None] * nugget_factors(a, b, index_a, index_b)
        return result

    def between(self, a: Catchments, b: Catchments) -> np.ndarray:
        """For all of `a` (rows) with all of `b` (columns)."""
        result = np.empty((len(self.variograms), len(a), len(b)))
        for rows in self._row_groups(len(a), len(b)):
            index_a, index_b = np.repeat(rows, len(b)), np.tile(np.arange(len(b)), len(rows))
            result[:, rows] = self.pairs(a, b, index_a, index_b).reshape(len(result), len(rows), len(b))
        return result

    def among(self, catchments: Catchments) -> np.ndarray:
        """The symmetric matrix of all of `catchments`."""
        count = len(catchments)
        result = np.zeros((len(self.variograms), count, count))
        for rows in self._row_groups(count, count):
            i, j = np.nonzero(rows[:, None] > np.arange(rows[-1]))
            result[:, rows[i], j] = result[:, j, rows[i]] = self.pairs(catchments, catchments, rows[i], j)
        return result

    def _row_groups(self, rows: int, columns: int) -> Iterator[np.ndarray]:
        step = max(1, _PAIRS_AT_ONCE // max(columns, 1) // (4 if len(self.variograms) > 1 else 1))
        for start in range(0, rows, step):
            monitor.checkpoint()
            yield np.arange(start, min(start + step, rows))


@dataclass(frozen=True)
class _Columns:
    values: np.ndarray

    def take(self, indices: np.ndarray) -> _Columns:
        return _Columns(self.values[:, indices])


@dataclass(frozen=True)
class GaugePairs:
    """Pairs of gauges reduced once to distances, so that a trial variogram costs one product.

    A pair's semivariance is `histograms @ variogram(distances_m) + nugget · nugget_factors`.
    """

    first: np.ndarray
    second: np.ndarray
    histograms: np.ndarray
    distances_m: np.ndarray
    nugget_factors: np.ndarray

    @classmethod
    def of(cls, gauges: Catchments, averaging: Averaging, pairs: tuple[np.ndarray, ...] | None = None) -> GaugePairs:
        """For the given `pairs`, or else for all."""
        first, second = pairs or np.tril_indices(len(gauges), -1)
        own = np.arange(len(gauges))
        within = averaging.histograms(gauges, gauges, own, own) / 2
        # Next to no distance is shorter than those inside a cell, and none is longer than the region's diagonal.
        diagonal = np.hypot(*(gauges.bounds[:, 2:].max(axis=0) - gauges.bounds[:, :2].min(axis=0)))
        used = np.flatnonzero((np.abs(within) > 1e-5).any(axis=0))
        rungs = slice(used[0], int(ladder_position(1.5 * diagonal)) + 3)
        histograms = np.empty((len(first), len(LADDER_M[rungs])))

        def fill(part: slice) -> None:
            whole = averaging.histograms(gauges, gauges, first[part], second[part])
            whole -= within[first[part]] + within[second[part]]
            histograms[part] = whole[:, rungs]
            histograms[part, 0] += whole[:, : rungs.start].sum(axis=1)

        run_chunks(fill, len(first), 4096)
        return cls(first, second, histograms, LADDER_M[rungs], nugget_factors(gauges, gauges, first, second))

    def semivariances(self, variogram: Variogram) -> np.ndarray:
        """Each pair's regularised semivariance."""
        return self.histograms @ variogram(self.distances_m) + variogram.nugget * self.nugget_factors

    def square(self, values: np.ndarray) -> np.ndarray:
        """Values per pair (last axis) as symmetric matrices with a zero diagonal."""
        count = int(max(self.first.max(), self.second.max())) + 1
        result = np.zeros((*values.shape[:-1], count, count))
        result[..., self.first, self.second] = values
        return result + np.swapaxes(result, -1, -2)
