"""The restricted likelihood of `likelihood` for a variogram with `Effects`, with its first two derivatives.

The covariance is H = sill·S + nugget·N + error·I + D + K, with S, N and D as in `reml`, and K as in `effects`.
With α = Qy, the deviance ln|H| + ln|XᵀH⁻¹X| + yᵀα changes along the parameter k by Σ Q∘Hₖ − αᵀHₖα, where Hₖ = ∂H/∂k.
Its curvature is near the average information (Hₖα)ᵀQ(Hₗα) (Gilmour, Thompson and Cullis 1995).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import monitor
from ..arrays import Floats
from .effects import Effects, Traits
from .effects_prior import Layout, Parameters
from .likelihood import Restricted, as_covariance, require_variation
from .model import Member
from .reml_search import Block

#: The step of the finite difference that gives a point variogram's slope along a shape parameter.
_NUDGE = 1e-5


class Derivatives(NamedTuple):
    """Of the deviance, by the entries of the vector."""

    gradient: Floats
    information: Floats


@dataclass(frozen=True, eq=False)
class Likelihood:
    """For `blocks` of gauges that count as independent. `traits` are those of all gauges."""

    blocks: Sequence[Block]
    traits: Traits
    layout: Layout

    @property
    def freedom(self) -> int:
        """ν, summed over the blocks."""
        return sum(len(block.gauges) - block.basis.shape[1] for block in self.blocks)

    @cached_property
    def _mean_histograms(self) -> list[Floats]:
        return [block.pairs.histograms.mean(axis=0) / len(self.blocks) for block in self.blocks]

    @cached_property
    def _nugget_semivariances(self) -> list[Floats]:
        typical_km2 = self.layout.space.typical_km2
        return [block.pairs.square(typical_km2 * block.pairs.nugget_factors) for block in self.blocks]

    def _mean_semivariance(self, shape: Floats) -> float:
        """Over all pairs, under a point variogram of unit sill."""
        variogram = self.layout.space.variogram(shape)
        means = zip(self._mean_histograms, self.blocks)
        mean = float(sum(histogram @ variogram(block.pairs.distances_m) for histogram, block in means))
        require_variation(mean)
        return mean

    def member(self, vector: Floats, variance: float, weight: float) -> Member:
        """The model at `vector`, for values that have this `variance`."""
        shape, sill, nugget, error, effects = self.layout.parameters(vector)
        space = self.layout.space
        variogram = space.variogram(shape, sill / self._mean_semivariance(shape), nugget * space.typical_km2)
        return Member(variogram.scaled(variance), variance * error, weight, effects.scaled(variance))

    def at(self, vector: Floats, stated: Floats) -> Evaluation:
        """With D = `stated`. Raises LinAlgError where H is not valid."""
        parameters = self.layout.parameters(vector)
        nudges = _NUDGE * np.eye(len(vector))[self.layout.kinds == "shape"]
        shapes = [parameters.shape, *(self.layout.parameters(vector + nudge).shape for nudge in nudges)]
        variograms = [
            self.layout.space.variogram(shape, parameters.sill / self._mean_semivariance(shape)) for shape in shapes
        ]
        parts = []
        for block, nugget in zip(self.blocks, self._nugget_semivariances):
            monitor.checkpoint()
            tables = np.array([variogram(block.pairs.distances_m) for variogram in variograms])
            tables[1:] = (tables[1:] - tables[0]) / _NUDGE
            spatial, *by_shape = block.pairs.square(tables @ block.pairs.histograms.T)
            semivariances = [*by_shape, spatial, parameters.nugget * nugget]
            parts.append(_Part(block, self.traits.take(block.gauges), parameters, semivariances, stated[block.gauges]))
        return Evaluation(vector, parts)


class _Part:
    """One block at one vector. `semivariances` are −Hₖ of the shape parameters, then of the sill and the nugget."""

    def __init__(
        self, block: Block, traits: Traits, parameters: Parameters, semivariances: list[Floats], stated: Floats
    ) -> None:
        self.gauges = block.gauges
        self._traits, self._parameters, self._semivariances = traits, parameters, semivariances
        effects = parameters.effects
        covariance = as_covariance(semivariances[-2] + semivariances[-1])
        covariance += 1.0  # makes it definite, and changes no contrast
        covariance += Effects(effects.slopes).covariances(traits, traits)
        self._curved = effects.curved_terms(traits, traits) if effects.lengths else None
        if self._curved is not None:
            covariance += self._curved.total
        covariance.flat[:: len(covariance) + 1] += parameters.error + stated + effects.doubt_variances(traits)
        self.restricted = Restricted.of(covariance, block.basis)

    def derivatives(self, y: Floats) -> Derivatives:
        monitor.checkpoint()
        precision = self.restricted.precision
        alpha = precision @ y
        changes = self._changes_times(alpha)
        traces = self._changes_times(np.ones(len(y)), precision).sum(axis=0)
        return Derivatives(traces - alpha @ changes, changes.T @ precision @ changes)

    def _changes_times(self, vector: Floats, weights: Floats | None = None) -> Floats:
        """(weights∘Hₖ)·vector, with a column for each parameter k. Without `weights`, Hₖ·vector."""
        traits, effects, x, v = self._traits, self._parameters.effects, self._traits.x, vector[:, None]
        on_diagonal = v if weights is None else np.diag(weights)[:, None] * v
        of_doubt = traits.doubt * on_diagonal

        def weighted(matrix: Floats) -> Floats:
            return matrix if weights is None else matrix * weights

        lines = x * (vector @ x if weights is None else weights @ (x * v))
        columns = [-(weighted(matrix) @ v) for matrix in self._semivariances]
        columns += [self._parameters.error * on_diagonal, traits.by_property(lines + of_doubt) * effects.slopes]
        curved = self._curved
        if curved is None:
            return np.hstack(columns)

        columns.append(traits.by_property(x * (weighted(curved.nearness) @ (x * v)) + of_doubt) * effects.drifts)
        columns.append(weighted(curved.drift * curved.lags) @ v)
        rates = 3 / np.square(effects.lengths)
        doubts = traits.by_property(traits.doubt) * rates
        all_doubt = doubts.sum(axis=1, keepdims=True)
        columns.append(weighted(curved.similarity) @ v + effects.similarity * np.minimum(all_doubt, 2) * on_diagonal)
        # Along ln ℓⱼ, Hₖ = c·exp(−r) · 3·(xⱼ − xⱼ′)² / ℓⱼ². The square is multiplied out.
        decay = weighted(curved.decay)
        gaps = traits.by_property(x**2 * (decay @ v) - 2 * x * (decay @ (x * v)) + decay @ (x**2 * v))
        columns.append(gaps * rates - 2 * effects.similarity * doubts * (all_doubt < 2) * on_diagonal)
        return np.hstack(columns)


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The likelihood at a `vector`, for any values y."""

    vector: Floats
    _parts: list[_Part]

    def squares(self, y: Floats) -> float:
        """yᵀQy."""
        return float(sum(y[part.gauges] @ part.restricted.precision @ y[part.gauges] for part in self._parts))

    def deviance(self, y: Floats) -> float:
        """−2·ln L."""
        return self.squares(y) + sum(part.restricted.log_determinant for part in self._parts)

    def derivatives(self, y: Floats) -> Derivatives:
        """Of the deviance."""
        gradients, informations = zip(*(part.derivatives(y[part.gauges]) for part in self._parts))
        return Derivatives(np.sum(gradients, axis=0), np.sum(informations, axis=0))
