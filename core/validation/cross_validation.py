"""Cross-validation of any estimator."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .. import monitor
from ..arrays import Floats, Integers
from ..choices import DEFAULT_RESOLUTION, FOLDS
from ..columns import Table
from ..errors import InputError, require_choice
from ..kriging.estimates import Estimates
from ..kriging.estimator import Estimator, Fitted
from ..kriging.observations import Observations
from ..network.nesting import nesting_of
from ..support.averages import Averaging
from ..support.catchments import Catchments, CatchmentsLike
from ..support.cells import pyramids_of
from ..support.overlap import overlaps_km2
from ..support.pair_table import remember
from ..translation import listing
from . import efficiency

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

ONE_BY_ONE_UP_TO = 100
GROUPS = 10


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """Each gauge against its estimate from the others, as `Estimates` defines each array.

    The bounds, at `level`, include the gauge's measurement error.
    """

    observed: Floats
    estimate: Floats
    std_dev: Floats
    lower: Floats
    upper: Floats
    z_score: Floats
    probability: Floats
    crps: Floats
    level: float
    #: Each gauge's area in km² if the values are totals, and else 1.
    per: Floats

    @classmethod
    def of(
        cls, observations: Observations, parts: Sequence[tuple[Integers, Estimates]], level: float, total: bool
    ) -> CrossValidation:
        """From the gauges of each fold, with their estimates. `total` says whether the values are totals."""
        count = len(observations)
        result = cls(
            observed=observations.values,
            estimate=np.empty(count),
            std_dev=np.empty(count),
            lower=np.empty(count),
            upper=np.empty(count),
            z_score=np.empty(count),
            probability=np.empty(count),
            crps=np.empty(count),
            level=level,
            per=observations.gauges.area_km2 if total else np.ones(count),
        )
        for fold, estimates in parts:
            observed = observations.values[fold]
            result.estimate[fold] = estimates.value
            result.std_dev[fold] = estimates.std_dev
            result.lower[fold], result.upper[fold] = estimates.interval(level)
            result.z_score[fold] = estimates.z_score(observed)
            result.probability[fold] = estimates.probability_below(observed)
            result.crps[fold] = estimates.crps(observed)
        return result

    @property
    def is_of_totals(self) -> bool:
        """Whether the values grow with the area, as discharges do."""
        return bool((self.per != 1).any())

    @property
    def nse(self) -> float:
        """The Nash-Sutcliffe efficiency."""
        return efficiency.nash_sutcliffe(self.observed, self.estimate)

    @property
    def nse_specific(self) -> float:
        """The efficiency per unit area. That of totals mostly shows that large rivers are large."""
        return efficiency.nash_sutcliffe(self.observed / self.per, self.estimate / self.per)

    @property
    def mae(self) -> float:
        """The mean absolute error."""
        return float(np.abs(self.estimate - self.observed).mean())

    @property
    def median_error(self) -> float:
        """The median absolute error."""
        return float(np.median(np.abs(self.estimate - self.observed)))

    @property
    def bias(self) -> float:
        """The mean of estimated minus observed."""
        return float((self.estimate - self.observed).mean())

    @property
    def coverage(self) -> float:
        """The share of observations inside their interval."""
        return float(((self.observed >= self.lower) & (self.observed <= self.upper)).mean())

    @property
    def correlation(self) -> float:
        """The correlation of observed and estimated."""
        return efficiency.correlation(self.observed, self.estimate)

    @property
    def relative_deviation(self) -> Floats:
        """(observed − estimated) / observed, in per cent (the Sicily paper, equation 15)."""
        return 100 * (self.observed - self.estimate) / np.where(self.observed == 0, np.nan, self.observed)

    @property
    def mean_relative_deviation(self) -> float:
        """The mean size of the relative deviations, in per cent, over the gauges that are not 0."""
        sizes = np.abs(self.relative_deviation[self.observed != 0])
        return float(sizes.mean()) if len(sizes) else math.nan

    def coverage_at(self, levels: Floats) -> Floats:
        """The share of observations inside the central interval of each of `levels`, which run from 0 to 1."""
        return (np.abs(self.probability[:, None] - 0.5) <= levels / 2).mean(axis=0)


def make_folds(gauges: Catchments, kind: str = "gauges") -> list[Integers]:
    """The gauges to leave out together: single 'gauges' or whole river 'systems'; above 100 of them, ten groups.

    Groups are dealt out by size, so they do not depend on the order of the features.
    """
    require_choice("What to leave out", kind, FOLDS)
    if len(gauges) < 2:
        raise InputError("Leaving a gauge out needs at least {0} gauges.", 2)
    goes_with = nesting_of(gauges).outlets if kind == "systems" else np.arange(len(gauges))
    leaders = np.unique(goes_with)
    if len(leaders) < 2:
        raise InputError("All gauges belong to one river system, so none would be left. Leave out single gauges.")
    leaders = leaders[np.argsort(gauges.area_m2[leaders], kind="stable")]
    fold_count = len(leaders) if len(leaders) <= ONE_BY_ONE_UP_TO else GROUPS
    return [np.flatnonzero(np.isin(goes_with, leaders[fold::fold_count])) for fold in range(fold_count)]


def leave_one_out(fitted: Fitted, level: float = 0.9) -> CrossValidation:
    """The quick cross-validation of a fitted model: its parameters have seen every gauge."""
    observations = fitted.training.observations
    all_gauges = (np.arange(len(observations)), fitted.leave_one_out())
    return CrossValidation.of(observations, [all_gauges], level, total=fitted.training.scaling.value_kind == "total")


def validate(
    estimator: Estimator[Fitted], observations: Observations, folds: Sequence[Integers], level: float = 0.9
) -> CrossValidation:
    """Fit without each fold in turn, and estimate its gauges."""
    _prepare_for_all_folds(observations.gauges, Averaging(getattr(estimator, "resolution", DEFAULT_RESOLUTION)))
    parts = []
    for number, fold in enumerate(folds):
        monitor.checkpoint(number / len(folds))
        others = np.setdiff1d(np.arange(len(observations)), fold)
        try:
            with monitor.muted():
                fitted = estimator.fit_to(observations.take(others))
                parts.append((fold, fitted.predict_observations(observations.take(fold))))
        except InputError as error:
            names = listing(observations.gauges.names[gauge] for gauge in fold)
            raise InputError("With {0} left out: {1}", names, error) from error
    return CrossValidation.of(observations, parts, level, total=estimator.value_kind == "total")


def _prepare_for_all_folds(gauges: Catchments, averaging: Averaging) -> None:
    """Work out once what depends on the outlines alone. Every subset of `gauges` inherits it."""
    pyramids_of(gauges, averaging.resolution)
    if len(gauges) <= ONE_BY_ONE_UP_TO:
        remember(averaging, averaging.histograms, gauges)
        remember(overlaps_km2, overlaps_km2, gauges)


def cross_validate(
    estimator: Estimator[Fitted],
    gauges: CatchmentsLike,
    values: ArrayLike,
    errors: ArrayLike | None = None,
    covariates: Table | None = None,
    refit: bool = True,
    folds: str = "gauges",
    level: float = 0.9,
) -> CrossValidation:
    """Estimate each gauge from the others. With `refit`, the model is also fitted without it.

    `gauges`, `values`, `errors` and `covariates` are as for `fit`. `folds='systems'` leaves out whole
    river systems, and always refits.

    >>> from shapely.geometry import box
    >>> from riverkrige.core import TopKriging
    >>> gauges = [box(x, 0, x + 4000, 4000) for x in range(0, 40000, 5000)]
    >>> cross_validate(TopKriging(), gauges, [10, 12, 15, 16, 19, 21, 22, 25]).nse > 0.8
    True
    """
    return validate_observations(estimator, Observations.of(gauges, values, errors, covariates), refit, folds, level)


def validate_observations(
    estimator: Estimator[Fitted], observations: Observations, refit: bool, folds: str, level: float
) -> CrossValidation:
    """`cross_validate`, for observations that are already checked."""
    has_saved_model = getattr(estimator, "model", None) is not None
    if folds == "gauges" and (has_saved_model or not refit):
        return leave_one_out(estimator.fit_to(observations), level)
    return validate(estimator, observations, make_folds(observations.gauges, folds), level)
