"""Kriging with all gauges in its dual form, in which one weight per gauge serves every target.

The straight lines of the trend and of the effects are taken out of the kriging matrix, which leaves C. With their
terms F at the gauges and f at a target, and the precision Q of C with an unknown mean,

    Σ = (FᵀQF + prior precision)⁻¹      β = Σ·FᵀQz      α = Q·(z − Fβ)
    estimate = level + cᵀα + fᵀβ        variance = that of ordinary kriging with C + uᵀΣu

where u = f − Fᵀλ, for the weights λ of that ordinary kriging. Both equal those of `system`. The gain is that λ may come
from the gauges nearby, while α, β and Σ come from all.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from .. import monitor
from ..arrays import Floats, Integers
from ..errors import InputError
from ..variogram.effects import Traits
from .topkriging import FittedTopKriging

_PANEL = 384


@dataclass(frozen=True, eq=False)
class Lines:
    """The terms of one member's straight lines. An effect's is x·√a, so that its slope has the prior variance 1."""

    deviations: Floats

    def of_effects(self, traits: Traits) -> Floats:
        """A row per catchment."""
        return traits.x * self.deviations

    def terms(self, design: Floats, traits: Traits) -> Floats:
        """The trend's without the intercept, and then the effects'."""
        return np.hstack([design[:, 1:], self.of_effects(traits)])


@dataclass(frozen=True, eq=False)
class Dual:
    """Of one member: F as `terms`, α as `weights`, β as `slopes`, and Σ. `matrix` is C with the effects' lines."""

    lines: Lines
    matrix: Floats
    of_effects: Floats
    terms: Floats
    weights: Floats
    level: float
    slopes: Floats
    slope_covariance: Floats

    @classmethod
    def of(cls, fitted: FittedTopKriging, member: int) -> Dual:
        """Solve."""
        traits, values = fitted.describer.gauges, fitted.kriged_values[member]
        variances = fitted.model.member_effects[member].slopes if fitted.model.properties else ()
        lines = Lines(np.sqrt(np.array(variances, float))[traits.owners])
        matrix, of_effects, terms = (
            fitted.covariances[member],
            lines.of_effects(traits),
            lines.terms(fitted.training.design, traits),
        )
        centre = float(values.mean())
        q_z, q_terms, jitter = _times_precision(matrix, of_effects, values - centre, terms, fitted.jitters[member])
        prior_precision = np.diag(np.arange(terms.shape[1]) >= terms.shape[1] - of_effects.shape[1])
        slope_covariance = np.linalg.inv(terms.T @ q_terms + prior_precision)
        slopes = slope_covariance @ (terms.T @ q_z)
        weights = q_z - q_terms @ slopes
        explained = matrix @ weights + jitter * weights - of_effects @ (of_effects.T @ weights) + terms @ slopes
        return cls(
            lines, matrix, of_effects, terms, weights, float(np.median(values - explained)), slopes, slope_covariance
        )

    def among(self, gauges: Integers) -> Floats:
        """C of some gauges."""
        return self.matrix[np.ix_(gauges, gauges)] - self.of_effects[gauges] @ self.of_effects[gauges].T


def _times_precision(
    matrix: Floats, of_effects: Floats, values: Floats, terms: Floats, jitter: float
) -> tuple[Floats, Floats, float]:
    """Qz, QF, and the `jitter` that C needed on its diagonal. Q = C⁻¹ − C⁻¹11ᵀC⁻¹ / 1ᵀC⁻¹1."""
    for _ in range(12):
        try:
            panels = _cholesky(matrix, of_effects, jitter)
            break
        except np.linalg.LinAlgError:
            jitter *= 10
    else:
        raise InputError("The model gives these gauges no valid covariance. Choose another model, or add a nugget.")
    solved = _solved(panels, np.column_stack([np.ones(len(values)), values, terms]))
    products = solved[:, 1:] - np.outer(solved[:, 0], solved[:, 1:].sum(axis=0) / solved[:, 0].sum())
    return products[:, 0], products[:, 1:], jitter


def _cholesky(matrix: Floats, of_effects: Floats, jitter: float) -> list[Floats]:
    """The factor L of C, in panels of rows that end at the diagonal: half the memory, and a chance to cancel.

    C is only definite for contrasts. Taken about the mean of the usual gauges, and with a constant added, it is so
    for all vectors, and no contrast changes.
    """
    diagonal = np.diag(matrix)
    is_usual = diagonal <= np.median(diagonal)
    shares = is_usual / is_usual.sum()
    means = matrix @ shares - of_effects @ (shares @ of_effects)
    variances = diagonal - (of_effects**2).sum(axis=1) - 2 * means + shares @ means
    constant = float(shares @ means) + (float(np.median(variances)) or 1.0)
    panels: list[Floats] = []
    for start in range(0, len(matrix), _PANEL):
        rows, end = slice(start, start + _PANEL), min(start + _PANEL, len(matrix))
        panel = matrix[rows, :end] - of_effects[rows] @ of_effects[:end].T - means[rows, None] - means[:end] + constant
        for done in panels:
            monitor.checkpoint((start / len(matrix)) ** 3)
            left, right = done.shape[1] - _PANEL, done.shape[1]
            remainder = panel[:, left:right] - panel[:, :left] @ done[:, :left].T
            panel[:, left:right] = linalg.solve_triangular(
                done[:, left:], remainder.T, lower=True, check_finite=False
            ).T
        corner = panel[:, start:] - panel[:, :start] @ panel[:, :start].T
        panel[:, start:] = np.linalg.cholesky(corner + jitter * np.eye(len(corner)))
        panels.append(panel)
    return panels


def _solved(panels: list[Floats], right_sides: Floats) -> Floats:
    """(L·Lᵀ)⁻¹ times each column, in place."""
    for panel in panels:
        start, end = panel.shape[1] - len(panel), panel.shape[1]
        remainder = right_sides[start:end] - panel[:, :start] @ right_sides[:start]
        right_sides[start:end] = linalg.solve_triangular(panel[:, start:], remainder, lower=True)
    for panel in reversed(panels):
        start, end = panel.shape[1] - len(panel), panel.shape[1]
        right_sides[start:end] = linalg.solve_triangular(
            panel[:, start:], right_sides[start:end], lower=True, trans="T"
        )
        right_sides[:start] -= panel[:, :start].T @ right_sides[start:end]
    return right_sides
