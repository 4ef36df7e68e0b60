"""The Monte Carlo experiment of Müller and Thompson (2015, section 3.2), on simulated fields."""

from __future__ import annotations

import checkout  # noqa: F401
import numpy as np
from riverkrige.core import PointKriging, TopREML, Tree
from riverkrige.core.network.tables import catchments_from_table
from scipy.spatial.distance import cdist

_UNIT_M, _SLOPE = 1000.0, 10.0


def _field(rng: np.random.Generator, apart: np.ndarray, sill: float, length: float) -> np.ndarray:
    return np.linalg.cholesky(sill * np.exp(-apart / length)) @ rng.standard_normal(len(apart))


def one_run(rng: np.random.Generator, inner: int, outer: int, with_trend: bool) -> tuple[float, ...]:
    """TopREML's error and both variance bounds at the outlet, and the error of kriging at the centroids.

    The outlet is the middle of 7 by 7 jittered pixels; `inner` of the 24 nearest and `outer` of the
    24 others drain to it along a random tree.
    """
    points = np.indices((7, 7)).reshape(2, -1).T + rng.uniform(-0.3, 0.3, (49, 2))
    points = points[np.argsort(np.hypot(*(points - points[24]).T))]
    connected = np.sort([0, *rng.choice(np.arange(1, 25), inner, False), *rng.choice(np.arange(25, 49), outer, False)])
    apart, downstream = cdist(points, points), np.full(49, -1)
    for count, pixel in enumerate(connected[1:], 1):
        downstream[pixel] = rng.choice(connected[np.argsort(apart[pixel, connected[:count]])[:3]])
    tree = Tree(downstream)
    local = 30 + _field(rng, apart, 8, 3) + np.sqrt(2) * rng.standard_normal(49)
    trend = 1 + _field(rng, apart, 0.15, 0.5)
    values = tree.accumulate(local) / tree.accumulate(np.ones(49)) + _SLOPE * trend
    sites = catchments_from_table(tree, [str(n) for n in range(49)], np.ones(49), _UNIT_M * points)
    gauges, target = sites.take(slice(1, None)), sites.take([0])
    known, wanted = ({"trend": trend[part]} if with_trend else {} for part in (slice(1, None), slice(1)))
    fitted = TopREML("none").fit(gauges, values[1:], None, known)
    estimates = fitted.predict(target, wanted)
    other = PointKriging("none", universal=True).fit(gauges, values[1:], None, known).predict(target, wanted)
    return (
        estimates.value[0] - values[0],
        estimates.std_dev[0] ** 2,
        fitted.lower_bound(estimates).std_dev[0] ** 2,
        other.value[0] - values[0],
    )


def experiment(runs: int, with_trend: bool, inner: int = 24, outer: int = 12, seed: int = 1) -> tuple[float, ...]:
    """The spread of TopREML's errors as observed, by `std_dev` and by `sd_min`, and that of universal kriging's.

    The simulated values have no measurement error, so the upper bound `std_dev` is the one that applies.
    """
    rng = np.random.default_rng(seed)
    errors, upper, lower, others = np.array([one_run(rng, inner, outer, with_trend) for _ in range(runs)]).T
    return float(errors.std()), float(np.sqrt(np.median(upper))), float(np.sqrt(np.median(lower))), float(others.std())
