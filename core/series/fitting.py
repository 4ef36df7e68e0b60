"""Fitting a hydrograph model, and choosing its transform, variant and routing by cross-validation."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from .. import monitor
from ..arrays import Floats
from ..choices import ROUTINGS, TRANSFORMS, VARIANTS
from ..errors import InputError, require_choice
from ..kriging.topkriging import FittedTopKriging, TopKriging
from ..spacetime.fitting import fit_cross_variograms
from ..spacetime.models import SpaceTimeModel
from ..spacetime.sample import pair_sums
from ..support.averages import Averaging
from ..support.catchments import Catchments
from ..variogram.likelihood import Response, as_covariance
from ..variogram.model import Model
from ..variogram.regularisation import GaugePairs
from ..variogram.reml import split_into_blocks
from ..variogram.reml_search import Block, maximise
from ..variogram.search_space import SearchSpace
from ..variogram.transforms import Transform
from .gauged import Records
from .hydrographs import SeriesKriging
from .model import SeriesModel, checked_offsets
from .routing import Routing, estimate_routing
from .scores import hydrograph_scores, median_of
from .shapes import LongTerm, as_shapes, mean_flows, roughness_of

#: Fitting and choosing look at no more steps and gauges than these.
FIT_STEPS = 16_000
CHOICE_GAUGES = 40
#: A more elaborate choice must raise the median NSE by this much.
LEAST_GAIN = 0.003
_LEAST_OVERLAP = 10
_BLOCK_GAUGES = 128


@dataclass(frozen=True)
class SeriesSettings:
    """What is 'auto', 0 or empty is found from the data, or has a usual value.

    given: a velocity and a lag that are known.
    offsets: the steps around each time that the space-time variants use.
    local_share: each gauge's error variance, as a share of the variance in time.
    spacetime: a point variogram of untransformed specific flows, for the space-time variants.
    by_shape: whether shapes and mean flows are kriged apart. Untransformed flows and a simulation's errors never are.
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
    by_shape: bool = True


def mean_semivariances(gauges: Catchments, modelled: Floats) -> Floats:
    """Σₜ (zᵢ − zⱼ)² / 2n for each pair of records, over the n steps that both have, as gauges by gauges.

    A pair with fewer than ten such steps gets the semivariance of other pairs that lie as far apart.

    modelled: z, with a row per gauge and a column per step.
    """
    sums = pair_sums(modelled, np.array([0]))
    squares, counts = sums.squares[0], sums.counts[0]
    off_diagonal = ~np.eye(len(gauges), dtype=bool)
    known = (counts >= min(_LEAST_OVERLAP, modelled.shape[1])) & off_diagonal
    if not known.any():
        raise InputError(
            "The records never overlap in time, so nothing tells how alike the gauges are. "
            "Use gauges with a common period."
        )
    alone = ~known.any(axis=1)
    if alone.any():
        monitor.warn("These records overlap with no other: {0}.", gauges.listed(alone))
    semivariances = np.maximum(squares, 0) / np.maximum(2 * counts, 1)
    distances_m = np.linalg.norm(gauges.centroids - gauges.centroids[:, None], axis=2)
    tenths = np.array_split(np.argsort(distances_m[known]), min(10, known.sum()))
    by_distance = np.interp(
        distances_m,
        [distances_m[known][tenth].mean() for tenth in tenths],
        [semivariances[known][tenth].mean() for tenth in tenths],
    )
    return np.where(known, semivariances, by_distance) * off_diagonal


def fit_spatial(gauges: Catchments, semivariances: Floats, transform: Transform) -> Model:
    """REML with every time step as a replicate.

    Their joint likelihood needs only the steps' mean covariance, which the `mean_semivariances` give.
    So its square root V·√Λ stands in for the replicates, with its eigenvectors V and eigenvalues Λ.
    """
    if not semivariances.max() > 0:
        raise InputError("All gauges have the same specific flow at all times, so the uncertainty cannot be estimated.")
    groups = split_into_blocks(gauges.centroids, _BLOCK_GAUGES)
    replicates, blocks = np.zeros((len(gauges), max(map(len, groups)))), []
    for group in groups:
        eigenvalues, eigenvectors = np.linalg.eigh(as_covariance(semivariances[np.ix_(group, group)]))
        replicates[group, : len(group)] = eigenvectors * np.sqrt(np.maximum(eigenvalues, 0))
        constant = np.full((len(group), 1), len(group) ** -0.5)
        blocks.append(Block(group, GaugePairs.of(gauges.take(group), Averaging()), constant))
    fit = maximise(blocks, SearchSpace.of("stable", gauges), [Response(replicates)], tolerance=2e-5 * len(gauges))
    return Model(fit.members[0].variogram, fit.members[0].error_variance, transform)


