"""Flow statistics of each record. Days are not independent, so standard errors come from the scatter between years."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import monitor
from ..arrays import Floats, Integers, Mask
from ..choices import FLOOD_DISTRIBUTIONS
from ..errors import InputError, require_choice
from ..translation import listing, tr
from .annual_maxima import MOST_CHANCE_OF_MISSING
from .distributions import DISTRIBUTIONS
from .floods import Statistic, gev_flood, gumbel_flood, l_moment_flood, low_flow
from .frames import SeriesLike, as_series
from .seasons import Coverage, weighted_quantile
from .series import DAILY_MAXIMA, DAY_S, PEAKS, Series, duration_text
from .years import Calendar, Year

LEAST_FLOOD_YEARS = 5
#: The names of the monthly means.
MONTHLY = tuple(
    f"q_{month}" for month in ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
)
#: A return period of more than this many record lengths gets a warning.
EXTRAPOLATION = 3
_UNKNOWN = Statistic(math.nan, math.nan)
#: √(π/2): the standard error of a normal sample's median over that of its mean.
_MEDIAN_ERROR_RATIO = 1.2533
#: A part of the year that is longer than this share, and was never measured, gets a warning.
_SHORT_HOLE = 0.025


@dataclass(frozen=True)
class StatisticsOptions:
    """months: those of a seasonal mean, from 1 to 12.
    exceedances: for each flow quantile, the percentage of time that it is exceeded.
    return_periods, distribution: of the floods, in years.
    first_month, missing_share: a year starts in that month, and counts if at most that share of it is missing.
    """

    months: Sequence[float] = ()
    exceedances: Sequence[float] = (5, 50, 95)
    return_periods: Sequence[float] = (10, 100)
    distribution: str = "gumbel"
    first_month: int = 1
    missing_share: float = 0.1

    def __post_init__(self) -> None:
        require_choice("The flood distribution", self.distribution, FLOOD_DISTRIBUTIONS)
        if not all(month in range(1, 13) for month in (*self.months, self.first_month)):
            raise InputError("Months are numbers from 1 to 12.")
        require_exceedances(self.exceedances)
        require_return_periods(self.return_periods)


def require_return_periods(periods: Sequence[float], at_least: int = 0) -> None:
    """Raise unless each is a number of years that a field can be named after, and there are `at_least` so many."""
    if len(periods) < at_least or not all(1 < period <= 10000 and _fits_a_field_name(period) for period in periods):
        raise InputError("Return periods must be above 1 and at most 10000 years.")


def require_exceedances(exceedances: Sequence[float], at_least: int = 0) -> None:
    """Raise unless each is a percentage of time, and there are `at_least` so many."""
    if len(exceedances) < at_least or not all(0 < share < 100 and _fits_a_field_name(share) for share in exceedances):
        raise InputError("A flow quantile is the percentage of time that it is exceeded, such as 95.")


def _fits_a_field_name(number: float) -> bool:
    """A name has at most 10 characters, with its prefix and '_se'."""
    return len(f"{number:g}") <= 5


def field_name(prefix: str, number: float) -> str:
    """The name of a statistic that has a number in it.

    >>> field_name("q", 97.5)
    'q97_5'
    """
    return f"{prefix}{number:g}".replace(".", "_")


def flow_statistics(
    series: SeriesLike, options: StatisticsOptions | None = None, filled: Mask | None = None
) -> dict[str, Floats]:
    """Columns by field name, a row per record; `name_se` is the standard error of `name`.

    n_years   the years that count          mam7    the mean annual minimum of 7-day means
    q_mean    the mean flow                 maf     the mean annual maximum
    q_season  the mean of some months       hq100   the 100-year flood
    q95       exceeded 95 % of the time     freq    the share of days on which the flow rises
    q_jan     the mean of January           recess  the recession constant, per day
                                            q7_10   the 7-day low flow of one year in ten

    Flows have the unit of the records, and come from the years that count. A record without one
    still gets its mean, quantiles, frequency and recession, from all that it has. Where there are gaps,
    values are weighted so that each season counts in full. Annual maxima give only the floods.

    filled: which of the values were filled in. They count in the statistics, but standard errors and
    `n_years` rest on the years that are complete without them.

    >>> days = np.arange("2001-01-01", "2003-01-01", dtype="datetime64[D]").astype("datetime64[s]")
    >>> statistics = flow_statistics(Series(days, np.repeat([[2.0, 4.0]], 365, axis=1), ("Puig",)))
    >>> statistics["q_mean"].tolist(), statistics["q_mean_se"].tolist()
    ([3.0], [1.0])
    """
    series, options = as_series(series), options or StatisticsOptions()
    daily = series.averaged()
    calendar = Calendar(series, daily, options.first_month, options.missing_share)
    rows, year_counts, with_a_hole = [], [], []
    for number, (record, days) in enumerate(zip(series.values, daily.values)):
        monitor.checkpoint(number / len(series.names))
        if series.holds:
            maxima = record[np.isfinite(record)].astype(float)
            rows.append(dict.fromkeys(_names(options), _UNKNOWN) | _floods(maxima, options))
            year_counts.append(len(maxima))
            continue
        complete = calendar.complete_years(record)
        statistics, never_measured = _record_statistics(record, days, complete, calendar, options)
        if filled is not None and filled[number].any():
            observed = np.where(filled[number], np.nan, record)
            complete = calendar.complete_years(observed)
            of_observed = _record_statistics(record, days, complete, calendar, options)[0] if complete else {}
            statistics = {
                name: Statistic(statistic.value, of_observed.get(name, _UNKNOWN).std_error)
                for name, statistic in statistics.items()
            }
        rows.append(statistics)
        year_counts.append(len(complete))
        with_a_hole += [series.names[number]] * (never_measured > _SHORT_HOLE)
    if with_a_hole:
        monitor.warn(
            "{0}: one part of the year was never measured. It is bridged from the weeks around it, so a flood or a "
            "low flow in it is missed. 'fillgaps' can fill it from other gauges.",
            listing(with_a_hole),
        )
    columns = {"n_years": np.array(year_counts)}
    _warn_of_short_records(series, columns["n_years"], options)
    for name in rows[0]:
        error_name = "q_seas_se" if name == "q_season" else f"{name}_se"
        columns[name] = np.array([row[name].value for row in rows], float)
        columns[error_name] = np.array([row[name].std_error for row in rows], float)
    return columns


def kind_of_floods(series: Series) -> str:
    """What the annual maxima of `series` are, in words; '' if its step is too long for any."""
    if series.holds:
        return {PEAKS: tr("instantaneous peaks"), DAILY_MAXIMA: tr("daily means")}.get(
            series.holds, tr("annual maxima as given")
        )
    if series.step_s > DAY_S:
        return ""
    return tr("daily means") if series.step_s == DAY_S else tr("peaks at a step of {0}", duration_text(series.step_s))


def _names(options: StatisticsOptions) -> list[str]:
    """Of all statistics, in the order of their fields."""
    means = ["q_mean", "q_season"] if options.months else ["q_mean"]
    quantiles = [field_name("q", exceedance) for exceedance in options.exceedances]
    floods = [field_name("hq", period) for period in options.return_periods]
    return [*means, *quantiles, "mam7", "maf", *floods, "freq", "recess", "q7_10", *MONTHLY]


class _Sample(NamedTuple):
    """The values that a record has in some years, each with its weight, its season and the number of its year."""

    flows: Floats
    weights: Floats
    seasons: Integers
    years: Integers

    def where(self, chosen: Mask) -> _Sample:
        return _Sample(self.flows[chosen], self.weights[chosen], self.seasons[chosen], self.years[chosen])

    def mean_by(self, groups: Integers, values: Floats) -> Floats:
        """The weighted mean of `values` in each group; NaN for an empty one."""
        with np.errstate(invalid="ignore"):
            return np.bincount(groups, self.weights * values) / np.bincount(groups, self.weights)

    def mean(self, values: Floats) -> Statistic:
        """The weighted mean of `values`, with the standard error of the years' means.

        Those are taken of the departures from each season's mean, so a year's gaps add no scatter.
        """
        if not len(values):
            return _UNKNOWN
        departures = values - self.mean_by(self.seasons, values)[self.seasons]
        is_uneven = np.ptp(self.weights) > 0
        by_year = self.mean_by(self.years, departures if is_uneven else values)
        return Statistic(float(np.average(values, weights=self.weights)), _mean(by_year).std_error)


def _record_statistics(
    record: Floats, days: Floats, complete: list[Year], calendar: Calendar, options: StatisticsOptions
) -> tuple[dict[str, Statistic], float]:
    """Of one `record` and its daily means; and the share of the year that it never has, if it spans a year."""
    years = complete or [year for year in calendar.years if np.isfinite(record[year.steps]).any()]
    steps = np.concatenate([np.arange(year.steps.start, year.steps.stop) for year in years])
    year_of_step = np.repeat(np.arange(len(years)), [year.steps.stop - year.steps.start for year in years])
    is_known = np.isfinite(record[steps])
    steps, year_of_step = steps[is_known], year_of_step[is_known]

    coverage = calendar.coverage(record, years)
    spans_a_year = bool(complete) or (np.ptp(steps) + 1) * calendar.step_s >= 365 * DAY_S
    has_gaps = len(steps) < sum(year.whole_steps for year in years) - len(years) * (calendar.step_s > DAY_S) / 2
    is_weighted = spans_a_year and has_gaps and calendar.step_s <= 31 * DAY_S
    weights = coverage.weights()[calendar.seasons[steps]] if is_weighted else np.ones(len(steps))
    sample = _Sample(record[steps].astype(float), weights, calendar.seasons[steps], year_of_step)

    statistics = dict.fromkeys(_names(options), _UNKNOWN)
    statistics["q_mean"] = sample.mean(sample.flows)
    if options.months:
        in_season = sample.where(np.isin(calendar.months[steps], options.months))
        statistics["q_season"] = in_season.mean(in_season.flows)
    for month, name in enumerate(MONTHLY, 1):
        in_month = sample.where(calendar.months[steps] == month)
        statistics[name] = in_month.mean(in_month.flows) if calendar.step_s <= 31 * DAY_S else _UNKNOWN
    order = np.argsort(sample.flows)
    for exceedance in options.exceedances:
        statistics[field_name("q", exceedance)] = _quantile(sample, order, below=1 - exceedance / 100)
    if calendar.has_peaks and complete:
        by_year = [(record[year.steps], calendar.seasons[year.steps]) for year in complete]
        statistics |= _floods(_annual_maxima(by_year, coverage), options)
    if calendar.has_days:
        minima = _annual_minima(days, complete, calendar, coverage)
        statistics["mam7"] = _mean(minima)
        statistics["q7_10"] = low_flow(minima, 10) if len(minima) >= LEAST_FLOOD_YEARS else _UNKNOWN
        statistics["freq"] = _runoff_frequency(days, years)
        statistics["recess"] = _recession(days)
    return statistics, coverage.never_measured if is_weighted else 0.0


def _annual_maxima(years: Sequence[tuple[Floats, Integers]], coverage: Coverage) -> Floats:
    """Of the `years`, each given as values and their seasons, whose highest value is unlikely to lie in a gap."""
    if not all(np.isfinite(values).any() for values, _ in years):
        return np.array([np.fmax.reduce(values) for values, _ in years if np.isfinite(values).any()], float)
    maxima = np.array([np.nanmax(values) for values, _ in years], float)
    chance = coverage.chance_of_missing(np.array([seasons[np.nanargmax(values)] for values, seasons in years]))
    is_safe = chance <= MOST_CHANCE_OF_MISSING
    return maxima[is_safe] if 2 * is_safe.sum() >= len(maxima) or is_safe.sum() >= LEAST_FLOOD_YEARS else maxima


def _floods(maxima: Floats, options: StatisticsOptions) -> dict[str, Statistic]:
    by_l_moments = partial(l_moment_flood, distribution=DISTRIBUTIONS[options.distribution])
    flood = {"gumbel": gumbel_flood, "gev": gev_flood}.get(options.distribution, by_l_moments)
    periods = options.return_periods if len(maxima) >= LEAST_FLOOD_YEARS else ()
    return {"maf": _mean(maxima)} | {field_name("hq", period): flood(maxima, period) for period in periods}


def _mean(values: Sequence[float] | Floats) -> Statistic:
    """The mean of the n independent values that are known, and its standard error s / √n."""
    known = np.array([value for value in values if math.isfinite(value)])
    if not len(known):
        return _UNKNOWN
    return Statistic(known.mean(), known.std(ddof=1) / math.sqrt(len(known)) if len(known) > 1 else math.nan)


def _pooled_mean(years: Sequence[Floats]) -> Statistic:
    """The mean of all values, with the standard error of the years' means."""
    known = [year[np.isfinite(year)] for year in years if np.isfinite(year).any()]
    if not known:
        return _UNKNOWN
    return Statistic(np.concatenate(known).mean(), _mean([year.mean() for year in known]).std_error)


