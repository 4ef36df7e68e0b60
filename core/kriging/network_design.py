"""Where a new gauge would help most, and which gauge would be missed least.

The measure is the weighted mean kriging variance of the targets on the modelled scale, with the
model's best variogram held fixed. It does not depend on what a new gauge would measure.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .. import monitor
from ..errors import InputError
from ..support.catchments import Catchments, CatchmentsLike
from .joint import JointErrors
from .topkriging import FittedTopKriging
from .trend import Covariates


@dataclass(frozen=True, eq=False)
class NetworkDesign:
    """All changes are shares of today's mean variance."""

    #: Per candidate, the cut if it alone were added.
    gain: np.ndarray
    #: The candidates chosen in turn, and the further cut that each brings.
    chosen: np.ndarray
    chosen_gain: np.ndarray
    #: Per gauge, the rise if it alone were closed.
    closing_cost: np.ndarray
    mean_variance: float


def design_network(
    fitted: FittedTopKriging,
    targets: CatchmentsLike,
    count: int = 5,
    candidates: CatchmentsLike | None = None,
    weights: np.ndarray | None = None,
    covariates: Covariates | None = None,
) -> NetworkDesign:
    """Choose `count` of `candidates` (by default the targets), each the best given those before it.

    `covariates` are of the targets followed by the candidates. A gauge at c takes
    cov(t, c)² / (var(c) + error) from the variance of target t.
    """
    sites = Catchments.of(targets)
    size = len(sites)
    importance = np.ones(size) if weights is None else np.asarray(weights, float)
    if not ((importance >= 0).all() and importance.sum() > 0):
        raise InputError("Every target needs a weight of 0 or more, and at least one above 0.")
    importance = importance / importance.sum()
    sites, first = (sites, 0) if candidates is None else (sites.followed_by(Catchments.of(candidates)), size)
    if not 0 <= count <= len(sites) - first:
        raise InputError("There are only {0} candidates to choose {1} from.", len(sites) - first, count)
    settings = replace(fitted.settings, neighbours=len(fitted.modelled), weight_limit=None)
    fixed = FittedTopKriging(settings, fitted.training, replace(fitted.model, alternatives=()))
    with monitor.span(0.0, 0.8, "covariances"):
        joint = JointErrors.of(fixed, sites, covariates)
        covariance = joint.covariance()
    variance = np.maximum(np.diag(covariance), 0)
    total = float(importance @ variance[:size])
    if not total > 0:
        raise InputError("All targets are gauged without error, so no gauge can add anything.")
    error = fixed.error_variance + float(np.median(fixed.training.error_variances(fixed.transform))) + 1e-4 * total
    closing = importance @ joint.weights[:size] ** 2 / np.diag(fixed.systems[0].precision)
    block = covariance[:size, first:]
    explained = np.einsum("t,tc,tc->c", importance, block, block)
    gain = explained / (variance[first:] + error)
    updates, gains = np.empty((0, len(sites))), []
    chosen: list[int] = []
    for turn in range(count):
        monitor.checkpoint(0.8 + 0.2 * turn / count)
        scores = explained / (variance[first:] + error)
        scores[chosen] = -np.inf
        best = int(np.argmax(scores))
        # Conditioning takes u·uᵀ from the covariance; the sums of squares follow without rewriting it.
        u = (covariance[first + best] - updates[:, first + best] @ updates) / np.sqrt(variance[first + best] + error)
        weighted = importance * u[:size]
        along = weighted @ block - (updates[:, :size] @ weighted) @ updates[:, first:]
        explained = explained - 2 * along * u[first:] + (weighted @ u[:size]) * u[first:] ** 2
        updates, variance = np.vstack([updates, u]), np.maximum(variance - u * u, 0)
        chosen.append(best)
        gains.append(scores[best])
    return NetworkDesign(gain / total, np.array(chosen, np.int64), np.array(gains) / total, closing / total, total)
