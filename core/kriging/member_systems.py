"""The kriging equations of all members of a model, with all gauges or with each target's neighbours."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import limits
from ..arrays import Floats, Integers
from ..engine import run_chunks
from ..variogram.likelihood import column_basis
from .system import FittedTrend, KrigingSystem, Solved, solve_neighbourhoods, stabilising_jitter


@dataclass(frozen=True, eq=False)
class MemberSystems:
    """covariances: the kriging matrix C of each member. shares: each member's weight.
    design: X, gauges by terms.
    blocks: groups of neighbouring gauges whose matrices are small enough to factorise.
    """

    covariances: Floats
    shares: Floats
    design: Floats
    blocks: list[Integers]
    weight_limit: float | None

    @cached_property
    def with_all_gauges(self) -> list[KrigingSystem]:
        """One per member."""
        limits.require_within(len(self.design), limits.DENSE_GAUGES, "gauges in one system", "Use part of the region.")
        return [KrigingSystem(matrix, self.design, self.weight_limit) for matrix in self.covariances]

    @cached_property
    def precisions_by_block(self) -> list[list[Floats]]:
        """Q by member and block."""
        if len(self.blocks) == 1:
            return [[system.precision] for system in self.with_all_gauges]
        bases = [column_basis(self.design[block]) for block in self.blocks]
        return [
            [KrigingSystem(matrix[np.ix_(block, block)], basis).precision for block, basis in zip(self.blocks, bases)]
            for matrix in self.covariances
        ]

    def solve_globally(self, cross: Floats, design: Floats) -> Solved:
        """cross: −Γ by member, target and gauge. design: a row per target."""
        by_member = [system.solve(member_cross, design) for system, member_cross in zip(self.with_all_gauges, cross)]
        return Solved(
            weights=np.array([solved.weights for solved in by_member]),
            variance=np.array([solved.variance for solved in by_member]),
        )

    def solve_locally(self, near: Integers, cross: Floats, design: Floats) -> Solved:
        """near: each target's gauges. cross: −Γ by member, target and such gauge. design: a row per target."""
        weights, variances = np.empty(cross.shape), np.empty(cross.shape[:2])
        jitters, count = self.jitters, near.shape[1]

        def solve_some(part: slice) -> None:
            among_near = near[part, :, None] * len(self.design) + near[part, None, :]  # flat indices into C
            for member, (matrix, jitter) in enumerate(zip(self.covariances, jitters)):
                weights[member, part], variances[member, part] = solve_neighbourhoods(
                    covariance=matrix.take(among_near) + jitter * np.eye(count),
                    design=self.design[near[part]],
                    cross=cross[member, part],
                    target_design=design[part],
                    weight_limit=self.weight_limit,
                )

        run_chunks(solve_some, len(near), max(1, 400_000 // count**2))
        return Solved(weights, variances)

    @cached_property
    def jitters(self) -> list[float]:
        """Per member, the largest `stabilising_jitter` of any block."""
        return [
            max(stabilising_jitter(matrix[np.ix_(block, block)]) for block in self.blocks)
            for matrix in self.covariances
        ]

    def trend(self, values: Floats) -> FittedTrend:
        """The coefficients of the design's columns, for a value per gauge."""
        return self._averaged_trend(values) if len(self.blocks) == 1 else self._pooled_trend(values)

    def _averaged_trend(self, values: Floats) -> FittedTrend:
        """The members' mean coefficients. Their disagreement adds to the covariance."""
        trends = [system.trend(values) for system in self.with_all_gauges]
        by_member = np.array([trend.slopes for trend in trends])
        slopes = self.shares @ by_member
        within = np.tensordot(self.shares, [trend.covariance for trend in trends], 1)
        between = (by_member - slopes).T @ (self.shares[:, None] * (by_member - slopes))
        return FittedTrend(slopes, within + between)

    def _pooled_trend(self, values: Floats) -> FittedTrend:
        """β = (Σ XᵀQX)⁻¹·Σ XᵀQz over the blocks, under the best member. Each block's Q takes out its own mean."""
        design = self.design
        term_count = design.shape[1]
        information, evidence = np.zeros((term_count - 1, term_count - 1)), np.zeros(term_count)
        for block in self.blocks:
            precision = KrigingSystem(self.covariances[0][np.ix_(block, block)], design[block, :1]).precision
            information += design[block, 1:].T @ precision @ design[block, 1:]
            evidence += design[block].T @ precision @ values[block]
        covariance = np.zeros((term_count, term_count))
        if term_count > 1:
            covariance[1:, 1:] = np.linalg.pinv(information)
        slopes = covariance @ evidence
        slopes[0] = values.mean()
        return FittedTrend(slopes, covariance)