def _quantile(sample: _Sample, order: Integers, below: float) -> Statistic:
    """The flow that the share `below` of the time stays under. `order` sorts the sample.

    Its error is that of each year's share of time below it, times the slope of the duration curve there.
    """
    ordered, weights = sample.flows[order], sample.weights[order]
    flow = float(weighted_quantile(ordered, weights, below))
    share_error = sample.mean((sample.flows <= flow).astype(float)).std_error
    if not share_error > 0:
        return Statistic(flow, share_error)
    low, high = np.clip([below - share_error, below + share_error], 0, 1)
    low_flow, high_flow = weighted_quantile(ordered, weights, np.array([low, high]))
    return Statistic(flow, float((high_flow - low_flow) * share_error / (high - low)))


def weekly_means(days: Floats) -> Floats:
    """The centred 7-day mean of each day. A week with a gap has none."""
    return np.convolve(np.pad(days, 3, constant_values=np.nan), np.ones(7) / 7, "valid")


def _annual_minima(days: Floats, years: Sequence[Year], calendar: Calendar, coverage: Coverage) -> Floats:
    """Each year's lowest of the `weekly_means`."""
    if not years:
        return np.empty(0)
    weekly = weekly_means(days)
    upside_down = [(-weekly[year.days], calendar.seasons_of_days[year.days]) for year in years]
    return -_annual_maxima(upside_down, coverage)


