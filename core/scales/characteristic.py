"""Characteristic scales in space and time (Skøien's thesis, chapter 4)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np
from scipy import ndimage, optimize

from .. import monitor
from ..errors import InputError
from ..series.records import Series
from ..spacetime.sample import ClassVariogram, log_lags, sample_variograms
from ..support.squares import square_separations

SEASON_WINDOW_DAYS = 21
_SPLITS = 5


def anomalies(series: Series, logarithm: bool = True, season: bool = True, standardise: bool = False) -> np.ndarray:
    """Logarithms (zero is no data), less the season (equation 4.4) and the mean: case I; standardised: case II."""
    days, result = series.day_of_year, np.empty(series.values.shape, np.float32)
    if season and len(series.times) * series.step_s < 3 * 365 * 86400:
        monitor.warn("The records are shorter than three years, so the season is not removed.")
        season = False
    if logarithm and any((record < 0).any() for record in series.values):
        raise InputError("The series have negative values, which have no logarithm. Turn the logarithm off.")
    for row, record in enumerate(series.values):
        values = np.log(np.where(record > 0, record, np.nan)) if logarithm else record.astype(float)
        known = np.isfinite(values)
        if not known.any() or not values[known].std() > 0:
            raise InputError("The series '{0}' does not vary. Leave it out.", series.names[row])
        if season:
            sums, counts = (
                ndimage.uniform_filter1d(np.bincount(days[known], w, 365), SEASON_WINDOW_DAYS, mode="wrap")
                for w in (values[known], np.ones(known.sum()))
            )
            values = values - (sums / np.maximum(counts, 1e-9))[days]
        result[row] = (values - values[known].mean()) / (values[known].std() if standardise else 1)
    return result


@dataclass(frozen=True)
class Curve:
    """Equation 4.7: level · h^power · (1 - exp(-(h / scale)^shape))."""

    level: float
    power: float
    scale: float
    shape: float

    def __call__(self, lag: np.ndarray) -> np.ndarray:
        return self.level * lag**self.power * -np.expm1(-((lag / self.scale) ** self.shape))

    def lag_at(self, semivariance: np.ndarray | float) -> np.ndarray:
        """The inverse; NaN where the curve never gets that high."""
        lags = self.scale * np.geomspace(1e-6, 1e4, 2000)
        return np.exp(np.interp(semivariance, self(lags), np.log(lags), left=np.nan, right=np.nan))


def _fit(modelled: Callable[[Curve], np.ndarray], lags: np.ndarray, observed: np.ndarray, weights: np.ndarray) -> Curve:
    """Least squares on logarithms. A faint pull to the exponential model settles what few lags leave open."""
    if not len(lags):
        raise InputError("The series do not differ, so no variogram can be fitted.")

    def curve(x: np.ndarray) -> Curve:
        return Curve(math.exp(x[0] - x[1] * x[2]), x[1], math.exp(x[2]), x[3])

    def residuals(x: np.ndarray) -> np.ndarray:
        misfit = np.sqrt(weights / weights.mean()) * np.log(np.maximum(modelled(curve(x)), 1e-300) / observed)
        return np.append(misfit, [0.05 * x[1], 0.02 * (x[3] - 1)])

    top, low, high = math.log(observed.max()), math.log(lags.min()), math.log(lags.max())
    bounds = ([top - 6, 0, low - 6, 0.1], [top + 6, 1, high + 3, 2])
    return curve(
        min(
            (
                optimize.least_squares(residuals, [top, 0.02, start, 0.8], bounds=bounds)
                for start in (low, (low + high) / 2, high)
            ),
            key=lambda r: r.cost,
        ).x
    )


@dataclass(frozen=True, eq=False)
class Margin:
    """A variogram in time (days) or space (km), its model, and the lag at which that reaches 1 - 1/e of the
    variance.
    """

    lags: np.ndarray
    semivariance: np.ndarray
    weights: np.ndarray
    curve: Curve
    variance: float

    @classmethod
    def of(cls, lags: np.ndarray, semivariance: np.ndarray, counts: np.ndarray, variance: float) -> Margin:
        """Fit the lags that have pairs."""
        used = (lags > 0) & (np.nan_to_num(semivariance) > 0)
        lags, semivariance, weights = lags[used], semivariance[used], np.sqrt(counts[used])
        return cls(lags, semivariance, weights, _fit(lambda curve: curve(lags), lags, semivariance, weights), variance)

    @property
    def e_folding(self) -> float:
        """Equation 4.8."""
        return float(self.curve.lag_at((1 - 1 / math.e) * self.variance))


@dataclass(frozen=True, eq=False)
class ClassScales:
    """One size class. `time_error_days` is the standard error of the e-folding time, from split samples."""

    name: str
    sites: int
    area_km2: float
    time: Margin
    space: Margin
    time_error_days: float

    def trace(self) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of km and days with the same semivariance (equation 4.11), over the sampled distances."""
        km = np.geomspace(self.space.lags.min(), self.space.lags.max() * 1.001, 30)
        days = self.time.curve.lag_at(self.space.curve(km))
        return km[np.isfinite(days)], days[np.isfinite(days)]

    @property
    def velocity_m_s(self) -> float:
        """The trace's median ratio of length to time."""
        km, days = self.trace()
        return float(np.median(km / days) / 86.4) if len(km) else math.nan

    @property
    def scaling_exponent(self) -> float:
        """z in time ~ length^z."""
        km, days = self.trace()
        return float(np.polyfit(np.log(km), np.log(days), 1)[0]) if len(km) > 2 else math.nan


