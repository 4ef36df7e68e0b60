"""The intervals of duration curves and low flows at left-out gauges, and what spot gaugings there are worth."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from real_sets import RealSets
from riverkrige import core
from riverkrige.core import monitor
from riverkrige.core.series.left_out import Intervals, LeftOut
from riverkrige.core.series.measures import Measures
from riverkrige.core.series.scores import hydrograph_scores
from riverkrige.core.series.spot_gaugings import Gaugings
from tables import row, table

SHOWN = ("q_mean", "q5", "q95", "q7_10", "q_aug")
GROUPS = 5


def outcomes(records: core.Records, counts: tuple[int, ...], groups: int = GROUPS) -> dict[int, np.ndarray]:
    """By the number of gaugings, a row per gauge: its NSE, the coverage of its steps, and for each of `SHOWN` the
    observed value, the estimate and its bounds. So many fifths of the gauges are left out of all, in turn.
    """
    rng, count = np.random.default_rng(1), len(records.series.names)
    measures, found = Measures(records.series, (5, 95)), {gaugings: [] for gaugings in counts}
    shown = [measures.names.index(name) for name in SHOWN]
    for group in (np.arange(count) % GROUPS == np.arange(GROUPS)[:, None])[:groups]:
        others = records.take(np.flatnonzero(~group))
        kriging = core.SeriesKriging(core.fit_series_model(others), others)
        left_out = LeftOut(kriging)
        intervals = Intervals(left_out, measures, 0.9)
        for observed, ungauged in zip(records.series.values[group], kriging.predict(records.sites.take(group), 0.9)):
            known = np.isfinite(observed)
            days = rng.permutation(np.flatnonzero(known))[: max(counts)]
            flows = observed[days] * np.exp(0.05 * rng.standard_normal(len(days)))
            for number in counts:
                gaugings = Gaugings(days[:number], flows[:number]) if number else None
                estimate = ungauged if gaugings is None else left_out.error_model.corrected(ungauged, gaugings)
                inside = np.mean(((estimate.lower <= observed) & (observed <= estimate.upper))[known])
                same_days = replace(estimate, values=estimate.values + 0 * observed)
                statistics = np.array([measures.of(observed), *intervals.of(same_days, gaugings)])[:, shown]
                found[number].append([hydrograph_scores(observed, estimate.values)["nse"], inside, *statistics.ravel()])
    return {number: np.array(rows) for number, rows in found.items()}


def report(real: RealSets) -> None:
    """Gaugings are on random days, with an error of 5 %."""
    titles = ("Set", "Gaugings", "Median NSE", "Steps covered", "Width for `q95`", *(f"`{name}`" for name in SHOWN))
    table("Median error of each statistic, and the share inside its 90 % interval", *titles)
    for name, job, groups in (("Tyrol", real.tyrol, GROUPS), ("swiss", real.swiss, 2), ("usa", real.usa, 1)):
        with monitor.muted():
            by_count = outcomes(real.records(job), (0, 1, 3, 10), groups)
        for number, found in by_count.items():
            observed, values, lower, upper = found[:, 2:].reshape(len(found), 4, -1).transpose(1, 2, 0)
            flowing = np.where(observed > 0, observed, np.nan)
            errors, widths = np.nanmedian(np.abs(values / flowing - 1), axis=1), (upper - lower) / flowing
            covered = ((lower <= observed) & (observed <= upper)).sum(axis=1) / np.isfinite(observed).sum(axis=1)
            cells = (f"{error:.0%} ({share:.0%})" for error, share in zip(errors, covered))
            width = f"{np.nanmedian(widths[SHOWN.index('q95')]):.0%}"
            row(name, number, float(np.nanmedian(found[:, 0])), f"{found[:, 1].mean():.0%}", width, *cells)
