"""What the gauges' leave-one-out residuals tell: which gauges to doubt, and where errors are larger than elsewhere.

With the precision Q of `system` and α = Qz, gauge i is missed by αᵢ / Qᵢᵢ, which is rᵢ = αᵢ / √Qᵢᵢ standard
deviations. Leaving gauge i out for good takes Qⱼᵢ·Qᵢₖ / Qᵢᵢ from each Qⱼₖ, and Qⱼᵢ·αᵢ / Qᵢᵢ from each αⱼ.
"""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from typing import Callable, NamedTuple

import numpy as np

from .. import monitor
from ..arrays import Floats, Integers, Mask
from ..support.catchments import Catchments
from ..variogram.likelihood import column_basis
from .estimates import t_quantile
from .neighbours import NeighbourSearch
from .system import KrigingSystem

#: The spread is judged from so many gauges, of which the nearest weigh most. With no more than that, it is not local.
LOCAL_GAUGES = 40
#: The region's own spread counts as much as so many gauges close by. Screening takes the middle one.
_REGIONAL_WEIGHTS = (0.5, 1.5, 5.0, 15.0, 50.0)
#: No residual counts as more than four standard deviations.
_LARGEST_SQUARE = 16.0
#: With fewer gauges, none can be told to be the odd one.
_LEAST_TO_SCREEN = 8
#: Says of some gauges, given by how much each is missed on the modelled scale, whether that matters.
Matters = Callable[[Integers, Floats], Mask]


class Strictness(NamedTuple):
    """A residual is too large if any gauge would reach it with this `chance` at most, and it is at `least` so large."""

    chance: float
    least: float


#: For gauges that are worth a fit without them, and for those that are set aside.
DOUBTFUL, SUSPECT = Strictness(0.05, 3.0), Strictness(0.002, 6.0)