def _class_scales(sample: ClassVariogram, values: np.ndarray) -> ClassScales:
    records, days = values[sample.sites], sample.lags_h / 24
    variances = np.nanvar(records, axis=1)
    across = records[:, np.isfinite(records).sum(axis=0) > 1]
    time = Margin.of(days, sample.semivariance[0], sample.counts[0], float(variances.mean()))
    space = Margin.of(
        sample.lags_km, sample.semivariance[:, 0], sample.counts[:, 0], float(np.nanvar(across, axis=0, ddof=1).mean())
    )
    own, splits = np.diagonal(sample.cross, axis1=1, axis2=2), min(_SPLITS, len(records))
    each = [
        Margin.of(days, own[:, k::splits].mean(axis=1), sample.counts[0], float(variances[k::splits].mean())).e_folding
        for k in range(splits)
    ]
    return ClassScales(
        sample.name, len(records), sample.area_km2, time, space, float(np.std(each, ddof=1) / math.sqrt(splits))
    )


def characteristic_scales(
    centres_m: np.ndarray, area_km2: np.ndarray, values: np.ndarray, step_s: float, classes: int = 3
) -> list[ClassScales]:
    """Of `anomalies`, by size class; points have the area 0."""
    samples = sample_variograms(
        centres_m, area_km2, values, step_s / 3600, log_lags(values.shape[1], values.shape[1] // 8, 6), classes
    )
    return [_class_scales(sample, values) for sample in samples]


def point_curve(classes: Sequence[ClassScales]) -> Curve:
    """The point variogram in space whose averages over squares fit all classes at once (equation 4.10)."""
    sides = np.concatenate([np.full(len(one.space.lags), math.sqrt(one.area_km2)) for one in classes])
    lags, observed, weights = (
        np.concatenate([getattr(one.space, name) for one in classes]) for name in ("lags", "semivariance", "weights")
    )
    (far, far_weights), (near, near_weights) = (
        square_separations(sides, sides, lags),
        square_separations(sides, sides, 0.0),
    )
    return _fit(
        lambda curve: (curve(far) * far_weights).sum(axis=1) - (curve(near) * near_weights).sum(axis=1),
        lags,
        observed,
        weights,
    )