def _runoff_frequency(days: Floats, years: Sequence[Year]) -> Statistic:
    """The share of days with more flow than the day before."""
    change = np.diff(days, prepend=np.nan)
    rises = np.where(np.isfinite(change), change > 0, np.nan)
    return _pooled_mean([rises[year.days] for year in years])


def _recession(days: Floats) -> Statistic:
    """The median k of Q = Q₀·exp(−k·t), per day, over all falls of at least four days.

    Each fall's k is minus the least-squares slope of ln Q on t.
    """
    log_flows = np.log(np.where(days > 0, days, np.nan))
    turns = np.diff(np.concatenate([[0], np.diff(log_flows) < 0, [0]]))
    constants = []
    for peak, trough in zip(np.flatnonzero(turns > 0), np.flatnonzero(turns < 0)):
        if trough - peak >= 4:
            centred_days = np.arange(trough - peak + 1) - (trough - peak) / 2
            constants.append(-float(centred_days @ log_flows[peak : trough + 1]) / float(centred_days @ centred_days))
    if not constants:
        return _UNKNOWN
    return Statistic(float(np.median(constants)), _MEDIAN_ERROR_RATIO * _mean(constants).std_error)


def _warn_of_short_records(series: Series, year_counts: Integers, options: StatisticsOptions) -> None:
    names = np.array(series.names, object)
    if series.holds:
        monitor.info("These are annual maxima, so all that needs daily flows is left empty.")
    elif series.step_s > DAY_S:
        monitor.warn("Low flows, floods, frequency and recession need a step of a day or less, so they are left empty.")
    if (year_counts == 0).any():
        monitor.warn(
            "{0}: no year is complete enough, so the statistics may miss a season. Check the first month of the year.",
            listing(names[year_counts == 0]),
        )
    if options.return_periods and (year_counts < LEAST_FLOOD_YEARS).any():
        monitor.warn(
            "{0}: the record is too short for a return period, with fewer than {1} complete years, so floods are "
            "left empty.",
            listing(names[year_counts < LEAST_FLOOD_YEARS]),
            LEAST_FLOOD_YEARS,
        )
    for period in options.return_periods:
        short = (year_counts >= LEAST_FLOOD_YEARS) & (period > EXTRAPOLATION * year_counts)
        if short.any():
            monitor.warn(
                "{0}: the record is short for a return period of {1:g} years. Use the flood with its standard error.",
                listing(names[short]),
                period,
            )
