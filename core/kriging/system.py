"""Kriging equations. They take any generalised covariance, such as minus a semivariance."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from .. import monitor
from ..errors import InputError
from ..variogram.likelihood import as_covariance


def stabilising_jitter(covariance: np.ndarray) -> float:
    """The least variance to add to every gauge so that no contrast has a negative variance.

    Identical outlines need a trace of it; very smooth models more, because of the cells.
    """
    centred = as_covariance(-covariance)
    scale = float(np.abs(np.diag(centred)).mean()) or float(np.abs(covariance).max()) or 1e-100
    for power in range(-10, 0):
        trial = centred + scale
        trial.flat[:: len(trial) + 1] += scale * 10.0**power
        if lapack.dpotrf(trial.T, lower=True, clean=False, overwrite_a=True)[1] == 0:
            return scale * 10.0**power * (1 if power == -10 else 3)
        monitor.checkpoint()
    raise InputError("The model gives these gauges no valid covariance. Choose another model, or add a nugget.")


def bordered(covariance: np.ndarray, design: np.ndarray) -> np.ndarray:
    """[[C, X], [Xᵀ, 0]], for stacks of matrices too."""
    count, terms = design.shape[-2:]
    matrix = np.zeros((*covariance.shape[:-2], count + terms, count + terms))
    matrix[..., :count, :count] = covariance
    matrix[..., :count, count:] = design
    matrix[..., count:, :count] = np.swapaxes(design, -1, -2)
    return matrix


def limit_weights(weights: np.ndarray, limit: float, used: np.ndarray | None = None) -> np.ndarray:
    """Shrink weights (last axis) that sum to 1 until their absolute sum is within 0.05 of `limit`.

    Equations 7.8 to 7.10 of Skøien's thesis. Weights that are not `used` stay 0.

    >>> bool(np.abs(limit_weights(np.array([2.0, -1.5, 0.5]), 1.5)).sum() < 1.55)
    True
    """
    if limit < 1:
        raise InputError("The weight limit must be 1 or more, since the weights sum to 1; 1.5 is usual.")
    shares = 1 / weights.shape[-1] if used is None else used / np.maximum(used.sum(axis=-1, keepdims=True), 1)
    for _ in range(200):
        total = np.abs(weights).sum(axis=-1, keepdims=True)
        if not (total >= limit + 0.05).any():
            break
        scaled = weights * np.where(total >= limit + 0.05, limit / total, 1.0)
        weights = scaled + (1 - scaled.sum(axis=-1, keepdims=True)) * shares
    return weights


def error_variance_of(weights: np.ndarray, covariance: np.ndarray, cross: np.ndarray) -> np.ndarray:
    """The estimation variance of any unbiased weights, less the target's own variance."""
    return ((weights @ covariance) * weights).sum(axis=-1) - 2 * (weights * cross).sum(axis=-1)


class KrigingSystem:
    """Universal kriging from all gauges. `covariance` includes the measurement errors."""

    def __init__(self, covariance: np.ndarray, design: np.ndarray, weight_limit: float | None = None) -> None:
        self.count = len(design)
        self.covariance = covariance + stabilising_jitter(covariance) * np.eye(self.count)
        self.design, self.weight_limit = design, weight_limit
        self._scale = float(np.abs(self.covariance).mean())
        self._inverse = np.linalg.inv(bordered(self.covariance / self._scale, design))

    @property
    def precision(self) -> np.ndarray:
        """Q, the gauges' block of the inverse of the bordered matrix."""
        return self._inverse[: self.count, : self.count] / self._scale

    def trend(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The generalised least-squares coefficients, and their covariance."""
        rows = self._inverse[self.count :]
        return rows[:, : self.count] @ values, -self._scale * rows[:, self.count :]

    def solve(self, cross: np.ndarray, design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A row of weights per target, and its kriging variance less the target's own variance."""
        sides = np.hstack([cross / self._scale, design])
        solution = sides @ self._inverse
        weights = solution[:, : self.count]
        if self.weight_limit is None:
            return weights, -self._scale * (solution * sides).sum(axis=1)
        weights = limit_weights(weights, self.weight_limit)
        # What the limit took from the covariates is made up by the regression, to stay unbiased.
        weights = weights + (design - weights @ self.design) @ self._inverse[self.count :, : self.count]
        return weights, error_variance_of(weights, self.covariance, cross)

    def leave_one_out(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Mean and variance of each observation given the others, from the one inverse."""
        diagonal = np.maximum(np.diag(self.precision), 1e-12 / self._scale)
        return values - self.precision @ (values - values.mean()) / diagonal, 1 / diagonal


def solve_neighbourhoods(
    covariance: np.ndarray, design: np.ndarray, cross: np.ndarray, target_design: np.ndarray, weight_limit: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """`KrigingSystem.solve` with a system of its own for each target (first axis)."""
    count, terms = design.shape[-2:]
    scale = np.abs(covariance).mean(axis=(1, 2))[:, None] + np.abs(cross).mean(axis=1, keepdims=True) + 1e-100
    matrices = bordered(covariance / scale[..., None], design)
    matrices[:, np.arange(count), np.arange(count)] += 1e-10
    # A covariate may be constant among a few neighbours: a wide prior on its slope keeps that solvable.
    matrices[:, np.arange(count + 1, count + terms), np.arange(count + 1, count + terms)] = -1e-3
    sides = np.hstack([cross / scale, target_design])
    solution = np.linalg.solve(matrices, sides[..., None])[..., 0]
    weights = solution[:, :count]
    if weight_limit is None:
        return weights, -scale[:, 0] * (solution * sides).sum(axis=1)
    weights = limit_weights(weights, weight_limit)
    if terms > 1:
        missing = target_design - np.einsum("tn,tnp->tp", weights, design)
        weights = weights + np.linalg.solve(matrices, np.hstack([0 * cross, missing])[..., None])[:, :count, 0]
    return weights, error_variance_of(weights[:, None], covariance, cross[:, None])[:, 0]
