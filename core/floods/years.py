"""How the years of a region's gauges hang together, and what follows for their sampling errors."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize
from scipy.spatial.distance import cdist

from .. import monitor
from ..arrays import Floats, Mask
from ..records.annual_maxima import Concurrence
from ..support.catchments import Catchments
from ..support.overlap import overlaps_km2, touching_boxes

#: Two gauges never correlate more, however they lie.
_MOST_CORRELATION = 0.95
_VALUES_AT_ONCE = 1_000_000


def nestedness(a: Catchments, b: Catchments) -> Floats:
    """|A∩B| / √(|A|·|B|) of all of `a` (rows) with all of `b`, which is the correlation of white noise."""
    row, column = touching_boxes(a.bounds, b.bounds)
    shares = np.zeros((len(a), len(b)))
    shares[row, column] = overlaps_km2(a, b, row, column) / np.sqrt(a.area_km2[row] * b.area_km2[column])
    return shares


def valid_correlations(matrix: Floats) -> Floats:
    """Without the negative eigenvalues that outlines give which nest only roughly."""
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    valid = (eigenvectors * np.maximum(eigenvalues, 0)) @ eigenvectors.T
    return valid / np.sqrt(np.outer(np.diag(valid), np.diag(valid)))


def fitted_correlations(gauges: Catchments, nested: Floats, concurrence: Concurrence) -> Floats:
    """a + b·exp(−distance / range) + c·nestedness, by weighted least squares, with no coefficient below 0."""
    first, second = np.nonzero(np.triu(concurrence.weights))
    if not len(first):
        return np.eye(len(gauges))
    distances_m, roots = cdist(gauges.centroids, gauges.centroids), np.sqrt(concurrence.weights[first, second])
    fits = []
    for range_m in (distances_m.max() + 1) * 2.0 ** np.arange(-6, 1):
        monitor.checkpoint()
        terms = np.array([np.ones(len(first)), np.exp(-distances_m[first, second] / range_m), nested[first, second]])
        shares, misfit = optimize.nnls((terms * roots).T, concurrence.correlations[first, second] * roots)
        fits.append((misfit, range_m, *(shares * min(1, _MOST_CORRELATION / max(shares.sum(), 1e-9)))))
    _, range_m, a, b, c = min(fits)
    correlations = a + b * np.exp(-distances_m / range_m) + c * nested
    np.fill_diagonal(correlations, 1)
    return correlations


@dataclass(frozen=True, eq=False)
class Years:
    """Which years (columns) are `present` at each gauge, and the `correlations` of the gauges within a year."""

    present: Mask
    correlations: Floats

    @property
    def counts(self) -> Floats:
        """Of each gauge's years."""
        return self.present.sum(axis=1)

    def error_correlations(self, power: int) -> Floats:
        """Of a moment of this order between gauges: ρ^power · common years / √(nᵢ·nⱼ) (Stedinger 1983)."""
        common = self.present.astype(float) @ self.present.T
        return self.correlations**power * common / np.sqrt(np.outer(self.counts, self.counts))

    @cached_property
    def _root(self) -> Floats:
        return np.linalg.cholesky(self.correlations)

    def scores(self, region_count: int, independent: bool = False) -> Iterator[Floats]:
        """Seeded standard normal values by region, gauge and year, with NaN in the gaps; a few regions at a time."""
        rng, step = np.random.default_rng(0), max(1, _VALUES_AT_ONCE // self.present.size)
        for start in range(0, region_count, step):
            monitor.checkpoint(start / region_count)
            scores = rng.standard_normal((min(step, region_count - start), *self.present.shape))
            yield np.where(self.present, scores if independent else self._root @ scores, np.nan)

    def shifts_to_common_period(self, anomalies: Floats) -> Floats:
        """By how much each gauge's mean should move, since the other gauges show its years to be wet or dry ones.

        It is the generalised least-squares estimate (Σₜ Pₜ)⁻¹·Σₜ Pₜ·yₜ, where Pₜ is the inverse of the correlations
        of the gauges that are present in the year t.

        anomalies: y by region, gauge and year, with the mean 0 and the same spread at every gauge.
        """
        patterns, pattern_of_year = np.unique(self.present.T, axis=0, return_inverse=True)
        information, evidence = np.zeros(self.correlations.shape), np.zeros(anomalies.shape[:2])
        if patterns.any(axis=1).sum() == 1:
            return evidence
        for number, present in enumerate(patterns):
            monitor.checkpoint()
            among, years = np.ix_(present, present), pattern_of_year.ravel() == number
            precision = np.linalg.inv(self.correlations[among])
            information[among] += years.sum() * precision
            evidence[:, present] += anomalies[:, :, years].sum(axis=2)[:, present] @ precision
        return np.linalg.solve(information, evidence.T).T
