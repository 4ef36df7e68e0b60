"""Space-time semivariances of catchments (equation 16 of the paper, and 7.14 of the thesis).

Distances in space and in time are independent, so each is written on a ladder, and the sixfold
integral is a matrix between two histograms.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..support.averages import Averaging
from ..support.catchments import Catchments
from ..support.distances import LADDER_M, RUNGS, deposit
from ..support.squares import interval_separations, square_histograms
from .models import SpaceTimeModel

#: One unit of the ladder of times is this share of a time step.
_TIME_UNIT = 1e-3
MOST_LAG_STEPS = 10_000
_LADDER_KM = np.where(np.arange(RUNGS) < 2, 0.0, LADDER_M / 1000)  # the lowest rung stands for one point


@dataclass(frozen=True, eq=False)
class PairRegulariser:
    """Pairs of supports by time lags. A support's row of `within` and `area_km2` is `first` or `second`."""

    between: np.ndarray
    within: np.ndarray
    area_km2: np.ndarray
    first: np.ndarray
    second: np.ndarray
    lags_h: np.ndarray
    step_h: float

    @classmethod
    def of_catchments(
        cls, sites: Catchments, first: np.ndarray, second: np.ndarray, lags_h: np.ndarray, step_h: float
    ) -> PairRegulariser:
        """Over real outlines."""
        own, averaging = np.arange(len(sites)), Averaging()
        between, within = (
            averaging.histograms(sites, sites, first, second),
            averaging.histograms(sites, sites, own, own),
        )
        return cls(between, within, sites.area_km2, first, second, lags_h, step_h)

    @classmethod
    def of_squares(cls, area_km2: float, lags_km: np.ndarray, lags_h: np.ndarray, step_h: float) -> PairRegulariser:
        """Over two squares of one area, or two points if that is 0."""
        side, same = 1000 * area_km2**0.5, np.zeros(len(lags_km), np.int64)
        between, within = square_histograms(side, side, 1000 * lags_km), square_histograms(side, side, 0.0)
        return cls(between, within, np.array([area_km2]), same, same, lags_h, step_h)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_in_time", lru_cache(4)(self._time_histograms))

    def _time_histograms(self, response_h: float, exponent: float) -> tuple[np.ndarray, np.ndarray]:
        """A value is at least the mean over one step, however fast its catchment responds."""
        support = np.maximum(response_h * self.area_km2**exponent, self.step_h)
        first, second = (self.first, self.second) if len(support) > 1 else (self.first[:1], self.second[:1])

        def histograms(a: np.ndarray, b: np.ndarray, lags: np.ndarray) -> np.ndarray:
            hours, weights = interval_separations(a[:, None], b[:, None], lags)
            rows = np.arange(len(a) * len(lags)).reshape(len(a), len(lags), 1)
            return deposit(hours / (self.step_h * _TIME_UNIT), weights, rows, rows.size).reshape(
                len(a), len(lags), RUNGS
            )

        return histograms(support[first], support[second], self.lags_h), histograms(support, support, np.zeros(1))[:, 0]

    def __call__(self, model: SpaceTimeModel) -> np.ndarray:
        """The semivariance of each pair (rows) at each lag."""
        between, within = self._in_time(model.response_h, model.response_exponent)  # type: ignore[attr-defined]
        point = model(_LADDER_KM[:, None], LADDER_M * self.step_h * _TIME_UNIT)
        own = ((self.within @ point) * within).sum(axis=1)
        return (between @ (self.between @ point)[:, :, None])[..., 0] - (own[self.first] + own[self.second])[
            :, None
        ] / 2
