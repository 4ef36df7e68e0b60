"""Standard errors that come from each gauge's own few years, as those of floods do."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from ..support.catchments import Catchments
from .neighbours import NeighbourSearch

_POOLED_GAUGES = 20


def pooled_errors(gauges: Catchments, values: Floats, errors: Floats, years: Floats) -> Floats:
    """value·c / √years, where c is the mean of √years·error / value over the gauge and its nearest ones.

    A record that happens to lack a large flood has both a low value and a small error. Weighted by its own error it
    would count most, and draw all estimates down. A gauge without a value above 0 or without years keeps its error.
    """
    usable = np.flatnonzero((values > 0) & (years > 0))
    pooled = errors.copy()
    if len(usable):
        some = gauges.take(usable)
        of_one_year = np.sqrt(years[usable]) * errors[usable] / values[usable]
        around = of_one_year[NeighbourSearch(some).nearest(some, _POOLED_GAUGES)].mean(axis=1)
        pooled[usable] = values[usable] * around / np.sqrt(years[usable])
    return pooled


def flood_error_correlation(of_maxima: float, period: float) -> float:
    """Between the errors of two gauges' floods of a return `period` T, if their annual maxima correlate by ρ.

    Means correlate by ρ, and variances by ρ² (Stedinger 1983). A flood rests the more on the variance the rarer it is,
    and gets w·ρ + (1 − w)·ρ², with w = 2.5 / √T up to 1. Simulated GEV records show up to 0.1 less.
    """
    share = min(2.5 / period**0.5, 1.0)
    return share * of_maxima + (1 - share) * of_maxima**2
