"""The duration curve, low flows and monthly means of a hydrograph, without standard errors and so at little cost."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Floats
from ..records.floods import low_flow
from ..records.series import DAY_S, Series
from ..records.statistics import LEAST_FLOOD_YEARS, MONTHLY, field_name, weekly_means
from .scores import duration_curve, mean_of

#: A year counts for its minimum with so many days.
_LEAST_DAYS = 329


class Measures:
    """For hydrographs at the times of `axis`. `names` are as in `flow_statistics`, with the `exceedances` first."""

    def __init__(self, axis: Series, exceedances: Sequence[float] | Floats) -> None:
        self._axis, self.exceedances = axis, np.unique(exceedances)
        self.names = (*(field_name("q", share) for share in self.exceedances), "q_mean", "mam7", "q7_10", *MONTHLY)
        self._months = axis.times.astype("datetime64[M]").astype(np.int64) % 12

    def of(self, values: Floats) -> Floats:
        """One for each name, or NaN where the records are too short or too coarse."""
        known = np.isfinite(values)
        counts = np.bincount(self._months[known], minlength=12)
        monthly = np.bincount(self._months[known], values[known], 12) / np.where(counts > 0, counts, np.nan)
        if self._axis.step_s > 31 * DAY_S:
            monthly[:] = np.nan
        minima = self.annual_minima(values)
        rare = low_flow(minima, 10, with_error=False).value if len(minima) >= LEAST_FLOOD_YEARS else math.nan
        mean_minimum = mean_of(minima)
        low_flows = [mean_minimum, min(rare, mean_minimum)]
        return np.array([*duration_curve(values, self.exceedances), mean_of(values), *low_flows, *monthly])

    def annual_minima(self, values: Floats) -> Floats:
        """Of the 7-day means. Years start with the month that has the most flow, so that no drought is cut in two."""
        daily = replace(self._axis, values=values[None], names=("",)).averaged()
        if daily.step_s != DAY_S or len(daily.times) < _LEAST_DAYS:
            return np.empty(0)
        weekly, months = weekly_means(daily.values[0]), daily.times.astype("datetime64[M]").astype(np.int64)
        wettest = np.argmax(np.bincount(months % 12, np.nan_to_num(weekly)))
        # Records of whole years from another month would lose one, so their two ends count as one year.
        years = (months - wettest) // 12 - (months[0] - wettest) // 12
        whole_years = round(len(weekly) / 365.25)
        if abs(len(weekly) - 365.25 * whole_years) < 3:
            years %= whole_years
        minima = np.full(years.max() + 1, np.nan)
        np.fmin.at(minima, years, weekly)
        return minima[np.bincount(years, np.isfinite(weekly)) >= _LEAST_DAYS]
