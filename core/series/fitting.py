"""Fitting a hydrograph model, and choosing its transform, variant and routing by cross-validation."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace

import numpy as np

from .. import monitor
from ..choices import ROUTINGS, TRANSFORMS, VARIANTS
from ..errors import InputError, require_choice
from ..spacetime.fitting import fit_cross_variograms
from ..spacetime.models import SpaceTimeModel
from ..spacetime.sample import pair_sums
from ..support.averages import Averaging
from ..support.catchments import Catchments
from ..translation import listing
from ..variogram.likelihood import as_covariance
from ..variogram.model import Model
from ..variogram.regularisation import GaugePairs
from ..variogram.reml import Block, Response, maximise, split_into_blocks
from ..variogram.search_space import SearchSpace
from ..variogram.transforms import Transform
from .hydrographs import Records, SeriesKriging
from .model import SeriesModel, checked_offsets
from .routing import Routing, estimate_routing
from .scores import hydrograph_scores, median_of

#: Fitting and choosing look at no more steps and gauges than these.
FIT_STEPS, CHOICE_GAUGES = 16_000, 40
#: A more elaborate choice must raise the median NSE by this much.
LEAST_GAIN = 0.003
_LEAST_OVERLAP = 10


@dataclass(frozen=True)
class SeriesSettings:
    """What is 'auto' or 0 is found from the data. `local_share` is of the temporal variance.

    `given` holds a velocity and a lag that are known; `spacetime` a point variogram of untransformed
    specific flows.
    """

    transform: str = "auto"
    variant: str = "auto"
    routing: str = "auto"
    given: Routing = field(default_factory=Routing)
    neighbours: int = 0
    weight_limit: float | None = None
    offsets: Sequence[float] = ()
    local_share: float = 0.0
    spacetime: SpaceTimeModel | None = None


def mean_semivariances(gauges: Catchments, modelled: np.ndarray) -> np.ndarray:
    """Half the mean squared difference of each pair of records. Pairs that never overlap get that of like pairs."""
    squares, counts = (sums[0] for sums in pair_sums(modelled, np.array([0])))
    known = (counts >= min(_LEAST_OVERLAP, modelled.shape[1])) & ~np.eye(len(counts), dtype=bool)
    if not known.any():
        raise InputError(
            "The records never overlap in time, so nothing tells how alike the gauges are. "
            "Use gauges with a common period."
        )
    alone = ~known.any(axis=1)
    if alone.any():
        monitor.warn(
            "These records overlap with no other: {0}.", listing(gauges.names[i] for i in np.flatnonzero(alone))
        )
    result = np.maximum(squares, 0) / np.maximum(2 * counts, 1)
    apart = np.linalg.norm(gauges.centroids - gauges.centroids[:, None], axis=2)
    order = np.argsort(apart[known])
    groups = np.array_split(order, min(10, len(order)))
    guess = np.interp(apart, [apart[known][g].mean() for g in groups], [result[known][g].mean() for g in groups])
    return np.where(known, result, guess) * (1 - np.eye(len(counts)))


def fit_spatial(gauges: Catchments, semivariances: np.ndarray, transform: Transform) -> Model:
    """REML with every time step as a replicate: the likelihood needs only the mean semivariances."""
    if not semivariances.max() > 0:
        raise InputError("All gauges have the same specific flow at all times, so the uncertainty cannot be estimated.")
    groups = split_into_blocks(gauges.centroids, 128)
    columns = np.zeros((len(gauges), max(map(len, groups))))
    for group in groups:
        strengths, vectors = np.linalg.eigh(as_covariance(semivariances[np.ix_(group, group)]))
        columns[group, : len(group)] = vectors * np.sqrt(np.maximum(strengths, 0))
    blocks = [
        Block(g, GaugePairs.of(gauges.take(g), Averaging()), np.full((len(g), 1), len(g) ** -0.5)) for g in groups
    ]
    best = maximise(
        blocks, SearchSpace.of("stable", gauges), [Response(columns)], tolerance=2e-5 * len(gauges)
    ).members[0]
    return Model(best.variogram, best.error_variance, transform)


def refitted(model: SeriesModel, gauges: Catchments, modelled: np.ndarray, semivariances: np.ndarray) -> SeriesModel:
    """The same choices, with the variograms fitted to other gauges."""
    model = replace(model, spatial=fit_spatial(gauges, semivariances, model.spatial.transform))
    return (
        model
        if model.spacetime is None
        else replace(model, spacetime=fit_cross_variograms(gauges, modelled, model.step_s / 3600))
    )


class _Chooser:
    """Scores candidate models on an excerpt, and remembers the scores."""

    def __init__(self, records: Records) -> None:
        self.records = records
        by_size = np.argsort(records.sites.catchments.area_m2, kind="stable")
        self.rows = by_size[np.unique(np.linspace(0, len(by_size) - 1, CHOICE_GAUGES).astype(np.int64))]
        self.scores: dict[str, float] = {}

    def score(self, model: SeriesModel) -> float:
        if model.summary() not in self.scores:
            with monitor.muted():
                estimates = SeriesKriging(model, self.records).leave_out(self.rows)
                each = [
                    hydrograph_scores(self.records.series.values[row], one.values)["nse"]
                    for row, one in zip(self.rows, estimates)
                ]
            self.scores[model.summary()] = median_of(np.array(each))
        return float(np.nan_to_num(self.scores[model.summary()], nan=-1e9))

    def best(self, candidates: Sequence[SeriesModel]) -> SeriesModel:
        """The first candidate, unless a later one is clearly better."""
        best = candidates[0]
        for candidate in candidates[1:]:
            if self.score(best) + LEAST_GAIN < self.score(candidate):
                best = candidate
        return best


def _options(choice: str, choices: Sequence[str]) -> Sequence[str]:
    return choices[1:] if choice == "auto" else [choice]


def fit_series_model(records: Records, settings: SeriesSettings | None = None) -> SeriesModel:
    """Choose the transform, then the routing, then the variant, each by the median leave-one-out NSE."""
    settings = settings or SeriesSettings()
    for name, value, choices in (
        ("The transform", settings.transform, TRANSFORMS),
        ("The variant", settings.variant, VARIANTS),
        ("The routing", settings.routing, ROUTINGS),
    ):
        require_choice(name, value, choices)
    if settings.spacetime is not None and (settings.transform not in ("auto", "none") or records.simulated is not None):
        raise InputError(
            "A space-time variogram describes untransformed flows. Set the transform to 'none', and give no simulation."
        )
    sample, gauges, step_hours = records.excerpt(FIT_STEPS), records.sites.catchments, records.series.step_s / 3600
    if len(gauges) < 3:
        raise InputError(
            "Fitting needs at least 3 gauges with a series, not {0}. Add gauges, or give a model file.", len(gauges)
        )
    chooser = _Chooser(sample)
    typical = median_of(
        np.array([np.nanmean(record) / factor for record, factor in zip(records.series.values, records.factors)])
    )
    # The logarithm is shifted, so that rivers may run dry.
    transforms = {
        "sqrt": Transform(0.5),
        "log": Transform(0.0, 0.01 * typical or 1e-9),
        "none": Transform(1.0, floor=True),
    }
    names = (
        ["none"]
        if settings.spacetime is not None
        else list(transforms)
        if settings.transform == "auto"
        else [settings.transform]
    )
    candidates = []
    for number, name in enumerate(names):
        with monitor.span(0.2 * number, 0.2 * number + 0.2), monitor.muted() if number else nullcontext():
            modelled = sample.modelled(transforms[name])
            spatial = fit_spatial(gauges, mean_semivariances(gauges, modelled), transforms[name])
        local = settings.local_share * _temporal_variance(modelled)
        spatial = replace(spatial, error_variance=local or spatial.error_variance)
        limit, residuals = settings.weight_limit, records.simulated is not None
        candidates.append(
            SeriesModel(
                spatial,
                records.series.step_s,
                neighbours=settings.neighbours or 20,
                weight_limit=limit,
                residuals=residuals,
            )
        )
    model = chooser.best(candidates)
    monitor.checkpoint(0.7)
    if settings.routing != "none":
        flows = np.sqrt(sample.series.values)
        found = estimate_routing(records.sites, sample.distances_m, flows, step_hours, settings.given)
        model = chooser.best(
            [replace(model, routing=replace(found, kind=kind)) for kind in _options(settings.routing, ROUTINGS)]
        )
    monitor.checkpoint(0.8)
    if settings.variant != "spatial":
        modelled = sample.modelled(model.spatial.transform)
        joint = replace(
            model,
            spacetime=settings.spacetime or fit_cross_variograms(gauges, modelled, step_hours),
            offsets=checked_offsets(settings.offsets or ((-5, -2, 2, 5) if step_hours < 12 else (-2, -1, 1, 2))),
            neighbours=settings.neighbours or 5,
            local_variance=(settings.local_share or 0.01) * _temporal_variance(modelled),
        )
        model = chooser.best(
            [
                model if name == "spatial" else replace(joint, variant=name)
                for name in _options(settings.variant, VARIANTS)
            ]
        )
    for summary, score in chooser.scores.items():
        monitor.info("Median leave-one-out NSE {0:.3f} with {1}.", score, summary)
    monitor.info("Using {0}.", model.summary())
    tried = {summary: round(score, 4) for summary, score in chooser.scores.items() if np.isfinite(score)}
    return replace(
        model,
        about={
            "gauges": len(gauges),
            "steps": len(records.series.times),
            "unit": records.series.unit,
            "median_nse": tried,
        },
    )


def _temporal_variance(modelled: np.ndarray) -> float:
    return float(np.mean([np.nanvar(record) for record in modelled if np.isfinite(record).any()]))
