"""Time lags between catchments (Skøien's thesis, section 7.3.3)."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..network.tables import holds
from ..support.catchments import Catchments

#: Lags longer than this are not looked for.
_MOST_HOURS = 72.0
_MOST_PAIRS = 150


@dataclass(frozen=True, eq=False)
class Sites:
    """Catchments and, if known, the positions of their outlets."""

    catchments: Catchments
    outlets: np.ndarray | None = None

    def take(self, indices: np.ndarray | slice) -> Sites:
        """Some of the sites."""
        return Sites(self.catchments.take(indices), None if self.outlets is None else self.outlets[indices])


def downstream_distances(targets: Sites, gauges: Sites) -> np.ndarray:
    """Metres from each target (rows) down to each gauge: negative upstream, and NaN if not nested.

    Without outlets it is the difference of the river lengths that Hack's law, 1.27·A^0.6 km, gives.
    """
    down, up = holds(gauges.catchments, targets.catchments).T, holds(targets.catchments, gauges.catchments)
    if targets.outlets is None or gauges.outlets is None:
        distances = np.abs(1270 * (gauges.catchments.area_km2**0.6 - targets.catchments.area_km2[:, None] ** 0.6))
    else:
        distances = np.linalg.norm(gauges.outlets - targets.outlets[:, None], axis=2)
    return np.where(down | up, distances * (down.astype(float) - up), np.nan)


@dataclass(frozen=True)
class Routing:
    """Nested catchments lag by distance / velocity. With `kind` 'all', the others lag by the difference
    of `lag_hours` · A^`lag_exponent`, A in km². A velocity of 0 stands for no delay.
    """

    kind: str = "none"
    velocity_m_s: float = 0.0
    lag_hours: float = 0.0
    lag_exponent: float = 0.35

    def lags_hours(self, distances_m: np.ndarray, target_km2: np.ndarray, gauge_km2: np.ndarray) -> np.ndarray:
        """How much later each gauge (columns) responds than each target."""
        if self.kind == "none":
            return np.zeros(distances_m.shape)
        by_size = self.lag_hours * (gauge_km2**self.lag_exponent - target_km2[:, None] ** self.lag_exponent)
        by_river = distances_m / (3600 * self.velocity_m_s or math.inf)
        return np.where(np.isnan(distances_m), by_size if self.kind == "all" else 0.0, by_river)


def best_lag(first: np.ndarray, second: np.ndarray, most: int) -> float:
    """By how many steps `second` follows `first`: the peak of the correlation of their changes; NaN if unclear."""
    a, b = (np.nan_to_num(np.diff(record.astype(float))) for record in (first, second))
    most = min(most, len(a) // 4)
    scores = np.array(
        [a[max(-k, 0) : len(a) - max(k, 0)] @ b[max(k, 0) : len(b) - max(-k, 0)] for k in range(-most, most + 1)]
    )
    peak = int(np.argmax(scores))
    if peak in (0, 2 * most) or scores[peak] <= 0.2 * np.linalg.norm(a) * np.linalg.norm(b):
        return math.nan
    before, top, after = scores[peak - 1 : peak + 2]
    return peak - most + (before - after) / (2 * (before - 2 * top + after))


def _slope(x: np.ndarray, lags: np.ndarray) -> float:
    """The line through the origin with the least absolute error, or 0 if it would fall."""
    known = np.isfinite(lags) & (x != 0)
    if not known.any():
        return 0.0
    ratios, weights = lags[known] / x[known], np.abs(x[known])
    order = np.argsort(ratios)
    return max(float(ratios[order][np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)]), 0.0)


def estimate_routing(
    gauges: Sites, distances_m: np.ndarray, records: np.ndarray, step_hours: float, given: Routing
) -> Routing:
    """Fill in the velocity and the lag that are not `given`, from pairs of nested and of near gauges."""
    most, area = max(3, min(int(_MOST_HOURS / step_hours), 300)), gauges.catchments.area_km2
    apart = np.linalg.norm(gauges.catchments.centroids - gauges.catchments.centroids[:, None], axis=2)

    def lags_of(allowed: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        i, j = np.nonzero(allowed & (area > area[:, None]))
        nearest = np.argsort(apart[i, j], kind="stable")[:count]
        i, j = i[nearest], j[nearest]
        return i, j, step_hours * np.array([best_lag(records[a], records[b], most) for a, b in zip(i, j)])

    if not given.velocity_m_s:
        i, j, lags = lags_of(distances_m > 0, _MOST_PAIRS)
        hours_per_m = _slope(distances_m[i, j], lags)
        given = replace(given, velocity_m_s=1 / (3600 * hours_per_m) if hours_per_m else 0.0)
    if not given.lag_hours:
        i, j, lags = lags_of(np.isnan(distances_m), min(_MOST_PAIRS, 4 * len(area)))
        given = replace(given, lag_hours=_slope(area[j] ** given.lag_exponent - area[i] ** given.lag_exponent, lags))
    return given


def shifted(record: np.ndarray, steps: float) -> np.ndarray:
    """The record `steps` later, interpolated between steps. Its ends are held.

    >>> shifted(np.array([0.0, 2.0, 4.0]), 0.5).tolist()
    [1.0, 3.0, 4.0]
    """
    whole, part = divmod(round(float(steps), 3), 1)
    if part:
        return (1 - part) * shifted(record, whole) + part * shifted(record, whole + 1)
    count = min(abs(int(whole)), len(record))
    if whole > 0:
        return np.append(record[count:], np.full(count, record[-1]))
    return np.append(np.full(count, record[0]), record[: len(record) - count]) if count else record
