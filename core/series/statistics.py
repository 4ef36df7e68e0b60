"""Flow statistics of each record, with their standard errors."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import monitor
from ..choices import FLOOD_DISTRIBUTIONS
from ..errors import InputError, require_choice
from ..translation import listing
from .floods import gev_flood, gumbel_flood
from .records import DAY_S, Series

LEAST_FLOOD_YEARS = 5
#: A return period of more than this many record lengths gets a warning.
EXTRAPOLATION = 3
_NONE = (math.nan, math.nan)


@dataclass(frozen=True)
class StatisticsOptions:
    """A year starts in `first_month`, and counts if at most `missing_share` of it is missing."""

    months: Sequence[int] = ()
    exceedances: Sequence[float] = (5, 50, 95)
    return_periods: Sequence[float] = (10, 100)
    distribution: str = "gumbel"
    first_month: int = 1
    missing_share: float = 0.1

    def __post_init__(self) -> None:
        require_choice("The flood distribution", self.distribution, FLOOD_DISTRIBUTIONS)
        if not all(month in range(1, 13) for month in (*self.months, self.first_month)):
            raise InputError("Months are numbers from 1 to 12.")
        if not all(0 < share < 100 and len(f"{share:g}") <= 5 for share in self.exceedances):
            raise InputError("A flow quantile is the percentage of time that it is exceeded, such as 95.")
        if not all(1 < period <= 10000 and len(f"{period:g}") <= 5 for period in self.return_periods):
            raise InputError("Return periods must be above 1 and at most 10000 years.")


def field_name(prefix: str, number: float) -> str:
    """
    >>> field_name("q", 97.5)
    'q97_5'
    """
    return f"{prefix}{number:g}".replace(".", "_")


def _mean(yearly: Sequence[float] | np.ndarray) -> tuple[float, float]:
    known = np.array([value for value in yearly if math.isfinite(value)])
    return (
        (known.mean(), known.std(ddof=1) / math.sqrt(len(known)) if len(known) > 1 else math.nan)
        if len(known)
        else _NONE
    )


def _pooled_mean(years: Sequence[np.ndarray]) -> tuple[float, float]:
    """The mean of all values. Days are not independent, so the error comes from the years' means."""
    known = [year[np.isfinite(year)] for year in years if np.isfinite(year).any()]
    return (np.concatenate(known).mean(), _mean([year.mean() for year in known])[1]) if known else _NONE


def _quantile(years: Sequence[np.ndarray], ordered: np.ndarray, below: float) -> tuple[float, float]:
    """The error of the share of time below the quantile, read back through the duration curve."""
    value = float(np.quantile(ordered, below))
    error = _mean([(year[np.isfinite(year)] <= value).mean() for year in years])[1]
    if not math.isfinite(error):
        return value, error
    low, high = np.clip([below - error, below + error], 0, 1)
    return value, float(np.diff(np.quantile(ordered, [low, high]))[0] * error / (high - low)) if error else 0.0


def _recession(days: np.ndarray) -> tuple[float, float]:
    """The median k of Q = Q₀·exp(-k·t), per day, over all falls of at least four days."""
    logs = np.log(np.where(days > 0, days, np.nan))
    edges = np.diff(np.concatenate([[0], np.diff(logs) < 0, [0]]))
    slopes = []
    for start, stop in zip(np.flatnonzero(edges > 0), np.flatnonzero(edges < 0)):
        if stop - start >= 4:
            time = np.arange(stop - start + 1) - (stop - start) / 2
            slopes.append(-float(time @ logs[start : stop + 1]) / float(time @ time))
    return (float(np.median(slopes)), 1.2533 * _mean(slopes)[1]) if slopes else _NONE


def _years(series: Series, first_month: int) -> list[tuple[slice, float]]:
    """Each hydrological year's columns, and how many steps it has when whole."""
    year = (series.times.astype("datetime64[M]").astype(np.int64) - first_month + 1) // 12
    numbers, starts = np.unique(year, return_index=True)
    edges = (12 * np.append(numbers, numbers[-1] + 1) + first_month - 1).astype("datetime64[M]").astype("datetime64[s]")
    lengths = np.maximum(np.round(np.diff(edges).astype(np.int64) / series.step_s), 1)
    return [(slice(a, b), float(length)) for a, b, length in zip(starts, np.append(starts[1:], len(year)), lengths)]


