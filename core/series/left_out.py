"""What the errors at left-out gauges say of a target's statistics, with or without spot gaugings."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from .. import monitor
from ..arrays import Bounded, Floats, Integers
from ..kriging.estimates import t_quantile
from ..records.floods import low_flow
from .hydrograph import Hydrograph
from .hydrographs import SeriesKriging
from .measures import Measures
from .spot_gaugings import ErrorModel, Gaugings, dry_offset

_MOST_GAUGES = 100
_MOST_VALUES = 20_000_000


class LeftOut:
    """Up to a hundred gauges of all sizes, its `rows`. They are estimated when that is first asked for.

    among: the gauges to choose from; by default all.
    means: each gauge's mean flow as the others tell it, if its estimate is to be scaled to that.
    """

    def __init__(self, kriging: SeriesKriging, among: Integers | None = None, means: Floats | None = None) -> None:
        self._kriging, self._means, self.axis = kriging, means, kriging.records.series
        gauges = kriging.records.sites.catchments
        among = np.arange(len(gauges)) if among is None else among
        count = max(min(_MOST_GAUGES, _MOST_VALUES // len(self.axis.times)), 6)
        self.rows = among[gauges.take(among).spread_by_size(count)]

    @cached_property
    def estimates(self) -> list[Hydrograph]:
        """Each from the other gauges."""
        estimates = []
        for row, estimate in zip(self.rows, self._kriging.leave_out(self.rows)):
            monitor.checkpoint()
            estimates.append(estimate if self._means is None else estimate.with_mean(self._means[row]))
        return estimates

    @cached_property
    def observed(self) -> list[Floats]:
        """Their records, at the steps that have an estimate and no failure."""
        modelled = self._kriging.modelled
        return [
            np.where(np.isnan(modelled[row]) | np.isnan(estimate.values), np.nan, self.axis.values[row])
            for row, estimate in zip(self.rows, self.estimates)
        ]

    @cached_property
    def error_model(self) -> ErrorModel:
        """For spot gaugings."""
        return ErrorModel.of(self.axis, self.observed, self.estimates)


class Intervals:
    """A statistic's error is e = ln((observed + ε) / (estimated + ε)) / doubt, with the ε of `spot_gaugings`.

    Its mean m and its standard deviation s over the n left-out gauges give a target the interval
    m ± t·s·√(1 + 1/n), times the target's own doubt. For a target with gaugings, each left-out gauge is first
    corrected by its own flows at the same steps, so the interval narrows by what such gaugings really gain.

    usual_errors: e by gauge and statistic, without gaugings. Given those of an earlier run, no gauge is left out again.
    """

    def __init__(self, left_out: LeftOut, measures: Measures, level: float, usual_errors: Floats | None = None) -> None:
        self._left_out, self.measures, self._level = left_out, measures, level
        self.usual_errors = self._errors(left_out.estimates) if usual_errors is None else usual_errors
        self._usual_reach = self._reach(self.usual_errors)

    @cached_property
    def _observed(self) -> list[Floats]:
        return [self.measures.of(record) for record in self._left_out.observed]

    def _errors(self, estimates: list[Hydrograph]) -> Floats:
        errors = []
        for record, observed, estimate in zip(self._left_out.observed, self._observed, estimates):
            monitor.checkpoint()
            offset, estimated = dry_offset(estimate.values), self.measures.of(estimate.values + 0 * record)
            errors.append(np.log((observed + offset) / (estimated + offset)) / max(estimate.doubt, 1e-9))
        return np.array(errors)

    def _reach(self, errors: Floats) -> Floats:
        """The lower and the upper end (rows) of e for each statistic; NaN where fewer than three gauges have it."""
        counts = np.isfinite(errors).sum(axis=0)
        n = np.where(counts >= 3, counts, np.nan)
        mean = np.nansum(errors, axis=0) / n
        spread = np.sqrt(np.nansum((errors - mean) ** 2, axis=0) / (n - 1) * (1 + 1 / n))
        half_width = t_quantile(np.maximum(counts - 1, 1), 0.5 + self._level / 2) * spread
        return np.array([np.minimum(mean - half_width, 0), np.maximum(mean + half_width, 0)])

    def _reach_with(self, gaugings: Gaugings) -> Floats:
        """Never wider than without. The error of the gaugings themselves is drawn with a seed."""
        left_out, rng, corrected = self._left_out, np.random.default_rng(0), []
        for record, estimate in zip(left_out.observed, left_out.estimates):
            flows = record[gaugings.steps] * np.exp(gaugings.error * rng.standard_normal(len(gaugings.steps)))
            corrected.append(left_out.error_model.corrected(estimate, gaugings._replace(flows=flows)))
        reach = self._reach(self._errors(corrected))
        return reach * np.minimum(np.ptp(self._usual_reach, axis=0) / (np.ptp(reach, axis=0) + 1e-300), 1)

    def of(self, estimate: Hydrograph, gaugings: Gaugings | None = None) -> Bounded:
        """For a target whose `estimate` has been corrected by these `gaugings`, if any. Quantiles stay in order."""
        values, offset = self.measures.of(estimate.values), dry_offset(estimate.values)
        reach = estimate.doubt * (self._usual_reach if gaugings is None else self._reach_with(gaugings))
        rare = self.measures.names.index("q7_10")
        if np.isfinite(values[rare]):  # it speaks of years that the records do not have, so their chance adds
            relative_error = low_flow(self.measures.annual_minima(estimate.values), 10).std_error / (
                values[rare] + offset
            )
            of_chance = t_quantile(math.inf, 0.5 + self._level / 2) * min(relative_error, 1.0)
            reach[:, rare] = np.hypot(reach[:, rare], of_chance) * [-1, 1]
        lower, upper = np.maximum((values + offset) * np.exp(reach) - offset, 0)
        curve = slice(len(self.measures.exceedances))
        lower[curve] = np.minimum.accumulate(lower[curve])
        upper[curve] = np.maximum.accumulate(upper[curve][::-1])[::-1]
        return Bounded(values, np.minimum(lower, values), np.maximum(upper, values))
