"""From the gauges' annual maxima to every site's flood frequency curve."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from .. import limits, monitor
from ..arrays import Floats, Integers
from ..choices import REGIONAL_DISTRIBUTIONS
from ..columns import Table, named_columns, of_rows
from ..errors import InputError, require_choice
from ..kriging.at_site import AtSite, not_tiny
from ..kriging.describing import Describer
from ..kriging.estimates import Estimates
from ..kriging.observations import Observations
from ..kriging.topkriging import TopKriging
from ..records.annual_maxima import Concurrence
from ..records.distributions import DISTRIBUTIONS, SKEWNESS_RANGE, flowing
from ..records.statistics import LEAST_FLOOD_YEARS
from ..support.catchments import Catchments, CatchmentsLike
from ..variogram.properties import covariate_property
from .curves import FloodCurves
from .growth import Sample, simulated
from .pooling import Pool, Pooled, similarities
from .region import Region
from .years import fitted_correlations, nestedness, valid_correlations

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

#: A distribution is rejected beyond this Z, which is the level of 10 %.
CRITICAL_MISFIT = 1.64
#: The standard deviations of the true ln t, τ₃ and share of dry years that are expected in a region.
_USUAL_SPREADS = (0.12, 0.04, 0.1)
_REGIONS = 400
_WEIGHTS_AT_ONCE = 500_000


@dataclass(frozen=True)
class FloodFrequency:
    """distribution: 'gev', 'glo', 'lp3' or 'gumbel'. 'auto' is the GEV, or the best if that is rejected.
    kriging: the settings for the index flood, which is always modelled as the logarithm of a total.

    >>> from shapely.geometry import box
    >>> gauges = [box(x, 0, x + 4000, 4000) for x in range(0, 30000, 5000)]
    >>> maxima = np.random.default_rng(1).gumbel(10, 3, (6, 40))
    >>> floods = FloodFrequency().fit(gauges, maxima).predict([box(0, 4000, 4000, 8000)]).floods([100])
    >>> bool(floods.lower[0, 0] < 10 + 3 * 4.6 < floods.upper[0, 0])
    True
    """

    distribution: str = "auto"
    kriging: TopKriging = field(default_factory=TopKriging)

    def fit(self, gauges: CatchmentsLike, maxima: ArrayLike, covariates: Table | None = None) -> FittedFloods:
        """`maxima` are discharges, with a row per gauge, a column per year, and NaN for a year that does not count."""
        require_choice("The flood distribution", self.distribution, REGIONAL_DISTRIBUTIONS)
        catchments, values = Catchments.of(gauges), np.asarray(maxima, float)
        if values.ndim != 2 or len(values) != len(catchments) or (values < 0).any() or np.isinf(values).any():
            raise InputError("The annual maxima need a row for each gauge, and no value below 0.")
        rows = _usable_rows(catchments, values)
        observations = Observations.of(catchments, np.ones(len(values)), None, covariates).take(rows)
        values = values[rows][:, np.isfinite(values[rows]).any(axis=0)]
        nested = valid_correlations(nestedness(observations.gauges, observations.gauges))
        concurrence = Concurrence.of(values)
        correlations = fitted_correlations(observations.gauges, nested, concurrence)
        regions = {name: Region(values, correlations, DISTRIBUTIONS[name]) for name in REGIONAL_DISTRIBUTIONS[1:]}
        misfits = {}
        for number, (name, region) in enumerate(regions.items()):
            with monitor.span(0.1 * number, 0.1 * number + 0.1):
                misfits[name] = region.misfit()
        name = _best_fitting(misfits) if self.distribution == "auto" else self.distribution
        if abs(misfits[name]) > 2 * CRITICAL_MISFIT:
            monitor.warn(
                "The {0} distribution fits these gauges badly (Z = {1:.1f}), so rare floods may be further off than "
                "their intervals say. The report compares the distributions.",
                regions[name].distribution.title,
                misfits[name],
            )
        kriging = replace(self.kriging, transform="log", value_kind="total")
        with monitor.span(0.4, 1.0):
            return FittedFloods(kriging, observations, rows, regions[name], nested, misfits, concurrence.mean)


def _usable_rows(gauges: Catchments, maxima: Floats) -> Integers:
    """Those with enough floods, by rising area, so that the seeded simulations do not depend on their order."""
    is_short = np.isfinite(flowing(maxima, DISTRIBUTIONS["lp3"])).sum(axis=1) < LEAST_FLOOD_YEARS
    is_flat = ~is_short & (np.fmax.reduce(maxima, axis=1) == np.fmin.reduce(maxima, axis=1))
    if is_short.any():
        monitor.warn(
            "These gauges have fewer than {0} years with a flood that count, and are left out: {1}.",
            LEAST_FLOOD_YEARS,
            gauges.listed(is_short, 20),
        )
    if is_flat.any():
        monitor.warn("These gauges have the same flood in every year, and are left out: {0}.", gauges.listed(is_flat))
    rows = np.flatnonzero(~is_short & ~is_flat)
    if len(rows) < 3:
        raise InputError(
            "Regional floods need at least 3 gauges with {0} years each, not {1}. Check the first month of the year, "
            "and the share that may be missing.",
            LEAST_FLOOD_YEARS,
            len(rows),
        )
    limits.require_within(len(rows), limits.FLOOD_GAUGES, "gauges for floods", "Split the region.")
    return rows[np.lexsort((*gauges.centroids[rows].T, gauges.area_m2[rows]))]


def _best_fitting(misfits: dict[str, float]) -> str:
    """Gumbel's is never chosen: it is a GEV whose skewness is taken as certain."""
    if abs(misfits["gev"]) <= CRITICAL_MISFIT:
        return "gev"
    return min(("gev", "glo", "lp3"), key=lambda name: abs(misfits[name]))


