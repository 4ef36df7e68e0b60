"""Scores of an estimated hydrograph."""

from __future__ import annotations

import math

import numpy as np

from ..validation.cross_validation import correlation, nash_sutcliffe

SCORES = ("nse", "log_nse", "kge", "bias")


def hydrograph_scores(observed: np.ndarray, estimated: np.ndarray) -> dict[str, float]:
    """NSE; NSE of logarithms, shifted by 1 % of the mean flow; Kling-Gupta efficiency; bias in per cent.

    >>> hydrograph_scores(np.array([1.0, 2.0, 3.0]), np.array([2.0, 4.0, 6.0]))["bias"]
    100.0
    """
    both = np.isfinite(observed) & np.isfinite(estimated)
    seen, made = observed[both].astype(float), estimated[both].astype(float)
    if len(seen) < 2 or not seen.std() > 0:
        return dict.fromkeys(SCORES, math.nan)
    shift, ratio = 0.01 * seen.mean(), float(made.mean() / seen.mean())
    kge = 1 - math.sqrt((correlation(seen, made) - 1) ** 2 + (made.std() / seen.std() - 1) ** 2 + (ratio - 1) ** 2)
    return dict(
        zip(
            SCORES,
            (
                nash_sutcliffe(seen, made),
                nash_sutcliffe(np.log(seen + shift), np.log(made + shift)),
                kge,
                100 * (ratio - 1),
            ),
        )
    )


def median_of(scores: np.ndarray) -> float:
    """The median of those that are known, or NaN."""
    known = scores[np.isfinite(scores)]
    return float(np.median(known)) if len(known) else math.nan


def mean_of(scores: np.ndarray) -> float:
    """The mean of those that are known, or NaN."""
    known = scores[np.isfinite(scores)]
    return float(known.mean()) if len(known) else math.nan


def duration_curve(values: np.ndarray, exceedances: np.ndarray) -> np.ndarray:
    """The flows that are exceeded `exceedances` per cent of the time. It never rises."""
    known = values[np.isfinite(values)]
    return np.quantile(known, 1 - exceedances / 100) if len(known) else np.full(len(exceedances), np.nan)
