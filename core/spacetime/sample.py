"""Sample variograms in space and time (equation 1 of the paper)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import monitor
from ..errors import InputError
from ..translation import tr
from ..variogram.sample import log_bins
from .regularisation import MOST_LAG_STEPS

_STEPS_AT_ONCE = 2048
LEAST_CLASS = 4


def pair_sums(
    values: np.ndarray, lags: np.ndarray, scales: np.ndarray | None = None, rows: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """For each lag and each pair of `rows`: the sum of (second at t + lag, less first at t)², and its count.

    The square is expanded into matrix products. Only records with a gap in a stretch need a product
    with their mask. Each record is multiplied by its entry of `scales`.

    >>> squares, counts = pair_sums(np.array([[1.0, 2.0], [4.0, np.nan]]), np.array([0]))
    >>> float(squares[0, 0, 1]), float(counts[0, 0, 1])
    (9.0, 1.0)
    """
    rows = np.arange(len(values)) if rows is None else rows
    factors = np.ones((len(rows), 1)) if scales is None else scales[rows, None]
    squares, counts = np.zeros((2, len(lags), len(rows), len(rows)))
    kind = np.float64 if len(rows) ** 2 * values.shape[1] < 2e8 else np.float32
    for start in range(0, values.shape[1], _STEPS_AT_ONCE):
        monitor.checkpoint(start / values.shape[1])
        first = values[rows, start : start + _STEPS_AT_ONCE].astype(kind) * factors.astype(kind)
        centre = np.nan_to_num(first).sum() / max(np.isfinite(first).sum(), 1)  # keeps single precision from cancelling
        whole = _Stretch(first - kind(centre))
        for number, lag in enumerate(lags):
            later = values[rows, start + lag : start + lag + _STEPS_AT_ONCE].astype(kind, copy=False)
            length = later.shape[1]
            if length:
                a = whole if length == first.shape[1] else _Stretch(first[:, :length] - kind(centre))
                b = whole if lag == 0 else _Stretch(later * factors.astype(kind) - kind(centre))
                total = a.sums[:, None] + b.sums - 2 * (a.values @ b.values.T)
                total[:, b.gappy] -= a.squares @ b.gaps.T
                total[a.gappy] -= a.gaps @ b.squares.T
                squares[number] += total
                counts[number] += length - a.missing[:, None] - b.missing
                counts[number][np.ix_(a.gappy, b.gappy)] += a.gaps @ b.gaps.T
    return squares, counts


class _Stretch:
    def __init__(self, values: np.ndarray) -> None:
        absent = np.isnan(values)
        self.gappy = np.flatnonzero(absent.any(axis=1))
        self.gaps, self.missing = absent[self.gappy].astype(values.dtype), np.zeros(len(values))
        self.missing[self.gappy] = self.gaps.sum(axis=1)
        np.copyto(values, 0, where=absent)
        self.values, self.squares = values, values * values
        self.sums = self.squares.sum(axis=1)


def log_lags(steps: int, most: int, per_decade: float = 4) -> np.ndarray:
    """0 and about logarithmically spaced whole lags, up to `most` and a third of the record."""
    last = max(1, min(most, steps // 3, MOST_LAG_STEPS))
    return np.append(
        0, np.unique(np.round(np.geomspace(1, last, int(np.log10(last) * per_decade) + 2)).astype(np.int64))
    )


def size_classes(area_km2: np.ndarray, count: int) -> list[tuple[str, np.ndarray]]:
    """Up to `count` classes with equally many sites, by name. Points form one class."""
    if not area_km2.any():
        return [(tr("points"), np.arange(len(area_km2)))]
    groups = np.array_split(np.argsort(area_km2, kind="stable"), max(1, min(count, len(area_km2) // LEAST_CLASS)))
    return [(f"{area_km2[group].min():,.0f}-{area_km2[group].max():,.0f} km²", group) for group in groups]


@dataclass(frozen=True, eq=False)
class ClassVariogram:
    """One size class: semivariances by distance (rows, 0 first) and time lag, NaN where there is no pair.

    `cross` holds the cross-variograms of its sites, by lag, first site and second site.
    """

    name: str
    sites: np.ndarray
    area_km2: float
    lags_km: np.ndarray
    lags_h: np.ndarray
    semivariance: np.ndarray
    counts: np.ndarray
    cross: np.ndarray


def sample_variograms(
    centres_m: np.ndarray,
    area_km2: np.ndarray,
    values: np.ndarray,
    step_h: float,
    lags: np.ndarray,
    classes: int = 3,
    scales: np.ndarray | None = None,
) -> list[ClassVariogram]:
    """One variogram per size class, in logarithmic bins of the distance between centres."""
    if len(values) < 2 or values.shape[1] < 4:
        raise InputError("A variogram in space and time needs at least 2 sites and 4 time steps.")
    groups, results = size_classes(area_km2, classes), []
    for number, (name, rows) in enumerate(groups):
        with monitor.span(number / len(groups), (number + 1) / len(groups)):
            squares, counts = pair_sums(values, lags, scales, rows)
        if not (counts[0] * (1 - np.eye(len(rows)))).any():
            raise InputError(
                "The records of the class {0} never overlap in time. Use sites with a common period, or fewer classes.",
                name,
            )
        apart = np.linalg.norm(centres_m[rows] - centres_m[rows, None], axis=2).ravel() / 1000
        bins = np.unique(np.where(np.eye(len(rows)).ravel() > 0, -999, log_bins(apart, 5)), return_inverse=True)[1]
        total, pairs = (np.array([np.bincount(bins, one.ravel()) for one in sums]).T for sums in (squares, counts))
        with np.errstate(invalid="ignore", divide="ignore"):
            semivariance, cross = np.maximum(total, 0) / (2 * pairs), np.maximum(squares, 0) / (2 * counts)
        lags_km = np.bincount(bins, apart) / np.bincount(bins)
        results.append(
            ClassVariogram(
                name, rows, float(np.median(area_km2[rows])), lags_km, lags * step_h, semivariance, pairs, cross
            )
        )
    return results
