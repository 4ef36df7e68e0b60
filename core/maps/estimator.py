"""Disaggregation in the shape of an estimator, so that it can be cross-validated."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from .. import monitor
from ..errors import InputError
from ..kriging.estimator import Estimator, Fitted, Observations, Training
from ..kriging.topkriging import FittedTopKriging, TopKriging
from ..network.nesting import nesting_of
from ..support.catchments import Catchments
from .disaggregation import disaggregate

_MOST_CELLS = 6000


@dataclass(frozen=True)
class Disaggregation(Estimator):
    """A target's estimate is the mean of a balanced map over it; its spread is Top-kriging's.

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
        if training.trend.names:
            monitor.warn("This method uses no trend, so the covariates are ignored.")
        observations = replace(training.observations, covariates={})
        spread = TopKriging("log", self.value_kind).fit_to(observations.take(np.flatnonzero(observations.values > 0)))
        return _FittedDisaggregation(self, Training.of(observations, training.scaling), spread)


class _FittedDisaggregation(Fitted):
    def __init__(self, settings: Disaggregation, training: Training, spread: FittedTopKriging) -> None:
        self.settings, self.training, self._spread = settings, training, spread
        self.transform, self.degrees_of_freedom, self.error_variance = (
            spread.transform,
            spread.degrees_of_freedom,
            spread.error_variance,
        )
        areas = training.gauges.area_km2
        covered = areas[nesting_of(training.gauges).downstream < 0].sum()
        self._cell_km = settings.cell_km or float(np.sqrt(max(np.median(areas) / 16, covered / _MOST_CELLS)))

    def _mapped(self, known: Observations, targets: Catchments, variance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        settings = self.settings
        with monitor.muted():
            runoff = disaggregate(
                *(known.gauges, known.values, [self._cell_km]),
                value_kind=settings.value_kind,
                region=targets,
                negative=settings.negative,
                procedure=settings.procedure,
                model=self._spread.model,
            )
        mean = np.maximum(runoff.finest.averaged(targets)[0], 1e-6 * self.training.values.mean())
        return np.log(mean) - variance / 2, variance  # so that the lognormal's mean is the map's

    def _predict(self, targets: Catchments, design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._mapped(self.training.observations, targets, self._spread.predict(targets).scale ** 2)

    def _leave_one_out(self) -> tuple[np.ndarray, np.ndarray]:
        seen, held = self.training.observations, replace(self._spread.settings, model=self._spread.model)
        mean, variance = np.empty((2, len(seen)))
        for index in range(len(seen)):
            monitor.checkpoint(index / len(seen))
            others, target = np.delete(np.arange(len(seen)), index), seen.take(np.array([index]))
            spread = held.fit_to(seen.take(others[seen.values[others] > 0])).predict_observations(target).scale ** 2
            mean[index : index + 1], variance[index : index + 1] = self._mapped(
                seen.take(others), target.gauges, spread
            )
        return mean, variance