def flow_statistics(series: Series, options: StatisticsOptions | None = None) -> dict[str, np.ndarray]:
    """Columns by field name, a row per record; `name_se` is the standard error of `name`.

    They come from the years that count. A record without one still gets its mean, quantiles,
    frequency and recession, from all that it has.
    """
    options = options or StatisticsOptions()
    daily, flood = series.averaged(), gumbel_flood if options.distribution == "gumbel" else gev_flood
    spans, day_spans = _years(series, options.first_month), _years(daily, options.first_month)
    in_season = np.isin(series.times.astype("datetime64[M]").astype(np.int64) % 12 + 1, options.months)
    rows, counts = [], []
    for number, (record, days) in enumerate(zip(series.values, daily.values)):
        monitor.checkpoint(number / len(series.names))
        present = [np.isfinite(record[span]).sum() for span, _ in spans]
        whole = [
            k for k, (_, steps) in enumerate(spans) if present[k] >= max((1 - options.missing_share) * steps - 1e-9, 1)
        ]
        used = whole or [k for k, count in enumerate(present) if count]
        years = [record[spans[k][0]].astype(float) for k in used]
        ordered = np.sort(np.concatenate(years))[: sum(present[k] for k in used)]
        row = {"q_mean": _pooled_mean(years)}
        if options.months:
            row["q_season"] = _pooled_mean([year[in_season[spans[k][0]]] for k, year in zip(used, years)])
        row.update(
            {field_name("q", share): _quantile(years, ordered, 1 - share / 100) for share in options.exceedances}
        )
        has_days = daily.step_s == DAY_S and len(days) >= 7
        weekly = np.convolve(np.pad(days, 3, constant_values=np.nan), np.ones(7) / 7, "valid")
        row["mam7"] = _mean([np.fmin.reduce(weekly[day_spans[k][0]]) for k in whole if has_days])
        maxima = np.array([np.nanmax(year) for year in years[: len(whole)] if series.step_s <= DAY_S])
        row["maf"] = _mean(maxima)
        for period in options.return_periods:
            row[field_name("hq", period)] = flood(maxima, period) if len(maxima) >= LEAST_FLOOD_YEARS else _NONE
        change = np.diff(days, prepend=np.nan)
        rises = np.where(np.isfinite(change), change > 0, np.nan)
        row["freq"] = _pooled_mean([rises[day_spans[k][0]] for k in used]) if has_days else _NONE
        row["recess"] = _recession(days) if has_days else _NONE
        rows.append(row)
        counts.append(len(whole))
    _warn_of_short_records(series, np.array(counts), options)
    columns = {"n_years": np.array(counts)}
    for name in rows[0]:
        columns[name], columns[name.replace("q_season", "q_seas") + "_se"] = np.array(
            [row[name] for row in rows], float
        ).T
    return columns


def _warn_of_short_records(series: Series, years: np.ndarray, options: StatisticsOptions) -> None:
    names = np.array(series.names, object)
    if series.step_s > DAY_S:
        monitor.warn("Low flows, floods, frequency and recession need a step of a day or less, so they are left empty.")
    if (years == 0).any():
        monitor.warn(
            "{0}: no year is complete enough, so the statistics may miss a season. Check the first month of the year.",
            listing(names[years == 0]),
        )
    if options.return_periods and (years < LEAST_FLOOD_YEARS).any():
        monitor.warn(
            "{0}: the record is too short for a return period, with fewer than {1} complete years, so floods are "
            "left empty.",
            listing(names[years < LEAST_FLOOD_YEARS]),
            LEAST_FLOOD_YEARS,
        )
    for period in options.return_periods:
        short = (years >= LEAST_FLOOD_YEARS) & (period > EXTRAPOLATION * years)
        if short.any():
            monitor.warn(
                "{0}: the record is short for a return period of {1:g} years. Use the flood with its standard error.",
                listing(names[short]),
                period,
            )
