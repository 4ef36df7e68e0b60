"""Where a new gauge would help most, and which gauge would be missed least.

The measure is V = Σ wₜ·var(t): the weighted mean kriging variance of the targets on the modelled
scale, with the model's best variogram held fixed. It does not depend on what a new gauge would measure.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from .. import monitor
from ..arrays import Floats, Integers
from ..columns import Table, as_floats
from ..errors import InputError
from ..support.catchments import Catchments, CatchmentsLike
from .joint import JointErrors
from .topkriging import FittedTopKriging

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

#: With more, each has a third of the usual cells. Gains are then sums of many terms, whose errors largely cancel.
_MANY_SITES = 3000


@dataclass(frozen=True, eq=False)
class NetworkDesign:
    """All changes are shares of today's `mean_variance`."""

    #: Per candidate, the cut if it alone were added.
    gain: Floats
    #: The candidates chosen in turn, and the further cut that each brings.
    chosen: Integers
    chosen_gain: Floats
    #: Per gauge, the rise if it alone were closed.
    closing_cost: Floats
    mean_variance: float


def design_network(
    fitted: FittedTopKriging,
    targets: CatchmentsLike,
    count: int = 5,
    candidates: CatchmentsLike | None = None,
    weights: ArrayLike | None = None,
    covariates: Table | None = None,
) -> NetworkDesign:
    """Choose `count` of `candidates` (by default the targets), each the best given those before it.

    Closing gauge g adds λₜ² / Q to the variance of target t, where λₜ is the gauge's kriging weight
    there, and Q its diagonal element of the kriging system's precision.

    weights: the importance of each target; by default 1, and for one below the gauges' median area its share of that.
    covariates: of the targets, followed by those of the candidates.

    >>> from shapely.geometry import box
    >>> from riverkrige.core import TopKriging
    >>> gauges = [box(x, 0, x + 4000, 4000) for x in range(0, 30000, 5000)]
    >>> fitted = TopKriging().fit(gauges, [10, 12, 15, 16, 19, 21])
    >>> near, far = box(0, 4000, 4000, 8000), box(0, 60000, 4000, 64000)
    >>> design_network(fitted, [near, far], count=1).chosen.tolist()
    [1]
    """
    sites = fitted.catchments_of(targets)
    importance = _importance(sites, weights, float(np.median(fitted.training.gauges.area_km2)))
    importance *= fitted.local_spread(sites)
    of_targets, of_candidates = slice(len(sites)), slice(0 if candidates is None else len(sites), None)
    if candidates is not None:
        sites = sites.followed_by(fitted.catchments_of(candidates))
    candidate_count = len(sites) - of_candidates.start
    if not 0 <= count <= candidate_count:
        raise InputError("There are only {0} candidates to choose {1} from.", candidate_count, count)

    resolution = max(fitted.settings.resolution // (3 if len(sites) > _MANY_SITES else 1), 1)
    with_all_gauges = replace(
        fitted.settings, neighbours=len(fitted.modelled), weight_limit=None, resolution=resolution
    )
    best_model = FittedTopKriging(with_all_gauges, fitted.training, replace(fitted.model, alternatives=()))
    with monitor.span(0.0, 0.8, "covariances"):
        errors = JointErrors.of(best_model, sites, covariates)
        covariance = errors.covariance()
    mean_variance = float(importance @ np.maximum(np.diag(covariance), 0)[of_targets])
    if not mean_variance > 0:
        raise InputError("All targets are gauged without error, so no gauge can add anything.")

    # A new gauge has the usual error, and a trace more, so that one at a gauged site divides by no zero.
    stated = float(np.median(best_model.training.error_variances(best_model.transform)))
    gauge_error = best_model.error_variance + stated + 1e-4 * mean_variance
    network = _GrowingNetwork(covariance, importance, of_candidates.start, gauge_error)
    gain_alone = network.gains()
    chosen: list[int] = []
    chosen_gain = []
    for turn in range(count):
        monitor.checkpoint(0.8 + 0.2 * turn / count)
        gains = network.gains()
        gains[chosen] = -np.inf
        chosen.append(int(np.argmax(gains)))
        chosen_gain.append(gains[chosen[-1]])
        network.add_gauge(chosen[-1])
    closing_cost = importance @ errors.weights[of_targets] ** 2 / np.diag(best_model.systems[0].precision)
    return NetworkDesign(
        gain=gain_alone / mean_variance,
        chosen=np.array(chosen, np.int64),
        chosen_gain=np.array(chosen_gain) / mean_variance,
        closing_cost=closing_cost / mean_variance,
        mean_variance=mean_variance,
    )


def _importance(targets: Catchments, weights: ArrayLike | None, usual_km2: float) -> Floats:
    """The weights w, which sum to 1.

    The nugget's variance grows as 1 / area, so slivers would outweigh all rivers if they counted as much.
    """
    importance = np.minimum(targets.area_km2 / usual_km2, 1)
    if weights is not None:
        importance = as_floats(weights, "weights", targets.labels)
    if not ((importance >= 0).all() and importance.sum() > 0):
        raise InputError("Every target needs a weight of 0 or more, and at least one above 0.")
    return importance / importance.sum()


class _GrowingNetwork:
    """The kriging errors while gauges are added.

    A gauge at c takes u·uᵀ from their `covariance`, with u = cov(·, c) / √(var(c) + error). So it cuts
    V by Σₜ wₜ·cov(t, c)² / (var(c) + error).

    covariance: of all sites, which start with the targets. The candidates are those from `first_candidate` on.
    importance: w, for each target.
    """

    def __init__(self, covariance: Floats, importance: Floats, first_candidate: int, error_variance: float) -> None:
        self._covariance = covariance
        self._importance = importance
        self._error_variance = error_variance
        self._targets, self._candidates = slice(len(importance)), slice(first_candidate, None)
        self._variance = np.maximum(np.diag(covariance), 0)
        self._taken = np.empty((0, len(covariance)))  # the u of each gauge so far; the matrix is never rewritten
        cross = covariance[self._targets, self._candidates]
        self._squares = np.einsum("t,tc,tc->c", importance, cross, cross)  # Σₜ wₜ·cov(t, c)²

    def gains(self) -> Floats:
        """The cut in V that each candidate would bring."""
        return self._squares / (self._variance[self._candidates] + self._error_variance)

    def add_gauge(self, candidate: int) -> None:
        """Σ w·(cov − uₜ·u_c)² = Σ w·cov² − 2·u_c·Σ w·uₜ·cov + u_c²·Σ w·uₜ², with the covariances so far."""
        targets, candidates, taken = self._targets, self._candidates, self._taken
        site = candidates.start + candidate
        u = (self._covariance[site] - taken[:, site] @ taken) / np.sqrt(self._variance[site] + self._error_variance)
        weighted = self._importance * u[targets]
        along = weighted @ self._covariance[targets, candidates] - (taken[:, targets] @ weighted) @ taken[:, candidates]
        self._squares = self._squares - 2 * along * u[candidates] + (weighted @ u[targets]) * u[candidates] ** 2
        self._variance = np.maximum(self._variance - u * u, 0)
        self._taken = np.vstack([taken, u])
