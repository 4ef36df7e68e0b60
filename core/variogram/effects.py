"""What a catchment's properties add to its value: a random function f of them, whose variances the data choose.

For two catchments with the properties x and x′, whose centroids are d apart, f has the covariance

    K = Σ aⱼ·xⱼ·xⱼ′                      a straight line in each property
      + Σ bⱼ·xⱼ·xⱼ′ · exp(−d / range)    whose slope drifts across the region
      + c·(1 + r)·exp(−r)                and whatever similar catchments share, with r² = 3·Σ (xⱼ − xⱼ′)² / ℓⱼ²

The last is Matérn's function of order 3/2 (Rasmussen and Williams 2006, equation 4.17). A variance near 0, or
a large length ℓ, takes a property out.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Selection
from .effect_kernels import curved_covariances

#: The length ℓ of a property that plays no part in similarity.
_NO_PART = 1e6


@dataclass(frozen=True, eq=False)
class Traits:
    """The properties of some catchments. The arrays may have further axes before those named.

    x: catchments by columns.
    doubt: in the same shape, the variance of an x that was filled in or held level.
    centroids_m: catchments by (x, y).
    owners: for each column, its property. Only one of categories has several.
    """

    x: Floats
    doubt: Floats
    centroids_m: Floats
    owners: Integers

    def take(self, rows: Selection) -> Traits:
        """The catchments at `rows`, which may have two axes."""
        return Traits(self.x[rows], self.doubt[rows], self.centroids_m[rows], self.owners)

    def distances_m(self, other: Traits) -> Floats:
        """From each centroid (rows) to each of `other` (columns)."""
        east, north = (self.centroids_m[..., :, None, k] - other.centroids_m[..., None, :, k] for k in range(2))
        return np.sqrt(east**2 + north**2)

    def by_property(self, by_column: Floats) -> Floats:
        """The last axis, summed over the columns of each property."""
        return by_column @ (self.owners[:, None] == np.unique(self.owners))


@dataclass(frozen=True)
class Effects:
    """The variances of the module's formula, on the modelled scale, with an entry for each property.

    slopes: a. drifts: b. similarity: c. lengths: ℓ. Without `lengths`, there are only straight lines.
    """

    slopes: tuple[float, ...]
    drifts: tuple[float, ...] = ()
    drift_range_m: float = 1.0
    similarity: float = 0.0
    lengths: tuple[float, ...] = ()

    def scaled(self, factor: float) -> Effects:
        """With all variances times `factor`."""
        return replace(
            self,
            slopes=tuple(factor * slope for slope in self.slopes),
            drifts=tuple(factor * drift for drift in self.drifts),
            similarity=factor * self.similarity,
        )

    def extended(self, count: int) -> Effects:
        """For `count` properties, of which the new ones have no effect."""
        new = count - len(self.slopes)
        straight = replace(self, slopes=self.slopes + (0.0,) * new)
        if not self.lengths:
            return straight
        return replace(straight, drifts=self.drifts + (0.0,) * new, lengths=self.lengths + (_NO_PART,) * new)

    def covariances(self, a: Traits, b: Traits) -> Floats:
        """K of each of `a` (rows) with each of `b` (columns)."""
        covariances = _weighted_products(a, b, self.slopes)
        if self.lengths:
            covariances += self.curved(a, b) if a.x.ndim == b.x.ndim == 2 else self.curved_terms(a, b).total
        return covariances

    def curved(self, a: Traits, b: Traits) -> Floats:
        """The second and the third line of the formula, for each of `a` (rows) with each of `b` (columns)."""
        covariances = np.zeros((len(a.x), len(b.x)))
        if self.lengths:
            drifts, scales = np.array(self.drifts, float)[a.owners], (3 / np.square(self.lengths))[a.owners]
            curved_covariances(self._columns(a), self._columns(b), drifts, scales, float(self.similarity), covariances)
        return covariances

    def _columns(self, traits: Traits) -> Floats:
        return np.ascontiguousarray(np.hstack([traits.centroids_m / self.drift_range_m, traits.x]).T)

    def curved_terms(self, a: Traits, b: Traits) -> CurvedTerms:
        """The second and the third line of the formula, with the parts that their derivatives need."""
        lags = a.distances_m(b) / self.drift_range_m
        nearness = np.exp(-lags)
        weights = 3 / np.square(self.lengths)
        own_a, own_b = a.x**2 @ weights[a.owners], b.x**2 @ weights[b.owners]
        r = np.sqrt(np.maximum(own_a[..., :, None] + own_b[..., None, :] - 2 * _weighted_products(a, b, weights), 0))
        decay = self.similarity * np.exp(-r)
        return CurvedTerms(lags, nearness, _weighted_products(a, b, self.drifts) * nearness, decay, (1 + r) * decay)

    def variances(self, traits: Traits) -> Floats:
        """K of each catchment with itself, plus `doubt_variances`."""
        return traits.x**2 @ self._line_variances[traits.owners] + self.similarity + self.doubt_variances(traits)

    def doubt_variances(self, traits: Traits) -> Floats:
        """How far f may be off, since x is in doubt by the variances u: Σ (aⱼ + bⱼ)·uⱼ + c·min(3·Σ uⱼ / ℓⱼ², 2)."""
        variances = traits.doubt @ self._line_variances[traits.owners]
        if self.lengths:
            variances += self.similarity * np.minimum(traits.doubt @ (3 / np.square(self.lengths))[traits.owners], 2)
        return variances

    def semivariances(self, a: Traits, b: Traits) -> Floats:
        """(K(a, a) + K(b, b)) / 2 − K(a, b), which adds to Γ. The doubts of two catchments are independent."""
        return (self.variances(a)[..., :, None] + self.variances(b)[..., None, :]) / 2 - self.covariances(a, b)

    @property
    def _line_variances(self) -> Floats:
        return np.add(self.slopes, self.drifts or 0.0)


class CurvedTerms(NamedTuple):
    """For pairs of catchments: d / range, exp(−d / range), the drift, c·exp(−r), and the similarity."""

    lags: Floats
    nearness: Floats
    drift: Floats
    decay: Floats
    similarity: Floats

    @property
    def total(self) -> Floats:
        """What they add to K."""
        return self.drift + self.similarity


def _weighted_products(a: Traits, b: Traits, weights: tuple[float, ...] | Floats) -> Floats:
    """Σ wⱼ·xⱼ·xⱼ′ for all pairs, with a weight per property."""
    return (a.x * np.asarray(weights)[a.owners]) @ np.swapaxes(b.x, -1, -2)
