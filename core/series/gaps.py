"""Filling and extending a gauge's record."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from .. import monitor
from ..spacetime.sample import pair_sums
from ..variogram.transforms import Transform
from .fitting import FIT_STEPS
from .hydrographs import Records, SeriesKriging
from .model import SeriesModel
from .patterns import masked, patterns_of, weighted_sum

PREDICTORS = 8
#: With fewer observed steps than this, a gauge is treated as ungauged.
LEAST_STEPS = 30
_ROOT = Transform(0.5)


def fill_gaps(model: SeriesModel, records: Records) -> Iterator[np.ndarray]:
    """Each record in turn with its gaps filled, wherever another gauge has a value. Observed values stay.

    Square roots are regressed on the best-correlated gauges and on the ungauged estimate. What that
    misses in each season, and at both ends of a gap, is added back.
    """
    roots, count = records.modelled(_ROOT), len(records.series.names)
    sample = roots[:, :: max(1, roots.shape[1] // FIT_STEPS)]
    with np.errstate(invalid="ignore", divide="ignore"):
        squares, overlaps = pair_sums(np.array([_standardised(record) for record in sample]), np.array([0]))
        unlike = np.where(overlaps[0] >= LEAST_STEPS, squares[0] / overlaps[0], np.inf) + np.diag(
            np.full(count, np.inf)
        )
    days = records.series.day_of_year if len(records.series.times) * records.series.step_s > 3 * 365 * 86400 else None
    for row, ungauged in enumerate(SeriesKriging(model, records).leave_out(np.arange(count))):
        monitor.checkpoint(row / count)
        observed, factor, filled = records.series.values[row], records.factors[row], ungauged.values
        seen = np.isfinite(observed)
        if not seen.all() and (seen & np.isfinite(filled)).sum() >= LEAST_STEPS:
            near = [
                other
                for other in np.argsort(unlike[row], kind="stable")[:PREDICTORS]
                if np.isfinite(unlike[row, other])
            ]
            fitted = _regress(roots[row].astype(float), np.vstack([roots[near], np.sqrt(filled / factor)]))
            filled = _ROOT.inverse(fitted + _carried_over(roots[row] - fitted, days)) * factor
        yield np.where(seen, observed, filled)


def _standardised(record: np.ndarray) -> np.ndarray:
    known = record[np.isfinite(record)]
    return (record - known.mean()) / known.std() if len(known) and known.std() > 0 else np.full(len(record), np.nan)


def _regress(own: np.ndarray, predictors: np.ndarray) -> np.ndarray:
    """The conditional mean of `own` at every step, given the predictors that are present at it."""
    seen = np.isfinite(own) & np.isfinite(predictors[-1])
    predictors = predictors[np.isfinite(predictors[:, seen]).sum(axis=1) >= LEAST_STEPS]
    rows = np.vstack([own, predictors])[:, seen]
    known = np.isfinite(rows)
    # Records cover different periods, so each mean is adjusted by how the last predictor, which
    # is always there, differed in that period.
    guide = rows[-1] - rows[-1].mean()
    means, slopes = np.empty((2, len(rows)))
    for row, (record, mask) in enumerate(zip(rows, known)):
        slopes[row], means[row] = np.linalg.lstsq(
            np.column_stack([guide[mask], np.ones(mask.sum())]), record[mask], rcond=None
        )[0]
    rest = np.nan_to_num(rows - means[:, None] - slopes[:, None] * guide)
    strengths, vectors = np.linalg.eigh(rest @ rest.T / np.maximum(known.astype(float) @ known.T, LEAST_STEPS))
    covariance = (vectors * np.maximum(strengths, 0)) @ vectors.T
    covariance += (
        np.diag((0.02 + 10 / known.sum(axis=1)) * np.diag(covariance)) + np.outer(slopes, slopes) * guide.var()
    )
    covariance += (1e-9 * np.trace(covariance) + 1e-300) * np.eye(len(rows))
    patterns, index = patterns_of(np.isfinite(predictors))
    weights = np.linalg.solve(masked(covariance[1:, 1:], patterns), (covariance[0, 1:] * patterns)[..., None])[..., 0]
    fitted = means[0] + weighted_sum(weights, index, np.nan_to_num(predictors - means[1:, None]))
    return np.where(patterns.sum(axis=1)[index] > 0, fitted, np.nan)


def _carried_over(residuals: np.ndarray, days: np.ndarray | None) -> np.ndarray:
    """The residual to expect at each step: its seasonal mean, plus kriging from the two nearest known steps."""
    steps, seasonal = np.flatnonzero(np.isfinite(residuals)), np.zeros(len(residuals))
    if days is not None:
        sums, counts = (
            ndimage.gaussian_filter1d(np.bincount(days[steps], w, 365), 10, mode="wrap")
            for w in (residuals[steps], np.ones(len(steps)))
        )
        seasonal = (sums / (counts + 0.1 * counts.mean()))[days]
    rest = residuals - seasonal
    known, filled = np.isfinite(rest).astype(float), np.nan_to_num(rest)
    lags = np.unique(np.geomspace(1, max(len(rest) // 4, 1), 25).astype(np.int64))
    covariances = np.array([filled[:-lag] @ filled[lag:] / max(known[:-lag] @ known[lag:], 1) for lag in lags])
    falling = np.minimum.accumulate(np.clip(covariances / (np.mean(rest[steps] ** 2) + 1e-300), 0, 0.995))

    def correlation(lag: np.ndarray) -> np.ndarray:
        return np.interp(lag, lags, falling, right=0.0)

    now = np.arange(len(rest))
    slot = np.searchsorted(steps, now)
    before, after = steps[np.maximum(slot - 1, 0)], steps[np.minimum(slot, len(steps) - 1)]
    a, b = correlation(now - before) * (slot > 0), correlation(after - now) * (slot < len(steps))
    between = np.maximum(correlation(after - before), a * b) * (after > before)
    return seasonal + (
        np.clip((a - between * b) / (1 - between**2), 0, 1) * rest[before]
        + np.clip((b - between * a) / (1 - between**2), 0, 1) * rest[after]
    )