class Residuals:
    """Of the modelled `values` of `gauges`, with the trend's `design`.

    blocks: groups of gauges that are each left out among themselves; one group of all, unless they are many.
    covariances: the kriging matrix of each block.
    """

    def __init__(
        self,
        gauges: Catchments,
        values: Floats,
        design: Floats,
        blocks: Sequence[Integers],
        covariances: Sequence[Floats],
    ) -> None:
        self._search, self._values, self._blocks = NeighbourSearch(gauges), values, blocks
        self._block_of, self._place = np.empty((2, len(values)), np.int64)
        self._precisions, self._alpha = [], np.empty(len(values))
        self._freedom = 0
        for number, (block, covariance) in enumerate(zip(blocks, covariances)):
            monitor.checkpoint()
            basis = column_basis(design[block])
            self._precisions.append(KrigingSystem(covariance, basis).precision)
            self._alpha[block] = self._precisions[-1] @ (values[block] - np.median(values))
            self._block_of[block], self._place[block] = number, np.arange(len(block))
            self._freedom += len(block) - basis.shape[1]
        self._least_precision = 1e-9 * float(np.median(self._diagonal()))
        #: The gauges that are taken out.
        self.set_aside = np.zeros(len(values), bool)

    def _diagonal(self) -> Floats:
        diagonal = np.empty(len(self._values))
        for block, precision in zip(self._blocks, self._precisions):
            diagonal[block] = np.diag(precision)
        return diagonal

    def _standardised_squares(self, alpha: Floats, diagonal: Floats) -> Floats:
        """r², or 1 for a gauge that tells nothing: one that is set aside, or that alone determines the trend."""
        tells = diagonal > self._least_precision
        return np.where(tells, alpha**2 / np.where(tells, diagonal, 1.0), 1.0)

    @property
    def squares(self) -> Floats:
        """r² of each gauge."""
        return self._standardised_squares(self._alpha, self._diagonal())

    @property
    def total(self) -> float:
        """zᵀQz, which is ν on average. Leaving gauge i out takes rᵢ² from it."""
        return float(self._alpha @ (self._values - np.median(self._values)))

    def screened(self, strictness: Strictness, matters: Matters) -> Residuals:
        """With the worst gauge set aside while one is too far off, up to a tenth of all.

        Each rᵢ is measured against the spread of the others, in the region or around it, whichever is larger.
        So a bad gauge cannot hide in a variance that it has raised itself.
        """
        count, residuals = len(self._values), self
        for _ in range(max(count // 10, 1) if count >= _LEAST_TO_SCREEN else 0):
            monitor.checkpoint()
            worst = residuals._worst(strictness, matters)
            if worst is None:
                break
            residuals = residuals._without(worst)
        return residuals

    def _worst(self, strictness: Strictness, matters: Matters) -> int | None:
        count, freedom, squares, diagonal = len(self._values), self._freedom - 1, self.squares, self._diagonal()
        if freedom < 3:
            return None
        regional = np.maximum((self.total - squares) / freedom, 1e-12)
        local = self.spread_at_gauges(float(np.median(_REGIONAL_WEIGHTS))) if count > LOCAL_GAUGES else 0.0
        limit = max(strictness.least, -float(t_quantile(freedom, strictness.chance / 2 / count)))
        far = np.flatnonzero((squares > limit**2 * np.maximum(regional, local)) & (diagonal > self._least_precision))
        far = far[matters(far, self._alpha[far] / diagonal[far])]
        return int(far[np.argmax(squares[far])]) if len(far) else None

    def _without(self, gauge: int) -> Residuals:
        number, place, others = self._block_of[gauge], self._place[gauge], copy(self)
        column = self._precisions[number][:, place]
        others._alpha, others._precisions = self._alpha.copy(), list(self._precisions)
        others._alpha[self._blocks[number]] -= column * self._alpha[gauge] / column[place]
        others._alpha[gauge] = 0.0  # and not a rounding error, which a huge value would magnify
        others._precisions[number] = self._precisions[number] - np.outer(column, column) / column[place]
        others._freedom = self._freedom - 1
        others.set_aside = self.set_aside | (np.arange(len(self._values)) == gauge)
        return others

    def spread_at(self, sites: Catchments, regional_weight: float) -> Floats:
        """The factor on the variance of each of `sites`."""
        distances_m, near = self._search.around(sites, LOCAL_GAUGES)
        return _local_factor(distances_m, self.squares[near], regional_weight)

    def spread_at_gauges(self, regional_weight: float) -> Floats:
        """The same for each gauge, from the residuals that its neighbours would have without it."""
        return _local_factor(*self._without_each_gauge(), regional_weight)

    def likeliest_regional_weight(self) -> float:
        """The one whose factors s give the least Σ (ln s + r² / s). It is large if the spread is the same all over."""
        around, squares = self._without_each_gauge(), np.minimum(self.squares, _LARGEST_SQUARE)
        factors = np.array([_local_factor(*around, weight) for weight in _REGIONAL_WEIGHTS])
        return _REGIONAL_WEIGHTS[int(np.argmin((np.log(factors) + squares / factors).sum(axis=1)))]

    def _without_each_gauge(self) -> tuple[Floats, Floats]:
        """For each gauge (rows), the distances of its neighbours, and their r² once it is left out."""
        distances_m, near = self._search.around_gauges(LOCAL_GAUGES)
        shared = np.zeros(near.shape)  # Qᵢⱼ, which is 0 between blocks
        for number, (block, precision) in enumerate(zip(self._blocks, self._precisions)):
            is_inside = self._block_of[near[block]] == number
            places = np.where(is_inside, self._place[near[block]], 0)
            shared[block] = np.take_along_axis(precision, places, axis=1) * is_inside
        diagonal = self._diagonal()
        own = np.where(diagonal > self._least_precision, diagonal, np.inf)[:, None]
        alpha = self._alpha[near] - shared * self._alpha[:, None] / own
        return distances_m, self._standardised_squares(alpha, diagonal[near] - shared**2 / own)


def _local_factor(distances_m: Floats, squares: Floats, regional_weight: float) -> Floats:
    """(Σ w·r² + w₀) / W over each row's gauges, with W = Σ w + w₀ and w = (1 − (distance / that of the last)²)².

    The last gauge has no weight, so the factor does not jump where another takes its place. It rests on about
    ν = W² / Σ w² gauges, and Student's t with so many is as wide as a normal with 1 + 2 / ν times the variance.
    """
    weights = (1 - (distances_m / (distances_m[:, -1:] + 1e-9)) ** 2) ** 2
    total = weights.sum(axis=1) + regional_weight
    mean_square = ((weights * np.minimum(squares, _LARGEST_SQUARE)).sum(axis=1) + regional_weight) / total
    return mean_square * (1 + 2 * (weights**2).sum(axis=1) / total**2)
