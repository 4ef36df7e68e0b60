"""The procedure of Sauquet et al. (2000), as the Sicily paper applies it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse
from scipy.sparse.linalg import spsolve

from .. import monitor
from ..errors import InputError
from ..kriging.system import KrigingSystem
from ..support.averages import Averaging
from ..support.catchments import Catchments
from ..variogram.sample import bin_means


@dataclass(frozen=True, eq=False)
class Covariogram:
    """C(d) = variance · (1 - d / (stretch · range)) · exp(-d / range), and the sample it was fitted to.

    The paper has `stretch` 1, which is no valid covariance in the plane; 2 is the nearest that is.
    """

    variance: float
    range_m: float
    stretch: float
    lags_m: np.ndarray
    sample: np.ndarray

    def __call__(self, distance_m: np.ndarray) -> np.ndarray:
        x = distance_m / self.range_m
        return self.variance * (1 - x / self.stretch) * np.exp(-x)

    def between(self, a: Catchments, b: Catchments) -> np.ndarray:
        """The paper's equation 3, for all of `a` (rows) with all of `b`."""
        i, j = np.divmod(np.arange(len(a) * len(b)), len(b))
        return Averaging().means([self], a, b, i, j).reshape(len(a), len(b))


def fit_covariogram(own: Catchments, values: np.ndarray, lag_m: float, stretch: float = 1.0) -> Covariogram:
    """Products of deviations, binned by Ghosh distance, and the range that fits them by least squares."""
    if len(values) < 3 or values.std() == 0:
        raise InputError("The covariogram needs at least 3 gauges with different values in each zone.")
    i, j = np.tril_indices(len(values), -1)
    distances, deviations = Averaging().mean_distances(own, own, i, j), values - values.mean()
    counts, lags, sample = bin_means((distances // lag_m).astype(int), distances, deviations[i] * deviations[j])

    def at(log_range: float) -> Covariogram:
        return Covariogram(float(values.var()), float(np.exp(log_range)), stretch, lags, sample)

    def cost(log_range: float) -> float:
        return float(counts @ (sample - at(log_range)(lags)) ** 2)

    start = min(np.linspace(np.log(lags.min() / 4), np.log(4 * lags.max()), 40), key=cost)
    return at(optimize.minimize_scalar(cost, bounds=(start - 0.3, start + 0.3), method="bounded").x)


def usable_covariogram(own: Catchments, values: np.ndarray, lag_m: float) -> Covariogram:
    """The paper's model where it is valid for these areas, and else the valid one."""
    covariogram = fit_covariogram(own, values, lag_m)
    if np.linalg.eigvalsh(covariogram.between(own, own))[0] > 0:
        return covariogram
    monitor.warn(
        "The covariance (1 - d/R)·exp(-d/R) gives these gauges negative variances, so (1 - d/2R)·exp(-d/R) is used."
    )
    return fit_covariogram(own, values, lag_m, stretch=2.0)


def krige_units(
    covariogram: Covariogram, own: Catchments, values: np.ndarray, units: Catchments
) -> tuple[np.ndarray, np.ndarray, float]:
    """Ordinary kriging: estimates, variances, and qᵀQq, which prices a later correction."""
    system = KrigingSystem(covariogram.between(own, own), np.ones((len(own), 1)))
    estimate, variance = np.empty(len(units)), np.empty(len(units))
    for start in range(0, len(units), 2048):
        part = units.take(slice(start, start + 2048))
        weights, rest = system.solve(covariogram.between(part, own), np.ones((len(part), 1)))
        each = np.arange(len(part))
        estimate[start + each], variance[start + each] = (
            weights @ values,
            rest + Averaging().means([covariogram], part, part, each, each)[0],
        )
    return estimate, np.maximum(variance, 0), float(values @ system.precision @ values)


def constrain(
    estimate: np.ndarray, variance: np.ndarray, stiffness: np.ndarray, means: sparse.csr_matrix, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The paper's system 12, solved in closed form: the least added variance with means · q = wanted.

    Moving an estimate by d costs d² / stiffness of variance, so each moves in proportion to its share.
    """
    pull = sparse.diags(stiffness) @ means.T
    normal = (means @ pull).tocsc()
    change = pull @ np.atleast_1d(spsolve(normal + sparse.diags(1e-12 * normal.diagonal()), wanted - means @ estimate))
    return estimate + change, variance + change**2 / stiffness
