"""Weighted sums of records whose weights depend on which records are present. Such a choice is a 'pattern'."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import monitor
from ..arrays import Floats, Integers, Mask
from ..kriging.system import bordered, error_variance_of, limit_weights
from .pattern_kernels import quadratic_forms, weighted_sums

#: The variogram's own scale counts as this many contrasts beside those of one time step.
PRIOR_CONTRASTS = 1.0


def patterns_of(present: Mask) -> tuple[Mask, Integers]:
    """The distinct columns of `present`, records by steps, as rows, and for each step the number of its pattern."""
    changes = np.flatnonzero(np.append(True, (present[:, 1:] != present[:, :-1]).any(axis=0)))
    run_lengths = np.append(changes[1:], present.shape[1]) - changes
    bits = np.ascontiguousarray(np.packbits(present[:, changes], axis=0).T)
    as_one_value = bits.view(f"V{bits.shape[1]}").ravel()
    _, first_run, pattern_of_run = np.unique(as_one_value, return_index=True, return_inverse=True)
    return present[:, changes[first_run]].T, np.repeat(pattern_of_run.ravel(), run_lengths)


def masked(matrix: Floats, present: Mask) -> Floats:
    """A copy of `matrix` for each row of `present`, in which absent rows and columns are those of the identity."""
    return matrix * (present[:, :, None] & present[:, None, :]) + ~present[:, :, None] * np.eye(len(matrix))


def weighted_sum(weights: Floats, index: Integers, rows: Floats) -> Floats:
    """For each step t, which is a column of `rows`, its sum with the row `index[t]` of `weights`."""
    sums = np.zeros(len(index))
    weighted_sums(np.ascontiguousarray(weights), index, np.ascontiguousarray(rows, np.float32), sums)
    return sums


class StepEstimates(NamedTuple):
    """Per step: the mean, which is NaN without data, and its variance and degrees of freedom, if asked for.

    usual_variance: the kriging variance under the variogram, whatever the gauges' disagreement at the step.
    smoothing: λᵀΓλ, by which the variance in time of the mean falls short of that of a record.
    """

    mean: Floats
    variance: Floats
    freedom: Floats
    usual_variance: Floats
    smoothing: Floats

    @property
    def typical_variance(self) -> float:
        """The mean of `usual_variance` over the steps with data."""
        return float(self.usual_variance[np.isfinite(self.mean)].sum() / max(np.isfinite(self.mean).sum(), 1))


@dataclass(frozen=True, eq=False)
class PatternKriging:
    """One target's kriging equations, with C and c as in `kriging.system`, for any pattern of its records.

    groups: takes the place of X. The weights in its first column sum to 1, and those in any other to 0.
    """

    covariance: Floats
    cross: Floats
    groups: Floats
    weight_limit: float | None

    def estimate(self, rows: Floats, spread: bool) -> StepEstimates:
        """From the records z, as `rows` with a column per step; with variances only if `spread`.

        Errors are large when the gauges disagree, as in a storm. So each step's kriging variance is
        scaled by (1 + zᵀQz) / (1 + n), with the precision Q of its n contrasts: the variogram expects
        zᵀQz = n. That is the posterior of a scale whose prior has the mean 1, and Student's t then has
        n + 3 degrees of freedom.
        """
        present = np.isfinite(rows)
        patterns, pattern_of_step = patterns_of(present)
        values = rows.astype(np.float32)
        np.copyto(values, 0, where=~present)
        has_group = patterns @ self.groups > 0
        weights, disagreement = self._solve(np.hstack([patterns, has_group]), pattern_of_step, values, spread)
        if self.weight_limit is not None:
            main = self.groups[:, 0] > 0
            weights[:, main] = limit_weights(weights[:, main], self.weight_limit, patterns[:, main])
        mean = weighted_sum(np.where(has_group[:, :1], weights, np.nan), pattern_of_step, values)
        kriging_variance = np.maximum(error_variance_of(weights, self.covariance, self.cross), 0)[pattern_of_step]
        smoothing = (weights @ np.diag(self.covariance) - ((weights @ self.covariance) * weights).sum(axis=1))[
            pattern_of_step
        ]
        if not spread:
            return StepEstimates(mean, np.empty(0), np.empty(0), kriging_variance, smoothing)
        contrasts = (PRIOR_CONTRASTS + patterns.sum(axis=1) - has_group.sum(axis=1))[pattern_of_step]
        variance = kriging_variance * (PRIOR_CONTRASTS + np.maximum(disagreement, 0)) / contrasts
        return StepEstimates(mean, variance, contrasts + 2, kriging_variance, smoothing)

    def _solve(self, active: Mask, pattern_of_step: Integers, values: Floats, spread: bool) -> tuple[Floats, Floats]:
        """Each pattern's weights and, if `spread`, each step's zᵀQz.

        active: for each pattern, which records and which groups take part.
        """
        count = len(values)
        scale = float(np.abs(self.covariance).mean() + np.abs(self.cross).mean()) + 1e-100
        matrix = bordered((self.covariance + 1e-8 * scale * np.eye(count)) / scale, self.groups)
        group_sums = np.eye(self.groups.shape[1])[0]
        right_side = np.concatenate([self.cross / scale, group_sums])
        weights, disagreement = np.empty((len(active), count)), np.zeros(len(pattern_of_step) if spread else 0)
        at_once = max(1, 500_000 // len(matrix) ** 2)
        for start in range(0, len(active), at_once):
            monitor.checkpoint()
            some = slice(start, start + at_once)
            inverses = np.linalg.inv(masked(matrix, active[some]))
            weights[some] = np.einsum("pij,pj->pi", inverses[:, :count], right_side * active[some])
            if spread:
                quadratic_forms(inverses / scale, pattern_of_step - start, values, disagreement)
        return weights, disagreement
