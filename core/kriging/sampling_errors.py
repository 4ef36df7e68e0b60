"""Standard errors that come from each gauge's own few years, as those of floods do."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from ..support.catchments import Catchments
from .neighbours import NeighbourSearch

_POOLED_GAUGES = 20


def pooled_errors(gauges: Catchments, values: Floats, errors: Floats, years: Floats) -> Floats:
    """value·c / √years, where c² is the mean of years·(error / value)² over the gauge and its nearest ones.

    A record that happens to lack a large flood has both a low value and a small error. Weighted by its own error it
    would count most, and draw all estimates down. A gauge without a value above 0 or without years keeps its error.
    """
    usable = np.flatnonzero((values > 0) & (years > 0))
    pooled = errors.copy()
    if len(usable):
        some = gauges.take(usable)
        squares = years[usable] * (errors[usable] / values[usable]) ** 2
        around = squares[NeighbourSearch(some).nearest(some, _POOLED_GAUGES)].mean(axis=1)
        pooled[usable] = values[usable] * np.sqrt(around / years[usable])
    return pooled


def flood_error_correlation(of_maxima: float, is_mean: bool) -> float:
    """Between the errors of two gauges' floods, if their annual maxima correlate by ρ.

    Means correlate by ρ, and variances by ρ² (Stedinger 1983). A rare flood rests on both, and gets (ρ + ρ²) / 2.
    """
    return of_maxima if is_mean else (of_maxima + of_maxima**2) / 2
