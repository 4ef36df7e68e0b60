"""Each year's highest flow at several gauges, and how alike their years are."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from .. import monitor
from ..arrays import Floats
from ..errors import InputError
from .series import DAILY_MAXIMA, DAY_S, MAXIMA, Series
from .years import Calendar

#: A year does not count for floods, or for low flows, if its extreme fell in a gap with more than this chance.
MOST_CHANCE_OF_MISSING = 0.25
#: One that is not complete counts if that chance is below this, or if its flood is above most others.
_SMALL_CHANCE, _HIGH_FLOOD = 0.05, 0.9
_LEAST_COMMON_YEARS = 5


def annual_maxima(series: Series, first_month: int = 1, missing_share: float = 0.1) -> Series:
    """A value for each hydrological year that counts. Annual maxima are returned as they are.

    A year with long gaps still counts if they lie outside the flood season. It also does if its flood is among the
    highest tenth, since gauges fail in the largest floods, and to drop those years would be unsafe.
    """
    if series.holds:
        return series
    if series.step_s > DAY_S:
        raise InputError("Floods need records with a step of a day or less, or annual maxima.")
    calendar = Calendar(series, series, first_month, missing_share)
    values = np.array([_maxima_of(record, calendar) for record in series.values])
    holds = DAILY_MAXIMA if series.step_s == DAY_S else MAXIMA
    return replace(series, times=calendar.new_years, values=values, holds=holds)


def _maxima_of(record: Floats, calendar: Calendar) -> Floats:
    monitor.checkpoint()
    years = calendar.years
    maxima = np.array([np.fmax.reduce(record[year.steps]) for year in years], float)
    complete = np.array([calendar.is_complete(record, year) for year in years])
    if not complete.any():
        return np.full(len(years), np.nan)
    seasons = [
        calendar.seasons[year.steps][np.nanargmax(record[year.steps])] for year in calendar.complete_years(record)
    ]
    chance = calendar.coverage(record, years).chance_of_missing(np.array(seasons))
    counts = np.where(complete, chance <= MOST_CHANCE_OF_MISSING, chance <= _SMALL_CHANCE)
    if 2 * counts.sum() < complete.sum():  # the same weeks are missing in every year
        counts = complete
    return np.where(counts | (maxima > np.quantile(maxima[counts], _HIGH_FLOOD)), maxima, np.nan)


class Concurrence(NamedTuple):
    """For each pair of gauges, the correlation of their annual maxima, and a weight that is 0 where none is known."""

    correlations: Floats
    weights: Floats

    @classmethod
    def of(cls, maxima: Floats) -> Concurrence:
        """From a row per gauge and a column per year. Ranks become normal scores, so that one flood decides nothing.

        The correlation of n ranks is too small by about the share 1 / n, which is made up.
        """
        known = np.isfinite(maxima)
        ranks = (maxima[:, :, None] > maxima[:, None]).sum(axis=2) + (maxima[:, :, None] == maxima[:, None]).sum(
            axis=2
        ) / 2
        scores = np.where(known, special.ndtri(ranks / np.maximum(known.sum(axis=1, keepdims=True), 1)), 0.0)
        common = known.astype(float) @ known.T
        sums, squares = scores @ known.T, scores**2 @ known.T
        per_year = 1 / np.maximum(common, 1)
        spreads = np.maximum(squares - sums**2 * per_year, 1e-9)
        correlations = (scores @ scores.T - sums * sums.T * per_year) / np.sqrt(spreads * spreads.T)
        weights = np.where(common >= _LEAST_COMMON_YEARS, common - 3, 0.0)
        np.fill_diagonal(weights, 0)
        return cls(correlations * (1 + per_year), weights)

    @property
    def mean(self) -> float:
        """Over all pairs, from 0 to 0.99. It is 0 if no records overlap."""
        return float(np.clip((self.correlations * self.weights).sum() / max(self.weights.sum(), 1), 0, 0.99))
