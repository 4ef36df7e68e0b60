"""Leave-one-out cross-validation of hydrographs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from .. import monitor
from ..arrays import Floats, Integers
from ..engine import map_parallel, thread_count
from ..kriging.topkriging import TopKriging
from ..translation import listing
from .fitting import FIT_STEPS, mean_semivariances, refitted
from .gauged import Records
from .hydrographs import Hydrograph, SeriesKriging
from .model import SeriesModel
from .scores import hydrograph_scores, mean_of, peak_ratio
from .shapes import roughness_of

#: Above this many gauges, the variogram is refitted for ten groups and not for each gauge.
ONE_BY_ONE_UP_TO = 100


def leave_each_out(
    model: SeriesModel, records: Records, refit: bool = True, level: float | None = None
) -> Iterator[Hydrograph]:
    """Each gauge in turn, from the other records alone. With `refit`, the variogram has not seen it either."""
    count, kriging = len(records.series.names), SeriesKriging(model, records)
    folds = _refitted_folds(model, records) if refit and count > 3 else [(np.arange(count), model)]
    for rows, fold_model in folds:
        of_fold = kriging if fold_model is model else kriging.refitted(fold_model)
        for row, estimate in zip(rows, of_fold.leave_out(rows, level)):
            monitor.checkpoint(row / count)
            yield estimate


def _refitted_folds(model: SeriesModel, records: Records) -> Iterator[tuple[Integers, SeriesModel]]:
    """Some gauges, and the model fitted without them."""
    gauges = records.sites.catchments
    with monitor.muted():
        long_term = None if model.long_term is None else model.long_term.of_gauges(records)
        means = None if long_term is None else np.array(long_term.means)
        sample = records.excerpt(FIT_STEPS).modelled(model.spatial.transform, means)
        semivariances = mean_semivariances(gauges, sample)
    everyone = np.arange(len(gauges))

    def without(rows: Integers) -> SeriesModel:
        others = np.setdiff1d(everyone, rows)
        other_gauges, among_others = gauges.take(others), semivariances[np.ix_(others, others)]
        without_them = refitted(model, other_gauges, sample[others], among_others)
        if long_term is None or means is None:
            return without_them
        roughness = np.array(long_term.roughness)
        roughness[others] = roughness_of(other_gauges, without_them.spatial, among_others)
        of_means = TopKriging(value_kind=records.value_kind).fit(other_gauges, means[others]).model
        return replace(without_them, long_term=replace(long_term, model=of_means, roughness=tuple(roughness.tolist())))

    folds = np.array_split(everyone, len(gauges) if len(gauges) <= ONE_BY_ONE_UP_TO else 10)
    for start in range(0, len(folds), thread_count()):
        some = folds[start : start + thread_count()]
        with monitor.muted():
            models = map_parallel(without, some)
        yield from zip(some, models)


def gauge_scores(records: Records, row: int, estimate: Hydrograph) -> dict[str, float]:
    """The `hydrograph_scores` of gauge `row`, and with the suffix '_d' those of daily means.

    'volume' and 'peak' are the ratios of the water and of the annual maxima, estimated over observed.
    If the estimate has bounds, 'coverage' is the share of observed steps inside them.
    """
    observed = records.series.values[row]
    scores = hydrograph_scores(observed, estimate.values)
    pair = replace(records.series, values=np.array([observed, estimate.values]), names=("observed", "estimated"))
    daily = pair.averaged()
    daily_scores = scores if daily is pair else hydrograph_scores(daily.values[0], daily.values[1])
    scores |= {f"{name}_d": score for name, score in daily_scores.items()}
    scores |= {"volume": 1 + scores["bias"] / 100, "peak": peak_ratio(records.series.times, observed, estimate.values)}
    if estimate.lower is not None:
        known = np.isfinite(observed) & np.isfinite(estimate.values)
        inside = (observed >= estimate.lower) & (observed <= estimate.upper)
        scores["coverage"] = float(inside[known].mean()) if known.any() else np.nan
    return scores


def check_scores(names: Sequence[str], scores: Mapping[str, Floats], level: float) -> None:
    """Warn of gauges that the others cannot tell, and of intervals that cover 7 points less than their `level`."""
    poor = np.flatnonzero(scores["nse"] < 0).tolist()
    if poor:
        monitor.warn(
            "These gauges are estimated worse than by their own mean: {0}. Check them for errors, dams or diversions.",
            listing(names[row] for row in poor),
        )
    coverage = mean_of(scores["coverage"])
    if coverage < level - 0.07:
        monitor.warn(
            "Over all gauges the {0:.0%} interval holds only {1:.0%} of the values, so it is too narrow here.",
            level,
            coverage,
        )