def refitted(model: SeriesModel, gauges: Catchments, modelled: Floats, semivariances: Floats) -> SeriesModel:
    """The same choices, with the variograms fitted to other gauges, their records and their `mean_semivariances`."""
    model = replace(model, spatial=fit_spatial(gauges, semivariances, model.spatial.transform))
    if model.spacetime is None:
        return model
    return replace(model, spacetime=fit_cross_variograms(gauges, modelled, model.step_s / 3600))


def fit_series_model(records: Records, settings: SeriesSettings | None = None) -> SeriesModel:
    """Choose the transform, then the routing, then the variant, each by the median leave-one-out NSE.

    Shapes are kriged by their square roots, which keep peaks and volume best, unless another transform is asked for.

    >>> from riverkrige.core import Series, example_basin
    >>> basin = example_basin(gauges=8)
    >>> one_year = Series(basin.days[:365], basin.discharge[:, :365], tuple(basin.gauge_ids))
    >>> records = Records.of(basin.gauges, one_year)
    >>> model = fit_series_model(records, SeriesSettings(variant="spatial"))
    >>> next(SeriesKriging(model, records).predict(basin.targets[:1])).values.shape
    (365,)
    """
    settings = settings or SeriesSettings()
    _check(settings, records)
    sample = records.excerpt(FIT_STEPS)
    with monitor.span(0.0, 0.2):
        mean_kriging = _mean_kriging(records, settings)
    mean_ratios = np.ones(len(records.series.names))
    if mean_kriging is not None:
        means = mean_kriging.training.observations.values
        sample, mean_ratios = as_shapes(sample, means), mean_kriging.leave_one_out().value / means
        settings = replace(settings, transform="sqrt") if settings.transform == "auto" else settings
    chooser, candidates = _Chooser(sample, mean_ratios), []
    for number, transform in enumerate(_candidate_transforms(records if mean_kriging is None else sample, settings)):
        warnings = monitor.muted() if number else nullcontext()  # each transform would give the same ones
        with monitor.span(0.2 + 0.15 * number, 0.35 + 0.15 * number), warnings:
            candidates.append(_spatial_model(sample, transform, settings, records.series.step_s))
    model = chooser.best(candidates)
    monitor.checkpoint(0.7)
    if settings.routing != "none":
        model = chooser.best(_routed_models(model, sample, settings))
    monitor.checkpoint(0.8)
    if settings.variant != "spatial":
        model = chooser.best(_variants(model, sample, settings))

    for summary, score in chooser.scores.items():
        monitor.info("Median leave-one-out NSE {0:.3f} with {1}.", score, summary)
    monitor.info("Using {0}.", model.summary())
    about = {
        "gauges": len(records.series.names),
        "steps": len(records.series.times),
        "unit": records.series.unit,
        "median_nse": {summary: round(score, 4) for summary, score in chooser.scores.items() if np.isfinite(score)},
    }
    if mean_kriging is None:
        return replace(model, about=about)
    gauges = records.sites.catchments
    with monitor.muted():
        semivariances = mean_semivariances(gauges, sample.modelled(model.spatial.transform))
    roughness = tuple(roughness_of(gauges, model.spatial, semivariances).tolist())
    long_term = replace(LongTerm.of(records, mean_kriging.model, means), roughness=roughness)
    return replace(model, about=about, long_term=long_term, widening=chooser.widening(model))


def _mean_kriging(records: Records, settings: SeriesSettings) -> FittedTopKriging | None:
    """Of the gauges' mean flows; None if the flows themselves are kriged, or if the means give no model."""
    is_classical = settings.transform == "none" or settings.spacetime is not None or records.simulated is not None
    if is_classical or not settings.by_shape:
        return None
    means = mean_flows(records)
    specific = means / records.factors
    shapes = as_shapes(records.excerpt(FIT_STEPS), means).series.values
    are_alike = not np.fmax.reduce(np.fmax.reduce(shapes) - np.fmin.reduce(shapes)) > 1e-6
    if are_alike or np.ptp(specific) <= 1e-6 * specific.max():
        return None
    return TopKriging(value_kind=records.value_kind).fit(records.sites.catchments, means)


def _check(settings: SeriesSettings, records: Records) -> None:
    require_choice("The transform", settings.transform, TRANSFORMS)
    require_choice("The variant", settings.variant, VARIANTS)
    require_choice("The routing", settings.routing, ROUTINGS)
    if settings.spacetime is not None and (settings.transform not in ("auto", "none") or records.simulated is not None):
        raise InputError(
            "A space-time variogram describes untransformed flows. Set the transform to 'none', and give no simulation."
        )
    count = len(records.series.names)
    if count < 3:
        raise InputError(
            "Fitting needs at least 3 gauges with a series, not {0}. Add gauges, or give a model file.", count
        )


