"""The hydrological years and the seasons of a time axis."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .seasons import Coverage, season_count, season_of
from .series import DAY_S, Series


class Year(NamedTuple):
    """A hydrological year's columns in the records and in their daily means, and its steps by season when whole."""

    steps: slice
    days: slice
    whole_steps: float
    whole_by_season: Floats


class Calendar:
    """Of a `series` and its `daily` means. A year is complete if at most `missing_share` of it is missing.

    new_years: when each of the `years` starts.
    months: that of each step, from 1 to 12.
    """

    def __init__(self, series: Series, daily: Series, first_month: int, missing_share: float) -> None:
        months = series.times.astype("datetime64[M]").astype(np.int64)  # since January 1970
        year_numbers = np.unique((months - first_month + 1) // 12)
        first_months = 12 * np.append(year_numbers, year_numbers[-1] + 1) + first_month - 1
        new_years = first_months.astype("datetime64[M]").astype("datetime64[s]")
        whole_steps = np.maximum(np.round(np.diff(new_years).astype(np.int64) / series.step_s), 1)
        steps, days = np.searchsorted(series.times, new_years), np.searchsorted(daily.times, new_years)
        self.step_s = series.step_s
        self.new_years = new_years[:-1]
        self.years = [
            Year(
                steps=slice(steps[year], steps[year + 1]),
                days=slice(days[year], days[year + 1]),
                whole_steps=float(whole_steps[year]),
                whole_by_season=self._by_season(new_years[year], new_years[year + 1], whole_steps[year]),
            )
            for year in range(len(year_numbers))
        ]
        self.seasons, self.seasons_of_days = season_of(series.times, self.step_s), season_of(daily.times, self.step_s)
        self.months = months % 12 + 1
        self.has_peaks = series.step_s <= DAY_S
        self.has_days = daily.step_s == DAY_S and len(daily.times) >= 7
        self._least_share = 1 - missing_share

    def _by_season(self, start: np.datetime64, end: np.datetime64, whole_steps: float) -> Floats:
        if self.step_s > DAY_S:
            return np.full(12, whole_steps / 12)
        days = np.arange(start, end, DAY_S)
        return np.bincount(season_of(days, self.step_s)) * whole_steps / len(days)

    def is_complete(self, record: Floats, year: Year) -> bool:
        """Whether enough of the `year` is in the `record`."""
        return bool(np.isfinite(record[year.steps]).sum() >= max(self._least_share * year.whole_steps - 1e-9, 1))

    def complete_years(self, record: Floats) -> list[Year]:
        """Those for which that holds."""
        return [year for year in self.years if self.is_complete(record, year)]

    def coverage(self, record: Floats, years: Sequence[Year]) -> Coverage:
        """What the `record` has of each season of some `years`."""
        count = season_count(self.step_s)
        measured = [np.bincount(self.seasons[year.steps], np.isfinite(record[year.steps]), count) for year in years]
        return Coverage(np.array(measured), np.array([year.whole_by_season for year in years]))
