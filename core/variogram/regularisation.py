"""Semivariances between catchments, from a point variogram γ (Skøien's thesis, equations 6.4 and 6.6).

    Γ(A, B) = γ̄(A, B) − (γ̄(A, A) + γ̄(B, B)) / 2 + nugget · ((1/|A| + 1/|B|) / 2 − |A∩B| / (|A|·|B|))

γ̄(A, B) is the mean of γ over all pairs of points in A and B, and areas are in km².
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from ..arrays import Floats, Integers
from ..engine import run_chunks
from ..support.averages import Averaging
from ..support.catchments import Catchments
from ..support.distances import LADDER_M, ladder_position
from ..support.overlap import overlaps_km2, touching_boxes
from .point import MeanVariogram, Variogram

_PAIRS_AT_ONCE = 64_000


def nugget_factors(a: Catchments, b: Catchments, index_a: Integers, index_b: Integers) -> Floats:
    """The semivariance that a unit nugget gives each pair (a[index_a[k]], b[index_b[k]]), in km⁻².

    (1/|A| + 1/|B|) / 2 − |A∩B| / (|A|·|B|): equation 6.6.
    """
    a_km2, b_km2 = a.area_km2[index_a], b.area_km2[index_b]
    return ((a_km2 + b_km2) / 2 - overlaps_km2(a, b, index_a, index_b)) / (a_km2 * b_km2)


class Regulariser:
    """Γ for one or more variograms, which run along the first axis of every result.

    >>> from shapely.geometry import box
    >>> halves = Catchments.of([box(0, 0, 2000, 1000), box(2000, 0, 4000, 1000)])
    >>> white_noise = Variogram("exponential", sill=0.0, range_m=1.0, nugget=3.0)
    >>> Regulariser([white_noise], Averaging()).among(halves).tolist()
    [[[0.0, 1.5], [1.5, 0.0]]]
    """

    def __init__(self, variograms: Sequence[Variogram | MeanVariogram], averaging: Averaging) -> None:
        self.variograms = tuple(variograms)
        self.averaging = averaging
        self.nuggets = np.array([variogram.nugget for variogram in self.variograms])

    def within(self, catchments: Catchments) -> Floats:
        """γ̄(A, A), the variance of the point values inside each catchment, without the nugget."""
        key = ("within", self.variograms, self.averaging)
        if key not in catchments.derived:
            each = np.arange(len(catchments))
            catchments.derived[key] = _Within(self.averaging.means(self.variograms, catchments, catchments, each, each))
        return cast(_Within, catchments.derived[key]).variances

    def pairs(self, a: Catchments, b: Catchments, index_a: Integers, index_b: Integers) -> Floats:
        """Γ of each pair (a[index_a[k]], b[index_b[k]])."""
        semivariances = self.averaging.means(self.variograms, a, b, index_a, index_b)
        semivariances -= (self.within(a)[:, index_a] + self.within(b)[:, index_b]) / 2
        if self.nuggets.any():
            semivariances += self.nuggets[:, None] * nugget_factors(a, b, index_a, index_b)
        return semivariances

    def between(self, a: Catchments, b: Catchments) -> Floats:
        """Γ of all of `a` (rows) with all of `b` (columns)."""
        semivariances, halves_a, halves_b = (
            np.empty((len(self.variograms), len(a), len(b))),
            self.halves(a),
            self.halves(b),
        )

        def fill(rows: slice) -> None:
            block = semivariances[:, rows]
            index_a, index_b = (
                np.repeat(np.arange(rows.start, rows.stop), len(b)),
                np.tile(np.arange(len(b)), block.shape[1]),
            )
            block[:] = self.averaging.means(self.variograms, a, b, index_a, index_b).reshape(block.shape)
            block -= halves_a[:, rows, None] + halves_b[:, None]

        run_chunks(fill, len(a), self._rows_at_once(len(b)))
        if self.nuggets.any():
            index_a, index_b = touching_boxes(a.bounds, b.bounds)
            semivariances[:, index_a, index_b] -= self._of_overlaps(a, b, index_a, index_b)
        return semivariances

    def among(self, catchments: Catchments) -> Floats:
        """The symmetric matrix of Γ among all of `catchments`."""
        count, halves = len(catchments), self.halves(catchments)
        semivariances = np.zeros((len(self.variograms), count, count))

        def fill(rows: slice) -> None:
            is_below = np.arange(rows.start, rows.stop)[:, None] > np.arange(rows.stop)
            position, second = np.nonzero(is_below)
            block = np.zeros((len(self.variograms), *is_below.shape))
            block[:, is_below] = self.averaging.means(
                self.variograms, catchments, catchments, position + rows.start, second
            )
            block -= (halves[:, rows, None] + halves[:, None, : rows.stop]) * is_below
            semivariances[:, rows, : rows.stop] = block
            semivariances[:, : rows.stop, rows] += block.transpose(0, 2, 1)

        run_chunks(fill, count, self._rows_at_once(count))
        if self.nuggets.any():
            first, second = touching_boxes(catchments.bounds, catchments.bounds)
            first, second = first[first > second], second[first > second]
            semivariances[:, first, second] -= self._of_overlaps(catchments, catchments, first, second)
            semivariances[:, second, first] = semivariances[:, first, second]
        return semivariances

    def halves(self, catchments: Catchments) -> Floats:
        """What each catchment alone takes from Γ with any other: (γ̄(A, A) − nugget / |A|) / 2."""
        return (self.within(catchments) - self.nuggets[:, None] / catchments.area_km2) / 2

    def _of_overlaps(self, a: Catchments, b: Catchments, index_a: Integers, index_b: Integers) -> Floats:
        """nugget · |A∩B| / (|A|·|B|) for each pair."""
        shares = overlaps_km2(a, b, index_a, index_b) / (a.area_km2[index_a] * b.area_km2[index_b])
        return self.nuggets[:, None] * shares

    def _rows_at_once(self, columns: int) -> int:
        """Several variograms need a histogram per pair, so they take fewer pairs at once."""
        return max(1, _PAIRS_AT_ONCE // max(columns, 1) // (16 if len(self.variograms) > 1 else 1))


@dataclass(frozen=True)
class _Within:
    variances: Floats

    def take(self, indices: Integers) -> _Within:
        return _Within(self.variances[:, indices])


@dataclass(frozen=True)
class GaugePairs:
    """Pairs of gauges reduced once to distances, so that a trial variogram costs one product.

    For pair k of the gauges first[k] and second[k], Γ = histograms[k] @ γ(distances_m) + nugget · nugget_factors[k].
    A histogram is that between the two catchments, less half of that within each.
    """

    first: Integers
    second: Integers
    histograms: Floats
    distances_m: Floats
    nugget_factors: Floats

    @classmethod
    def of(cls, gauges: Catchments, averaging: Averaging, pairs: tuple[Integers, ...] | None = None) -> GaugePairs:
        """For the given `pairs`, as (first, second), or else for all."""
        first, second = pairs or np.tril_indices(len(gauges), -1)
        each = np.arange(len(gauges))
        half_within = averaging.histograms(gauges, gauges, each, each) / 2
        # Next to no distance is shorter than those inside a cell, and none is longer than the region's diagonal.
        shortest = np.flatnonzero((np.abs(half_within) > 1e-5).any(axis=0))[0]
        width_m, height_m = gauges.extent_m
        rungs = slice(shortest, int(ladder_position(1.5 * np.hypot(width_m, height_m))) + 3)
        histograms = np.empty((len(first), len(LADDER_M[rungs])))

        def fill(part: slice) -> None:
            on_all_rungs = averaging.histograms(gauges, gauges, first[part], second[part])
            on_all_rungs -= half_within[first[part]] + half_within[second[part]]
            histograms[part] = on_all_rungs[:, rungs]
            histograms[part, 0] += on_all_rungs[:, :shortest].sum(axis=1)

        run_chunks(fill, len(first), 4096)
        return cls(first, second, histograms, LADDER_M[rungs], nugget_factors(gauges, gauges, first, second))

    def semivariances(self, variogram: Variogram) -> Floats:
        """Each pair's Γ."""
        return self.histograms @ variogram(self.distances_m) + variogram.nugget * self.nugget_factors

    def square(self, values: Floats) -> Floats:
        """Values per pair (last axis) as symmetric matrices with a zero diagonal."""
        with_zero = np.concatenate([values, np.zeros((*values.shape[:-1], 1))], axis=-1)
        return with_zero.take(self._pair_of_entry, axis=-1)

    @cached_property
    def _pair_of_entry(self) -> Integers:
        """For each entry of such a matrix, its pair, or −1."""
        count = int(max(self.first.max(), self.second.max())) + 1
        pairs = np.full((count, count), -1)
        pairs[self.first, self.second] = pairs[self.second, self.first] = np.arange(len(self.first))
        return pairs
