"""A study's regional floods."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import monitor
from ..arrays import Floats, Integers
from ..floods.frequency import FittedFloods, FloodFrequency
from ..kriging.topkriging import TopKriging
from ..support.catchments import Catchments
from ..variogram.model import Model

RETURN_PERIODS = (2.0, 5.0, 10.0, 20.0, 50.0, 100.0, 200.0)


@dataclass(frozen=True, eq=False)
class StudyFloods:
    """The `rows` of the study's gauges have annual `maxima` of some `kind`, in words, in these `years`."""

    rows: Integers
    maxima: Floats
    years: Integers
    kind: str
    fitted: FittedFloods

    @property
    def used(self) -> Integers:
        """The study's number of each gauge of `fitted`."""
        return self.rows[self.fitted.rows]

    def years_of(self, gauge: int) -> Integers:
        """Those that count at one of the study's gauges."""
        return self.years[np.isfinite(self.maxima[self.rows == gauge]).any(axis=0)]


def floods_as_fitted(
    gauges: Catchments, maxima: Floats, covariates: dict[str, Floats], distribution: str, index_model: Model
) -> FittedFloods:
    """With the choices of an earlier fit. All simulations are seeded, so the floods are those of that fit."""
    with monitor.muted():
        return FloodFrequency(distribution, TopKriging(model=index_model)).fit(gauges, maxima, covariates)
