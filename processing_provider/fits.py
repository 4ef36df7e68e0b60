"""Fitting an estimator to the gauges, with its scores and its model file."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Generic

import numpy as np

from ..core import monitor
from ..core.kriging.estimator import Estimator, FittedType
from ..core.kriging.topkriging import FittedTopKriging
from ..core.translation import tr
from ..core.validation.checks import check_validation
from ..core.validation.cross_validation import CrossValidation, leave_one_out
from ..core.validation.summary import described
from ..core.variogram.model import Model
from . import sinks
from .columns import Column
from .destinations import Destination, Styler
from .gauges import Gauges


@dataclass(frozen=True)
class Fit(Generic[FittedType]):
    """A fitted estimator, and its quick cross-validation, if there were enough gauges for one."""

    fitted: FittedType
    validation: CrossValidation | None

    @property
    def scores(self) -> dict[str, float]:
        """As an algorithm's results."""
        return {} if self.validation is None else scores_of(self.validation)

    def write_gauges(self, destination: Destination, gauges: Gauges, styler: Styler) -> None:
        """With their values, and their estimates from the others."""
        values = gauges.observations.values
        left_out = np.full(len(values), np.nan) if self.validation is None else self.validation.estimate
        columns = [
            Column("observed", values, tr("Observed {0}", gauges.label)),
            Column("left_out", left_out, tr("Estimated from the other gauges")),
        ]
        sinks.extend(destination, gauges.layer, gauges.rows, columns, styler)


def fit_and_check(
    estimator: Estimator[FittedType], gauges: Gauges, level: float, until: float = 0.17
) -> Fit[FittedType]:
    """Fit, and leave each gauge out at the interval's `level`. The progress bar is filled up to `until`."""
    with monitor.span(0.02, until, "fit"):
        fitted = estimator.fit_to(gauges.observations)
        if not fitted.can_leave_one_out:
            return Fit(fitted, None)
        validation = leave_one_out(fitted, level)
    log_validation(gauges, validation)
    return Fit(fitted, validation)


def log_validation(gauges: Gauges, validation: CrossValidation) -> None:
    """Its warnings, and its main scores."""
    check_validation(gauges.catchments, validation)
    monitor.info(
        "Left-out gauges: NSE {0:.3f}; {1:.0%} lie inside their {2:.4g} % interval.",
        validation.nse,
        validation.coverage,
        100 * validation.level,
    )


def scores_of(validation: CrossValidation) -> dict[str, float]:
    """The results that `shared_parameters.scores` declares."""
    return {"NSE": validation.nse, "MAE": validation.mae, "COVERAGE": validation.coverage}


def model_to_save(fit: Fit[FittedTopKriging], gauges: Gauges) -> Model:
    """The model, with what it was fitted to and how well."""
    if fit.validation is None:
        return fit.fitted.model
    inputs = gauges.inputs
    return described(fit.fitted, fit.validation, layer=gauges.layer.title, field=inputs.value_field, unit=inputs.unit)
