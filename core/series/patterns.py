"""Weighted sums of records whose weights depend on which records are present."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import monitor
from ..kriging.system import bordered, error_variance_of, limit_weights
from .pattern_kernels import quadratic_forms, weighted_sums

#: The variogram's own scale counts as this many contrasts beside those of one time step.
PRIOR_CONTRASTS = 1.0


def patterns_of(present: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct columns of `present` as rows, and for each column the number of its pattern."""
    starts = np.flatnonzero(np.append(True, (present[:, 1:] != present[:, :-1]).any(axis=0)))
    packed = np.ascontiguousarray(np.packbits(present[:, starts], axis=0).T)
    _, first, index = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True)
    return present[:, starts[first]].T, np.repeat(index.ravel(), np.append(starts[1:], present.shape[1]) - starts)


def masked(matrix: np.ndarray, present: np.ndarray) -> np.ndarray:
    """A copy of `matrix` per pattern, in which absent rows and columns are those of the identity."""
    return matrix * (present[:, :, None] & present[:, None, :]) + ~present[:, :, None] * np.eye(len(matrix))


def weighted_sum(weights: np.ndarray, index: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """For each column of `rows`, its sum with the weights of its pattern."""
    out = np.zeros(len(index))
    weighted_sums(np.ascontiguousarray(weights), index, np.ascontiguousarray(rows, np.float32), out)
    return out


@dataclass(frozen=True, eq=False)
class PatternKriging:
    """One target's equations. The weights in each column of `groups` sum to 1 in the first, and 0 in the others."""

    covariance: np.ndarray
    cross: np.ndarray
    groups: np.ndarray
    weight_limit: float | None

    def estimate(self, rows: np.ndarray, spread: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Per step: the estimate (NaN without data) and, with `spread`, its variance and degrees of freedom.

        Errors are large when the gauges disagree, as in a storm, so each step's variance is scaled
        by how much they do, relative to the variogram.
        """
        present = np.isfinite(rows)
        patterns, index = patterns_of(present)
        values = np.where(present, rows, 0).astype(np.float32, copy=False)
        count, scale = len(rows), float(np.abs(self.covariance).mean() + np.abs(self.cross).mean()) + 1e-100
        matrix = bordered((self.covariance + 1e-8 * scale * np.eye(count)) / scale, self.groups)
        side = np.concatenate([self.cross / scale, np.eye(self.groups.shape[1])[0]])
        active = np.hstack([patterns, patterns @ self.groups > 0])
        weights, squares = np.empty(patterns.shape), np.zeros(len(index) if spread else 0)
        step = max(1, 500_000 // len(matrix) ** 2)
        for start in range(0, len(patterns), step):
            monitor.checkpoint()
            part = active[start : start + step]
            inverses = np.linalg.inv(masked(matrix, part))
            weights[start : start + step] = np.einsum("pij,pj->pi", inverses[:, :count], side * part)
            if spread:
                quadratic_forms(inverses / scale, index - start, values, squares)
        if self.weight_limit is not None:
            first = self.groups[:, 0] > 0
            weights[:, first] = limit_weights(weights[:, first], self.weight_limit, patterns[:, first])
        estimate = weighted_sum(np.where(active[:, count : count + 1], weights, np.nan), index, values)
        if not spread:
            return estimate, squares, squares
        freedom = (PRIOR_CONTRASTS + patterns.sum(axis=1) - active[:, count:].sum(axis=1))[index]
        variance = np.maximum(error_variance_of(weights, self.covariance, self.cross), 0)[index]
        return estimate, variance * (PRIOR_CONTRASTS + np.maximum(squares, 0)) / freedom, freedom + 2