class FittedFloods:
    """Sampling errors come from simulated regions with the same years, correlations and growth curves as this one.

    A site's estimates are weighted sums over the gauges, so its errors are the same sums of the gauges' simulated ones.
    To those is added what would remain with endless records.

    rows: the gauges that are used, among those that were given.
    misfits: Z of each distribution. mean_correlation: that of two gauges' annual maxima.
    index: the kriging of the index flood.
    """

    def __init__(
        self,
        kriging: TopKriging,
        observations: Observations,
        rows: Integers,
        region: Region,
        nested: Floats,
        misfits: dict[str, float],
        mean_correlation: float,
    ) -> None:
        self.rows, self.region, self.misfits, self.mean_correlation = rows, region, misfits, mean_correlation
        self.gauges, self.distribution = observations.gauges, region.distribution
        scales = (covariate_property(name, column, False) for name, column in sorted(observations.covariates.items()))
        self._describer = Describer([scale for scale in scales if scale is not None], observations)
        among = similarities(self.gauges, self.gauges, (self._describer.gauges.x,) * 2, nested)
        self._pools = _pools(region, among)
        log_scale, skewness, _ = (pool.at(among).values for pool in self._pools)
        with monitor.span(0.0, 0.5):
            log_index, self._errors = _index_and_errors(region, log_scale, np.clip(skewness, *SKEWNESS_RANGE))
        own_errors = self._errors[0] - self._errors[0].mean(axis=1, keepdims=True)  # what all share moves no weight
        self._own_variances = own_errors.var(axis=0) * len(rows) / (len(rows) - 1)
        index = np.exp(log_index)
        with monitor.span(0.5, 1.0):
            errors = index * np.sqrt(np.expm1(self._own_variances))
            self.index = kriging.fit_to(replace(observations, values=index, errors=errors))
        self._at_site = AtSite(self.index)

    @property
    def independent_years(self) -> float:
        """Of all records. Gauges that share their floods count as fewer: n / (1 + (n − 1)·ρ²), as for a variance."""
        return float(self.region.years.counts.sum() / (1 + (len(self.gauges) - 1) * self.mean_correlation**2))

    def predict(self, targets: CatchmentsLike, covariates: Table | None = None) -> FloodCurves:
        """The curve of each target, in the unit of the maxima."""
        return FloodCurves.joined([curves for curves, _ in self._in_chunks(targets, covariates)])

    def explain(self, targets: CatchmentsLike, covariates: Table | None = None) -> tuple[FloodCurves, Floats]:
        """The same, and the weight of each gauge (columns) in each target's index flood."""
        curves, weights = zip(*self._in_chunks(targets, covariates))
        return FloodCurves.joined(curves), np.vstack(weights)

    def _in_chunks(self, targets: CatchmentsLike, covariates: Table | None) -> Iterator[tuple[FloodCurves, Floats]]:
        sites = self.index.catchments_of(targets)
        columns = named_columns(covariates, sites.labels, self.index.model.covariates)
        step = max(16, _WEIGHTS_AT_ONCE // len(self.gauges))
        for start in range(0, len(sites), step):
            rows = slice(start, start + step)
            some, own_columns = sites.take(rows), of_rows(columns, rows)
            with monitor.span(start / len(sites), (start + len(some)) / len(sites)):
                index, weights = self._at_site.explain(some, own_columns)
            some = not_tiny(some, self.gauges)
            x = self._describer.traits(some, own_columns).x, self._describer.gauges.x
            with_gauges = similarities(some, self.gauges, x, nestedness(some, self.gauges))
            yield self._curves(index, weights, [pool.at(with_gauges) for pool in self._pools]), weights

    @cached_property
    def at_gauges(self) -> FloodCurves:
        """Each gauge's curve, from its own record and the region's."""
        return self.predict(self.gauges, self.index.training.observations.covariates)

    @cached_property
    def left_out(self) -> FloodCurves:
        """Each gauge's curve from the others, with the parameters held."""
        index = self.index.leave_one_out()
        own_part = np.sqrt(np.maximum(index.scale**2 - self._own_variances, 0))
        precisions = np.array([system.precision / np.diag(system.precision)[:, None] for system in self.index.systems])
        weights = np.eye(len(self.gauges)) - np.tensordot(self.index.shares, precisions, 1)
        return self._curves(replace(index, scale=own_part), weights, [pool.left_out() for pool in self._pools])

    def _curves(self, index: Estimates, index_weights: Floats, pooled: list[Pooled]) -> FloodCurves:
        weights = [index_weights, *(ratio.weights for ratio in pooled)]
        errors = np.stack([of_part @ by_gauge.T for of_part, by_gauge in zip(weights, self._errors)], axis=1)
        sampling = errors @ np.swapaxes(errors, 1, 2) / _REGIONS
        of_index = np.maximum(index.scale**2 - index_weights**2 @ self._own_variances, 0)
        remaining = np.column_stack([of_index, *(ratio.variances for ratio in pooled)])
        covariance = sampling + remaining[:, :, None] * np.eye(4)
        return FloodCurves(
            location=index.location,
            scale=np.sqrt(covariance[:, 0, 0]),
            degrees_of_freedom=index.degrees_of_freedom,
            transform=index.transform,
            factor=index.factor,
            distribution=self.distribution,
            ratios=np.column_stack([ratio.values for ratio in pooled]),
            covariance=covariance,
            sampling_shares=sampling[:, 0, 0] / np.maximum(covariance[:, 0, 0], 1e-300),
            years=float(np.median(self.region.years.counts)),
        )


def _pools(region: Region, among: list[Floats]) -> list[Pool]:
    """Of ln t, τ₃ and the share of dry years. Where no year is dry, the last is as good as certain."""
    years, sample, (biases, spreads) = region.years, region.sample, region.errors
    dry = region.dry_shares
    dry_spreads = np.sqrt((dry.mean() * (1 - dry.mean()) + 1e-12) / np.isfinite(region.maxima).sum(axis=1))
    of_scale, of_skewness, of_dry = _USUAL_SPREADS

    def covariance(spread: Floats, power: int) -> Floats:
        return np.outer(spread, spread) * years.error_correlations(power)

    return [
        Pool(sample.log_scale - biases.log_scale, covariance(spreads.log_scale, 2), among, of_scale),
        Pool(sample.skewness - biases.skewness, covariance(spreads.skewness, 3), among, of_skewness),
        Pool(dry, covariance(dry_spreads, 1), among, of_dry * np.sqrt(dry.mean()) + 1e-6),
    ]


def _index_and_errors(region: Region, log_scale: Floats, skewness: Floats) -> tuple[Floats, Floats]:
    """Each gauge's ln(index flood) for the period of all; and the errors of that and of the three pooled ratios.

    The errors are by part, simulated region and gauge, for gauges whose true ratios are `log_scale` and `skewness`.
    """
    distribution, years, scale = region.distribution, region.years, np.exp(log_scale)
    samples, anomalies = [], []
    records = (simulated(distribution, log_scale, skewness, scores) for scores in years.scores(_REGIONS))
    for x in chain([region.x[None]], records):
        samples.append(Sample.of(x, distribution))
        log_index = samples[-1].log_index[..., None]
        departures = x - log_index if distribution.of_logarithms else x / np.exp(log_index) - 1
        anomalies.append(np.nan_to_num(departures / scale[:, None]).astype(np.float32))
    sample = Sample(*np.concatenate(samples, axis=1))
    log_index = sample.log_index + np.clip(scale * years.shifts_to_common_period(np.concatenate(anomalies)), -0.5, 0.5)

    dry = region.dry_shares.mean()
    wetness = (
        np.concatenate([np.nanmean(scores, axis=2) for scores in years.scores(_REGIONS)]) if dry else 0 * log_index[1:]
    )
    errors = np.array([log_index[1:], sample.log_scale[1:], sample.skewness[1:], -np.sqrt(dry * (1 - dry)) * wetness])
    return log_index[0] - errors[0].mean(axis=0), errors - errors.mean(axis=1, keepdims=True)
