"""All methods on the same folds, and whether their differences are more than noise."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from .. import monitor
from ..choices import METHODS
from ..errors import InputError, require_choice
from ..kriging.baselines import Mean, Nearest, PointKriging, Regression
from ..kriging.estimator import Estimator, Observations
from ..kriging.topkriging import TopKriging
from ..kriging.topreml import TopREML
from ..maps.estimator import Disaggregation
from ..translation import listing, tr
from .cross_validation import CrossValidation, make_folds, validate

SIGNIFICANCE = 0.05


def estimator_for(method: str, settings: TopKriging) -> Estimator:
    """The estimator called `method`, with those of `settings` that all methods share."""
    require_choice("The method", method, METHODS)
    shared = (settings.transform, settings.value_kind, settings.area_exponent, settings.area_trend)
    return {
        "topkriging": settings,
        "topreml": TopREML(*shared),
        "disaggregation": Disaggregation(*shared),
        "pointkriging": PointKriging(*shared),
        "universalkriging": PointKriging(*shared, universal=True),
        "regression": Regression(*shared),
        "nearest": Nearest(*shared),
        "mean": Mean(*shared),
    }[method]


@dataclass(frozen=True)
class Comparison:
    """Each method's cross-validation, the lowest mean CRPS per unit area first."""

    results: dict[str, CrossValidation]
    folds: Sequence[np.ndarray]

    @property
    def best(self) -> str:
        """The method with the lowest CRPS."""
        return next(iter(self.results))

    def p_value(self, method: str) -> float:
        """The chance of so large a gap to the best method from noise alone: a paired t test."""
        gaps = (self.results[method].crps - self.results[self.best].crps) / self.results[method].per
        if len(self.folds) > 10:  # the gauges of one river system are not independent
            gaps = np.array([gaps[fold].sum() for fold in self.folds])
        error = gaps.std(ddof=1) / np.sqrt(len(gaps))
        return float(2 * special.stdtr(len(gaps) - 1, -abs(gaps.mean()) / error)) if error > 0 else 1.0

    def verdict(self) -> str:
        """Which method to use, in words."""
        best = self.results[self.best]
        others = list(self.results)[1:]
        alike = [method for method in others if self.p_value(method) >= SIGNIFICANCE]
        worse = [method for method in others if method not in alike]
        sentences = [
            tr("'{0}' has the lowest CRPS, with an NSE of {1:.2f} per unit area.", self.best, best.nse_specific)
        ]
        if worse:
            sentences.append(tr("Its lead over {0} is more than noise (p < 0.05).", listing(worse, 10)))
        if alike:
            sentences.append(tr("Its lead over {0} could be noise.", listing(alike, 10)))
        if "mean" in alike or self.best == "mean":
            sentences.append(tr("No method is clearly better than the regional mean, so treat any map with caution."))
        elif "topkriging" in alike:
            sentences.append(tr("Use 'topkriging', which is as good and follows the nesting of the catchments."))
        else:
            sentences.append(tr("Use '{0}'.", self.best))
        return " ".join(sentences)


def compare_methods(
    observations: Observations,
    settings: TopKriging | None = None,
    methods: Sequence[str] = METHODS,
    folds: str = "gauges",
    level: float = 0.9,
) -> Comparison:
    """Cross-validate `methods`, each refitted in every fold. One that cannot take the data is left out."""
    parts, results = make_folds(observations.gauges, folds), {}
    failure = InputError("Choose at least one method.")
    for number, method in enumerate(methods):
        with monitor.span(number / len(methods), (number + 1) / len(methods), method):
            try:
                results[method] = validate(estimator_for(method, settings or TopKriging()), observations, parts, level)
            except InputError as error:
                failure = error
                monitor.warn("'{0}' is left out. {1}", method, error)
    if not results:
        raise failure
    return Comparison(dict(sorted(results.items(), key=lambda item: (item[1].crps / item[1].per).mean())), parts)