def _candidate_transforms(records: Records, settings: SeriesSettings) -> list[Transform]:
    """The logarithm is shifted by 1 % of the median specific flow, so that rivers may run dry."""
    typical = median_of(records.series.means / records.factors)
    transforms = {
        "sqrt": Transform(0.5),
        "log": Transform(0.0, offset=0.01 * typical or 1e-9),
        "none": Transform(1.0, floor=True),
    }
    name = settings.transform if settings.spacetime is None else "none"
    return list(transforms.values()) if name == "auto" else [transforms[name]]


def _spatial_model(sample: Records, transform: Transform, settings: SeriesSettings, step_s: float) -> SeriesModel:
    gauges, modelled = sample.sites.catchments, sample.modelled(transform)
    spatial = fit_spatial(gauges, mean_semivariances(gauges, modelled), transform)
    stated_error = settings.local_share * _temporal_variance(modelled)
    return SeriesModel(
        spatial=replace(spatial, error_variance=stated_error or spatial.error_variance),
        step_s=step_s,
        neighbours=settings.neighbours or 20,
        weight_limit=settings.weight_limit,
        residuals=sample.simulated is not None,
    )


def _routed_models(model: SeriesModel, sample: Records, settings: SeriesSettings) -> list[SeriesModel]:
    """Lags are read from square roots, so that one flood does not decide them."""
    roots = np.sqrt(sample.series.values)
    routing = estimate_routing(sample.sites, sample.distances_m, roots, model.step_s / 3600, settings.given)
    return [replace(model, routing=replace(routing, kind=kind)) for kind in _to_try(settings.routing, ROUTINGS)]


def _variants(model: SeriesModel, sample: Records, settings: SeriesSettings) -> list[SeriesModel]:
    """The thesis's space-time variants use 5 gauges at 5 steps, and a local variance of 1 %."""
    modelled, step_hours = sample.modelled(model.spatial.transform), model.step_s / 3600
    usual_offsets = (-5, -2, 2, 5) if step_hours < 12 else (-2, -1, 1, 2)
    in_space_and_time = replace(
        model,
        spacetime=settings.spacetime or fit_cross_variograms(sample.sites.catchments, modelled, step_hours),
        offsets=checked_offsets(settings.offsets or usual_offsets),
        neighbours=settings.neighbours or 5,
        local_variance=(settings.local_share or 0.01) * _temporal_variance(modelled),
    )
    return [
        model if variant == "spatial" else replace(in_space_and_time, variant=variant)
        for variant in _to_try(settings.variant, VARIANTS)
    ]


def _to_try(choice: str, choices: Sequence[str]) -> list[str]:
    return [option for option in choices if option != "auto"] if choice == "auto" else [choice]


def _temporal_variance(modelled: Floats) -> float:
    """The mean over the records (rows) of each one's variance in time."""
    return float(np.mean([np.nanvar(record) for record in modelled if np.isfinite(record).any()]))


class _Chooser:
    """Scores candidate models on gauges of all sizes, and remembers the scores by each model's summary.

    mean_ratios: if the records are shapes, each gauge's mean flow as the others tell it, over its own.
    """

    def __init__(self, records: Records, mean_ratios: Floats) -> None:
        self._records = records
        self._mean_ratios = mean_ratios
        self._rows = records.sites.catchments.spread_by_size(CHOICE_GAUGES)
        self.scores: dict[str, float] = {}

    def best(self, candidates: Sequence[SeriesModel]) -> SeriesModel:
        """The first candidate, unless a later one is clearly better."""
        best = candidates[0]
        for candidate in candidates[1:]:
            if self._score(best) + LEAST_GAIN < self._score(candidate):
                best = candidate
        return best

    def widening(self, model: SeriesModel) -> float:
        """By how much the 90 % intervals must be widened to hold nine in ten of the left-out steps; at least 1."""
        forward, excesses = model.spatial.transform.forward, []
        with monitor.muted():
            for row, estimate in zip(self._rows, SeriesKriging(model, self._records).leave_out(self._rows, 0.9)):
                centre, upper = forward(estimate.values), forward(cast(Floats, estimate.upper))
                excesses.append(np.abs(forward(self._records.series.values[row]) - centre) / (upper - centre + 1e-9))
        known = np.concatenate(excesses)[np.isfinite(np.concatenate(excesses))]
        return float(np.clip(np.quantile(known, 0.9), 1, 3)) if len(known) else 1.0

    def _score(self, model: SeriesModel) -> float:
        """The median NSE of left-out gauges."""
        if model.summary() not in self.scores:
            observed = self._records.series.values
            with monitor.muted():
                left_out = zip(self._rows, SeriesKriging(model, self._records).leave_out(self._rows))
                efficiencies = [
                    hydrograph_scores(observed[row], self._mean_ratios[row] * estimate.values)["nse"]
                    for row, estimate in left_out
                ]
            self.scores[model.summary()] = median_of(np.array(efficiencies))
        return float(np.nan_to_num(self.scores[model.summary()], nan=-1e9))
