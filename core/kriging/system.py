"""The equations of universal kriging (Skøien's thesis, equations 6.1, 6.2 and 6.7, with a trend).

    [C  X] [λ]   [c]
    [Xᵀ 0] [μ] = [x]        estimate = λᵀz        variance = c₀ − λᵀc − μᵀx

C is the `covariance` of the gauges, with their error variances on its diagonal, and c, called `cross`,
that of the gauges with a target. X, the `design`, has the trend's terms at the gauges, and x those at
the target. Any generalised covariance serves, such as minus a semivariance. The target's own variance
c₀ is then 0, so it is left to the caller to add.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from .. import monitor
from ..arrays import Floats, Mask
from ..errors import InputError
from ..variogram.likelihood import as_covariance

#: The thesis stops shrinking weights once their absolute sum is this near the limit.
_LIMIT_TOLERANCE = 0.05


class Moments(NamedTuple):
    """The mean and the variance of each site's prediction, on the modelled scale."""

    mean: Floats
    variance: Floats

    def widened(self, more: Floats, curvature: float) -> Moments:
        """With `more` variance. The mean falls by κ/2 times that, so that the expected value stays as it is."""
        return Moments(self.mean - curvature / 2 * more, self.variance + more)


class Solved(NamedTuple):
    """For each target, the gauges' weights λ along the last axis, and the kriging variance less c₀."""

    weights: Floats
    variance: Floats


class FittedTrend(NamedTuple):
    """A coefficient for each column of the design, and their covariance matrix."""

    slopes: Floats
    covariance: Floats


def stabilising_jitter(covariance: Floats) -> float:
    """The least variance to add to every gauge so that no contrast has a negative variance.

    Identical outlines need a trace of it; very smooth models more, because of the cells. Powers of
    ten of a typical variance are tried, and any but the smallest is taken three times, for safety.
    """
    centred = as_covariance(-covariance)
    typical = float(np.abs(np.diag(centred)).mean()) or float(np.abs(covariance).max()) or 1e-100
    for power in range(-10, 0):
        jitter = typical * 10.0**power
        trial = centred + typical  # a constant changes no contrast, and makes the matrix definite
        trial.flat[:: len(trial) + 1] += jitter
        _, failed = lapack.dpotrf(trial.T, lower=True, clean=False, overwrite_a=True)
        if not failed:
            return jitter if power == -10 else 3 * jitter
        monitor.checkpoint()
    raise InputError("The model gives these gauges no valid covariance. Choose another model, or add a nugget.")


def bordered(covariance: Floats, design: Floats) -> Floats:
    """[[C, X], [Xᵀ, 0]], for stacks of matrices too."""
    count, terms = design.shape[-2:]
    matrix = np.zeros((*covariance.shape[:-2], count + terms, count + terms))
    matrix[..., :count, :count] = covariance
    matrix[..., :count, count:] = design
    matrix[..., count:, :count] = np.swapaxes(design, -1, -2)
    return matrix


def limit_weights(weights: Floats, limit: float, used: Mask | None = None) -> Floats:
    """Shrink weights (last axis) that sum to 1 until their absolute sum Λ is within 0.05 of `limit`.

    Each round takes λ′ = λ·limit / Λ, and shares what is then missing from 1 equally: λ″ = λ′ + (1 − Σλ′) / n
    (Skøien's thesis, equations 7.8 to 7.10). Weights that are not `used` stay 0.

    >>> bool(np.abs(limit_weights(np.array([2.0, -1.5, 0.5]), 1.5)).sum() < 1.55)
    True
    """
    if limit < 1:
        raise InputError("The weight limit must be 1 or more, since the weights sum to 1; 1.5 is usual.")
    equal_shares = 1 / weights.shape[-1] if used is None else used / np.maximum(used.sum(axis=-1, keepdims=True), 1)
    for _ in range(200):
        absolute_sum = np.abs(weights).sum(axis=-1, keepdims=True)
        too_large = absolute_sum >= limit + _LIMIT_TOLERANCE
        if not too_large.any():
            break
        shrunk = weights * (limit / np.where(too_large, absolute_sum, limit))
        weights = shrunk + (1 - shrunk.sum(axis=-1, keepdims=True)) * equal_shares
    return weights


