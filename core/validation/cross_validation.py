"""Cross-validation of any estimator."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import monitor
from ..choices import DEFAULT_RESOLUTION, FOLDS
from ..errors import InputError, require_choice
from ..kriging.estimates import Estimates
from ..kriging.estimator import Estimator, Fitted, Observations
from ..kriging.trend import Covariates
from ..network.nesting import nesting_of
from ..support.averages import Averaging
from ..support.catchments import Catchments, CatchmentsLike
from ..support.cells import pyramids_of
from ..support.overlap import overlaps_km2
from ..support.pair_table import remember
from ..translation import listing

ONE_BY_ONE_UP_TO = 100
GROUPS = 10


def nash_sutcliffe(observed: np.ndarray, estimated: np.ndarray) -> float:
    """1 minus the squared error relative to that of the observations' mean.

    >>> nash_sutcliffe(np.array([1.0, 2.0, 3.0]), np.array([1.0, 2.0, 4.0]))
    0.5
    """
    spread = float(np.sum((observed - observed.mean()) ** 2)) if len(observed) else 0.0
    return 1 - float(np.sum((observed - estimated) ** 2)) / spread if spread > 0 else float("nan")


def correlation(one: np.ndarray, other: np.ndarray) -> float:
    """Pearson's coefficient, or NaN where either is constant."""
    return float(np.corrcoef(one, other)[0, 1]) if len(one) > 1 and one.std() > 0 and other.std() > 0 else float("nan")


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """Each gauge against its estimate from the others. The bounds include its measurement error."""

    observed: np.ndarray
    estimate: np.ndarray
    std_dev: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    z_score: np.ndarray
    probability: np.ndarray
    crps: np.ndarray
    level: float
    #: Each gauge's area if the values are totals, and else 1.
    per: np.ndarray

    @classmethod
    def of(
        cls, observations: Observations, parts: Sequence[tuple[np.ndarray, Estimates]], level: float, total: bool
    ) -> CrossValidation:
        """From the estimates of each fold."""
        columns = np.empty((7, len(observations)))
        for fold, one in parts:
            seen = observations.values[fold]
            columns[:, fold] = (
                one.value,
                one.std_dev,
                *one.interval(level),
                one.z_score(seen),
                one.probability_below(seen),
                one.crps(seen),
            )
        estimate, std_dev, lower, upper, z_score, probability, crps = columns
        per = observations.gauges.area_km2 if total else np.ones(len(observations))
        return cls(observations.values, estimate, std_dev, lower, upper, z_score, probability, crps, level, per)

    @property
    def nse(self) -> float:
        """The Nash-Sutcliffe efficiency."""
        return nash_sutcliffe(self.observed, self.estimate)

    @property
    def nse_specific(self) -> float:
        """The efficiency per unit area. That of totals mostly shows that large rivers are large."""
        return nash_sutcliffe(self.observed / self.per, self.estimate / self.per)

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
        return correlation(self.observed, self.estimate)

    @property
    def relative_deviation(self) -> np.ndarray:
        """(observed - estimated) / observed, in per cent."""
        return 100 * (self.observed - self.estimate) / np.where(self.observed == 0, np.nan, self.observed)

    @property
    def mean_relative_deviation(self) -> float:
        """The mean size of the relative deviations, in per cent, over the gauges that are not 0."""
        sizes = np.abs(self.relative_deviation[self.observed != 0])
        return float(sizes.mean()) if len(sizes) else float("nan")

    def coverage_at(self, levels: np.ndarray) -> np.ndarray:
        """The share of observations inside intervals of other levels."""
        return (np.abs(self.probability[:, None] - 0.5) <= levels / 2).mean(axis=0)


def make_folds(gauges: Catchments, kind: str = "gauges") -> list[np.ndarray]:
    """Single gauges or whole river systems; above 100 of them, ten groups.

    Groups are dealt out by size, so they do not depend on the order of the features.
    """
    require_choice("What to leave out", kind, FOLDS)
    if len(gauges) < 2:
        raise InputError("Leaving a gauge out needs at least {0} gauges.", 2)
    units = nesting_of(gauges).outlets if kind == "systems" else np.arange(len(gauges))
    heads = np.unique(units)
    if len(heads) < 2:
        raise InputError("All gauges belong to one river system, so none would be left. Leave out single gauges.")
    heads = heads[np.argsort(gauges.area_m2[heads], kind="stable")]
    count = len(heads) if len(heads) <= ONE_BY_ONE_UP_TO else GROUPS
    return [np.flatnonzero(np.isin(units, heads[start::count])) for start in range(count)]


def leave_one_out(fitted: Fitted, level: float = 0.9) -> CrossValidation:
    """The quick cross-validation of a fitted model: its parameters have seen every gauge."""
    observations, total = fitted.training.observations, fitted.training.scaling.value_kind == "total"
    return CrossValidation.of(observations, [(np.arange(len(observations)), fitted.leave_one_out())], level, total)


def validate(
    estimator: Estimator, observations: Observations, folds: Sequence[np.ndarray], level: float = 0.9
) -> CrossValidation:
    """Fit without each fold in turn, and estimate its gauges."""
    gauges, averaging = observations.gauges, Averaging(getattr(estimator, "resolution", DEFAULT_RESOLUTION))
    pyramids_of(gauges, averaging.resolution)  # once for all folds
    if len(gauges) <= ONE_BY_ONE_UP_TO:
        remember(averaging, averaging.histograms, gauges)
        remember(overlaps_km2, overlaps_km2, gauges)

    def one(fold: np.ndarray) -> tuple[np.ndarray, Estimates]:
        try:
            with monitor.muted():
                fitted = estimator.fit_to(observations.take(np.setdiff1d(np.arange(len(observations)), fold)))
                return fold, fitted.predict_observations(observations.take(fold))
        except InputError as error:
            raise InputError(
                "With {0} left out: {1}", listing(observations.gauges.names[i] for i in fold), error
            ) from error

    parts = []
    for number, fold in enumerate(folds):
        monitor.checkpoint(number / len(folds))
        parts.append(one(fold))
    return CrossValidation.of(observations, parts, level, estimator.value_kind == "total")


def cross_validate(
    estimator: Estimator,
    gauges: CatchmentsLike,
    values: Any,
    errors: Any = None,
    covariates: Covariates | None = None,
    refit: bool = True,
    folds: str = "gauges",
    level: float = 0.9,
) -> CrossValidation:
    """Estimate each gauge from the others. With `refit`, the model is also fitted without it.

    `folds='systems'` leaves out whole river systems, and always refits.
    """
    observations = Observations.of(gauges, values, errors, covariates)
    if folds == "gauges" and (not refit or getattr(estimator, "model", None) is not None):
        return leave_one_out(estimator.fit_to(observations), level)
    return validate(estimator, observations, make_folds(observations.gauges, folds), level)
