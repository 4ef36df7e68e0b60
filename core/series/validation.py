"""Leave-one-out cross-validation of hydrographs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from .. import monitor
from ..translation import listing
from .fitting import FIT_STEPS, mean_semivariances, refitted
from .hydrographs import Hydrograph, Records, SeriesKriging
from .model import SeriesModel
from .scores import hydrograph_scores, mean_of

#: Above this many gauges, the variogram is refitted for ten groups and not for each gauge.
ONE_BY_ONE_UP_TO = 100


def leave_each_out(
    model: SeriesModel, records: Records, refit: bool = True, level: float | None = None
) -> Iterator[Hydrograph]:
    """Each gauge in turn, from the other records alone. With `refit`, the variogram has not seen it either."""
    gauges, count = records.sites.catchments, len(records.series.names)
    modelled = records.modelled(model.spatial.transform)
    refit = refit and count > 3
    groups = np.array_split(np.arange(count), 1 if not refit else count if count <= ONE_BY_ONE_UP_TO else 10)
    if refit:
        sample = records.excerpt(FIT_STEPS).modelled(model.spatial.transform)
        with monitor.muted():
            semivariances = mean_semivariances(gauges, sample)
    for group in groups:
        held = model
        if refit:
            others = np.setdiff1d(np.arange(count), group)
            with monitor.muted():
                held = refitted(model, gauges.take(others), sample[others], semivariances[np.ix_(others, others)])
        for row, estimate in zip(group, SeriesKriging(held, records, modelled).leave_out(group, level)):
            monitor.checkpoint(row / count)
            yield estimate


def gauge_scores(records: Records, row: int, estimate: Hydrograph) -> dict[str, float]:
    """One gauge's scores at the record's step, and with the suffix '_d' for daily means."""
    observed = records.series.values[row]
    pair = replace(records.series, values=np.array([observed, estimate.values]), names=("observed", "estimated"))
    scores, daily = hydrograph_scores(observed, estimate.values), pair.averaged()
    scores.update(
        {name + "_d": score for name, score in (scores if daily is pair else hydrograph_scores(*daily.values)).items()}
    )
    if estimate.lower is not None:
        known = np.isfinite(observed) & np.isfinite(estimate.values)
        inside = (observed >= estimate.lower) & (observed <= estimate.upper)
        scores["coverage"] = float(inside[known].mean()) if known.any() else np.nan
    return scores


def check_scores(names: Sequence[str], scores: Mapping[str, np.ndarray], level: float) -> None:
    """Warn of gauges that the others cannot tell, and of intervals that are too narrow."""
    poor = np.flatnonzero(scores["nse"] < 0).tolist()
    if len(poor):
        monitor.warn(
            "These gauges are estimated worse than by their own mean: {0}. Check them for errors, dams or diversions.",
            listing(names[row] for row in poor),
        )
    if mean_of(scores["coverage"]) < level - 0.07:
        monitor.warn(
            "Over all gauges the {0:.0%} interval holds only {1:.0%} of the values, so it is too narrow here.",
            level,
            mean_of(scores["coverage"]),
        )