def error_variance_of(weights: Floats, covariance: Floats, cross: Floats) -> Floats:
    """λᵀCλ − 2·λᵀc: the estimation variance of any unbiased `weights` (last axis), less c₀."""
    return ((weights @ covariance) * weights).sum(axis=-1) - 2 * (weights * cross).sum(axis=-1)


class KrigingSystem:
    """The module's equations with all gauges, inverted once.

    >>> system = KrigingSystem(np.eye(2), design=np.ones((2, 1)))
    >>> system.solve(cross=np.zeros((1, 2)), design=np.ones((1, 1))).weights.round(6).tolist()
    [[0.5, 0.5]]
    """

    def __init__(self, covariance: Floats, design: Floats, weight_limit: float | None = None) -> None:
        self.count = len(design)
        self.covariance = covariance + stabilising_jitter(covariance) * np.eye(self.count)
        self.design = design
        self.weight_limit = weight_limit
        self._scale = float(np.abs(self.covariance).mean())  # brings C to the size of X, whatever the unit
        self._inverse = np.linalg.inv(bordered(self.covariance / self._scale, design))

    @property
    def precision(self) -> Floats:
        """Q, the gauges' block of the inverse of the bordered matrix."""
        return self._inverse[: self.count, : self.count] / self._scale

    @property
    def _regression(self) -> Floats:
        """(XᵀC⁻¹X)⁻¹XᵀC⁻¹, terms by gauges, which is another block of that inverse."""
        return self._inverse[self.count :, : self.count]

    def trend(self, values: Floats) -> FittedTrend:
        """The generalised least-squares coefficients of a value per gauge, and their covariance (XᵀC⁻¹X)⁻¹."""
        return FittedTrend(self._regression @ values, -self._scale * self._inverse[self.count :, self.count :])

    def solve(self, cross: Floats, design: Floats) -> Solved:
        """`cross` has a row c for each target, and `design` a row x."""
        right_sides = np.hstack([cross / self._scale, design])
        solutions = right_sides @ self._inverse
        weights = solutions[:, : self.count]
        if self.weight_limit is None:
            return Solved(weights, -self._scale * (solutions * right_sides).sum(axis=1))
        weights = limit_weights(weights, self.weight_limit)
        # What the limit took from the covariates is made up by the regression, to stay unbiased.
        weights = weights + (design - weights @ self.design) @ self._regression
        return Solved(weights, error_variance_of(weights, self.covariance, cross))

    def leave_one_out(self, values: Floats) -> Moments:
        """Each gauge's value zᵢ given the others: the mean zᵢ − (Qz)ᵢ / Qᵢᵢ, and the variance 1 / Qᵢᵢ."""
        diagonal = np.maximum(np.diag(self.precision), 1e-12 / self._scale)
        return Moments(values - self.precision @ (values - values.mean()) / diagonal, 1 / diagonal)


def solve_neighbourhoods(
    covariance: Floats, design: Floats, cross: Floats, target_design: Floats, weight_limit: float | None
) -> Solved:
    """`KrigingSystem.solve` with a system of its own for each target, which is the first axis of C, X, c and x."""
    count, terms = design.shape[-2:]
    gauges, slopes = np.arange(count), np.arange(count + 1, count + terms)
    scale = np.abs(covariance).mean(axis=(1, 2))[:, None] + np.abs(cross).mean(axis=1, keepdims=True) + 1e-100
    matrices = bordered(covariance / scale[..., None], design)
    matrices[:, gauges, gauges] += 1e-10
    # A covariate may be constant among a few neighbours: a wide prior on its slope keeps that solvable.
    matrices[:, slopes, slopes] = -1e-3

    def solved_for(right_sides: Floats) -> Floats:
        return np.linalg.solve(matrices, right_sides[..., None])[..., 0]

    right_sides = np.hstack([cross / scale, target_design])
    solutions = solved_for(right_sides)
    weights = solutions[:, :count]
    if weight_limit is None:
        return Solved(weights, -scale[:, 0] * (solutions * right_sides).sum(axis=1))
    weights = limit_weights(weights, weight_limit)
    if terms > 1:  # what the limit took from the covariates is made up by the regression
        missing = target_design - np.einsum("tn,tnp->tp", weights, design)
        weights = weights + solved_for(np.hstack([np.zeros(cross.shape), missing]))[:, :count]
    return Solved(weights, error_variance_of(weights[:, None], covariance, cross[:, None])[:, 0])
