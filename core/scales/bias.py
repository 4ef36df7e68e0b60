"""Expected biases of a sampling design (Western and Blöschl 1999; Skøien's thesis, section 2.2.4).

The field is Gaussian with the correlation exp(-h / λ), so λ is also its integral scale.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.spatial import cKDTree

from ..choices import SAMPLINGS
from ..errors import InputError, require_choice
from ..support.squares import interval_separations, square_separations
from ..translation import tr
from ..variogram.point import Variogram


@dataclass(frozen=True)
class ScaleTriplet:
    """Lengths in one unit. The domain and the support are squares or, in one dimension, intervals.

    A spacing or support of 0 is negligibly small, and an extent of 0 unlimited.
    """

    spacing: float = 0.0
    extent: float = 0.0
    support: float = 0.0
    sampling: str = "grid"
    dimensions: int = 2

    def __post_init__(self) -> None:
        require_choice("The sampling", self.sampling, SAMPLINGS)
        if min(self.spacing, self.extent, self.support) < 0 or not self.spacing + self.extent + self.support > 0:
            raise InputError("Give a spacing, an extent or a support above 0, or a layer to measure them from.")
        if self.extent and self.extent < 2 * self.spacing:
            raise InputError(
                "The extent ({0:g}) must be at least twice the spacing ({1:g}).", self.extent, self.spacing
            )

    @classmethod
    def measured(cls, centres_m: np.ndarray, area_km2: np.ndarray, dimensions: int = 2) -> ScaleTriplet:
        """The square or line with the sites' spread, and the side of their median area."""
        if len(centres_m) < 4:
            raise InputError("Measuring a network needs at least 4 sites, not {0}.", len(centres_m))
        narrow, wide = np.sqrt(12 * np.maximum(np.linalg.eigvalsh(np.cov(centres_m.T)), 0))
        extent = float(wide if dimensions == 1 else math.sqrt(wide * max(narrow, wide / len(centres_m))))
        nearest = cKDTree(centres_m).query(centres_m, 2)[0][:, 1]
        sampling = "grid" if nearest.std() < 0.15 * nearest.mean() else "random"
        return cls(
            extent / len(centres_m) ** (1 / dimensions),
            extent,
            1000 * math.sqrt(float(np.median(area_km2))),
            sampling,
            dimensions,
        )

    @property
    def samples(self) -> float:
        """How many samples the design has; infinite without a spacing or an extent."""
        return (self.extent / self.spacing) ** self.dimensions if self.extent and self.spacing else math.inf

    def separations(self, side: float, lags: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """Samples and weights of the distance between two domains or supports."""
        return (square_separations if self.dimensions == 2 else interval_separations)(side, side, lags)

    def covariance(self, lags: np.ndarray, length: float) -> np.ndarray:
        """Of two samples `lags` apart, for a unit point variance: equations 2.17 and 2.21."""
        if not self.support:
            return np.exp(-lags / length)
        distances, weights = self.separations(self.support, lags)
        return (np.exp(-distances / length) * weights).sum(axis=-1)


@dataclass(frozen=True)
class Expectation:
    """What samples show on average, for a unit point variance. The mean has no bias."""

    variance: float
    integral_scale: float
    mean_std: float


def expected(triplet: ScaleTriplet, length: float) -> Expectation:
    """The three effects in turn; each alone gives the thesis's equation 2.23, 2.27 or 2.30.

    The support smooths the covariance; the extent cuts off what the whole domain shares; and below
    the shortest lag that is sampled, the variogram is a straight line.

    >>> round(expected(ScaleTriplet(support=100), 40).integral_scale)
    85
    """
    lags = np.append(
        0,
        np.geomspace(
            1e-3 * min(length, triplet.extent or length), 14 * length + 2 * triplet.support + triplet.spacing, 240
        ),
    )
    covariance, shared = triplet.covariance(lags, length), 0.0
    if triplet.extent:
        distances, weights = triplet.separations(triplet.extent, 0.0)
        shared = float(np.interp(distances, lags, covariance) @ weights)
    variance = covariance[0] - shared
    if not variance > 0:
        raise InputError("With these sizes the samples would not vary at all. Check that all are in metres.")
    # Random samples have pairs at all distances; their variogram starts near the nearest neighbours'.
    first = triplet.spacing * (1.0 if triplet.sampling == "grid" else 0.5)
    lags, covariance = (
        np.append([0, first], lags[lags > first]),
        np.append([covariance[0], np.interp(first, lags, covariance)], covariance[lags > first]),
    )
    fine = np.union1d(lags, np.linspace(0, first, 200))
    correlation = np.maximum(np.interp(fine, lags, covariance) - shared, 0) / variance
    return Expectation(
        float(variance),
        float(np.diff(fine) @ (correlation[1:] + correlation[:-1]) / 2),
        math.sqrt(shared + variance / triplet.samples),
    )


def corrected(triplet: ScaleTriplet, apparent_scale: float, apparent_variance: float = 1.0) -> tuple[float, float]:
    """The true correlation length and point variance that would appear as those given."""
    sizes = [size for size in (triplet.spacing, triplet.extent, triplet.support) if size]
    low, high = (
        math.log(max(triplet.spacing, triplet.support, 1e-3 * min(apparent_scale, *sizes)) / 40),
        math.log(100 * (triplet.extent or max(apparent_scale, *sizes))),
    )

    def seen(log_length: float) -> float:
        return expected(triplet, math.exp(log_length)).integral_scale

    if apparent_scale <= seen(low):
        raise InputError(
            "No true correlation length appears as {0:g}: with this spacing and support, even pure noise appears as "
            "{1:.3g}.",
            apparent_scale,
            seen(low),
        )
    if apparent_scale >= seen(high):
        raise InputError(
            "No true correlation length appears as {0:g}: with this extent, even an endless one appears as only "
            "{1:.3g}.",
            apparent_scale,
            seen(high),
        )
    length = math.exp(optimize.brentq(lambda trial: seen(trial) - apparent_scale, low, high, xtol=1e-6))
    return length, apparent_variance / expected(triplet, length).variance


def network_remark(triplet: ScaleTriplet, variogram: Variogram) -> str:
    """A sentence on whether the network can see the variogram's range."""
    if variogram.model in ("power", "fractal_weibull"):
        return tr("This model has no sill, so it has no range for the network to see.")
    lags = np.geomspace(1e-3, 30, 200) * variogram.range_m
    length = float(np.interp(1 - 1 / math.e, variogram(lags) / max(variogram.sill, 1e-300), lags))
    facts = (
        length / 1000,
        triplet.spacing / 1000,
        triplet.extent / 1000,
        expected(triplet, length).integral_scale / 1000,
    )
    if triplet.extent < 5 * length:
        return tr(
            "The network is too small to see the fitted correlation length of {0:.3g} km: it spans {2:.3g} km, in "
            "which that length would appear as about {3:.3g} km. Trust the estimates more than the range and the sill.",
            *facts,
        )
    if triplet.spacing > length:
        return tr(
            "The network is too sparse to see the fitted correlation length of {0:.3g} km: its gauges are {1:.3g} km "
            "apart, so that length would appear as about {3:.3g} km.",
            *facts,
        )
    return tr(
        "With gauges {1:.3g} km apart over {2:.3g} km, the network can see the fitted correlation length of {0:.3g} "
        "km.",
        *facts,
    )
