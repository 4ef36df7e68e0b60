"""Disaggregation in the shape of an estimator, so that it can be cross-validated."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .. import monitor
from ..columns import Table
from ..errors import InputError
from ..kriging.baselines import without_trend
from ..kriging.estimates import Estimates
from ..kriging.estimator import Estimator, Fitted
from ..kriging.observations import Observations
from ..kriging.system import Moments
from ..kriging.topkriging import FittedTopKriging
from ..kriging.training import Training
from ..network.nesting import nesting_of
from ..support.catchments import Catchments
from .disaggregation import OF_LOGARITHMS, disaggregate

_MOST_CELLS = 6000
#: In the logarithm. More variance would only move a lognormal's bounds towards 0.
_MOST_DEPARTURE = 1.5


@dataclass(frozen=True)
class Disaggregation(Estimator[Fitted]):
    """A target's estimate is the mean of a balanced map over it; its spread is Top-kriging's, of logarithms.

    Cells of `cell_km` 0 are a quarter of a typical catchment wide, or larger in a wide region.
    """

    cell_km: float = 0.0
    procedure: str = "balanced"
    negative: str = "merge"

    def _fit(self, training: Training) -> Fitted:
        if training.scaling.area_exponent or self.transform not in ("auto", "log"):
            raise InputError(
                "Disaggregation models logarithms and keeps the water balance, so it takes no other transform and no "
                "area exponent."
            )
        training = without_trend(training)
        kriging = replace(OF_LOGARITHMS, value_kind=self.value_kind).fit_to(_above_zero(training.observations))
        return _FittedDisaggregation(self, training, kriging)


def _above_zero(observations: Observations) -> Observations:
    return observations.take(np.flatnonzero(observations.values > 0))


class _FittedDisaggregation(Fitted):
    def __init__(self, settings: Disaggregation, training: Training, kriging: FittedTopKriging) -> None:
        self.settings = settings
        self.training = training
        self.transform = kriging.transform
        self.degrees_of_freedom = kriging.degrees_of_freedom
        self.error_variance = kriging.error_variance
        self._kriging = kriging
        area_km2 = training.gauges.area_km2
        covered_km2 = area_km2[nesting_of(training.gauges).downstream < 0].sum()
        self._cell_km = settings.cell_km or float(np.sqrt(max(np.median(area_km2) / 16, covered_km2 / _MOST_CELLS)))

    def _from_map(self, known: Observations, targets: Catchments, kriged: Estimates) -> Moments:
        """The lognormal whose mean is the map's, so that its location is ln(mean) − variance / 2.

        Its variance is that of the `kriged` logarithm, plus the square of how far the map departs from that.
        """
        with monitor.muted():
            runoff = disaggregate(
                known.gauges,
                known.values,
                cell_sizes_km=[self._cell_km],
                value_kind=self.settings.value_kind,
                region=targets,
                negative=self.settings.negative,
                procedure=self.settings.procedure,
                model=self._kriging.model,
            )
        mapped, _ = runoff.finest.averaged(targets)
        log_mean = np.log(np.maximum(mapped, 1e-6 * self.training.values.mean()))
        departure = log_mean - kriged.scale**2 / 2 - kriged.location
        variance = kriged.scale**2 + np.minimum(departure**2, _MOST_DEPARTURE**2)
        return Moments(log_mean - variance / 2, variance)

    def _predict(self, targets: Catchments, covariates: Table | None) -> Moments:
        return self._from_map(self.training.observations, targets, self._kriging.predict(targets))

    def _leave_one_out(self) -> Moments:
        observations = self.training.observations
        with_same_model = replace(self._kriging.settings, model=self._kriging.model)
        mean, variance = np.empty((2, len(observations)))
        for gauge in range(len(observations)):
            monitor.checkpoint(gauge / len(observations))
            left_out = observations.take(np.array([gauge]))
            others = observations.take(np.delete(np.arange(len(observations)), gauge))
            kriged = with_same_model.fit_to(_above_zero(others)).predict_observations(left_out)
            mean[[gauge]], variance[[gauge]] = self._from_map(others, left_out.gauges, kriged)
        return Moments(mean, variance)
