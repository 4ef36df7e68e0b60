"""Scores of an estimated hydrograph."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Floats, Times
from ..units import SECONDS_A_YEAR
from ..validation.efficiency import correlation, nash_sutcliffe

SCORES = ("nse", "log_nse", "kge", "bias")


def hydrograph_scores(observed: Floats, estimated: Floats) -> dict[str, float]:
    """Over the steps that both records have, with r their correlation, α the ratio of their standard
    deviations and β that of their means, estimated over observed:

    nse      the Nash-Sutcliffe efficiency
    log_nse  the same of ln(flow + 1 % of the mean observed flow)
    kge      the Kling-Gupta efficiency, 1 − √((r − 1)² + (α − 1)² + (β − 1)²)
    bias     100·(β − 1), in per cent

    >>> hydrograph_scores(np.array([1.0, 2.0, 3.0]), np.array([2.0, 4.0, 6.0]))["bias"]
    100.0
    """
    both = np.isfinite(observed) & np.isfinite(estimated)
    observed, estimated = observed[both].astype(float), estimated[both].astype(float)
    if len(observed) < 2 or not observed.std() > 0:
        return dict.fromkeys(SCORES, math.nan)
    r = correlation(observed, estimated)
    alpha = estimated.std() / observed.std()
    beta = float(estimated.mean() / observed.mean())
    shift = 0.01 * observed.mean()
    return {
        "nse": nash_sutcliffe(observed, estimated),
        "log_nse": nash_sutcliffe(np.log(observed + shift), np.log(estimated + shift)),
        "kge": 1 - math.sqrt((r - 1) ** 2 + (alpha - 1) ** 2 + (beta - 1) ** 2),
        "bias": 100 * (beta - 1),
    }


def peak_ratio(times: Times, observed: Floats, estimated: Floats) -> float:
    """The mean annual maximum of `estimated` over that of `observed`, at the steps that both have.

    Years are counted from the first of `times`, so that a record of water years is not cut in two.
    """
    new_years = times[0] + np.arange(0, (times[-1] - times[0]).astype(np.int64) + 1, SECONDS_A_YEAR).astype(np.int64)
    starts, both = np.unique(np.searchsorted(times, new_years)), np.isfinite(observed) & np.isfinite(estimated)
    of_estimated, of_observed = (
        np.maximum.reduceat(np.where(both, flows, 0), starts).sum() for flows in (estimated, observed)
    )
    return float(of_estimated / of_observed) if of_observed > 0 else math.nan


def median_of(scores: Floats) -> float:
    """The median of those that are known, or NaN."""
    known = scores[np.isfinite(scores)]
    return float(np.median(known)) if len(known) else math.nan


def mean_of(scores: Floats) -> float:
    """The mean of those that are known, or NaN."""
    known = scores[np.isfinite(scores)]
    return float(known.mean()) if len(known) else math.nan


def duration_curve(values: Floats, exceedances: Floats) -> Floats:
    """The flows of a record that are exceeded `exceedances` per cent of the time. It never rises."""
    known = values[np.isfinite(values)]
    return np.quantile(known, 1 - exceedances / 100) if len(known) else np.full(len(exceedances), np.nan)
