"""Hydrographs at ungauged sites, from a model and the gauges' records (Skøien's thesis, chapter 7)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import limits, monitor
from ..engine import map_parallel
from ..errors import InputError
from ..kriging.estimates import t_quantile
from ..kriging.estimator import Scaling
from ..spacetime.regularisation import PairRegulariser
from ..support.averages import Averaging
from ..variogram.regularisation import Regulariser
from ..variogram.transforms import Transform
from .model import SeriesModel
from .patterns import PatternKriging
from .records import Series, duration_text
from .routing import Sites, downstream_distances, shifted

_VALUES_AT_ONCE = 4_000_000


@dataclass(frozen=True, eq=False)
class Records:
    """Gauges with their series, and optionally a model's simulation of them on the same times."""

    sites: Sites
    series: Series
    value_kind: str = "total"
    simulated: np.ndarray | None = None

    def __post_init__(self) -> None:
        limits.require_within(len(self.series.names), limits.DENSE_GAUGES, "gauges with a series", "Split the region.")
        if len(self.series.names) != len(self.sites.catchments):
            raise InputError("There must be one series for each gauge.")

    @property
    def factors(self) -> np.ndarray:
        """What turns each record into a specific one."""
        return Scaling(self.value_kind).factor(self.sites.catchments.area_km2)

    @cached_property
    def distances_m(self) -> np.ndarray:
        """The gauges' `downstream_distances` among each other."""
        return downstream_distances(self.sites, self.sites)

    def modelled(self, transform: Transform) -> np.ndarray:
        """The specific records on the modelled scale, less the simulation if there is one."""
        result = np.empty(self.series.values.shape, np.float32)
        for row, (record, factor) in enumerate(zip(self.series.values, self.factors)):
            result[row] = transform.forward(record / factor)
            if self.simulated is not None:
                result[row] -= transform.forward(self.simulated[row] / factor)
        return result

    def take(self, rows: np.ndarray) -> Records:
        """Some of the gauges."""
        return Records(
            self.sites.take(rows),
            self.series.take(rows),
            self.value_kind,
            None if self.simulated is None else self.simulated[rows],
        )

    def excerpt(self, most: int) -> Records:
        """At most `most` steps, in stretches spread over the period and set apart by gaps."""
        steps = len(self.series.times)
        if steps <= most:
            return self
        length = most // 16
        columns = (np.linspace(0, steps - length, 16).astype(np.int64)[:, None] + np.arange(length)).ravel()
        values = self.series.values[:, columns].copy()
        values[:, ::length] = np.nan
        series = replace(self.series, times=self.series.times[: len(columns)], values=values)
        return Records(
            self.sites, series, self.value_kind, None if self.simulated is None else self.simulated[:, columns]
        )


@dataclass(frozen=True, eq=False)
class Hydrograph:
    """One site's estimate, NaN where no gauge has a value, and the bounds of its interval if asked for."""

    values: np.ndarray
    lower: np.ndarray | None = None
    upper: np.ndarray | None = None


class SeriesKriging:
    """Applies a model to records, which need not be those that it was fitted to."""

    def __init__(self, model: SeriesModel, records: Records, modelled: np.ndarray | None = None) -> None:
        step_s = records.series.step_s
        if len(records.series.times) > 1 and abs(step_s / model.step_s - 1) > 0.1:
            raise InputError(
                "The model is for a step of {0}, but the records have {1}. Fit it again.",
                duration_text(model.step_s),
                duration_text(step_s),
            )
        if model.residuals != (records.simulated is not None):
            raise InputError("Simulated series must be given if, and only if, the model was fitted with them.")
        self.model, self.records = model, records
        self.modelled = records.modelled(model.spatial.transform) if modelled is None else modelled
        self._regulariser = Regulariser([model.spatial.variogram], Averaging())
        self._among = self._regulariser.among(records.sites.catchments)[0]

    def predict(
        self, targets: Sites, level: float | None = None, simulated: np.ndarray | None = None
    ) -> Iterator[Hydrograph]:
        """One target after another, so that memory does not grow with their number."""
        count = len(targets.catchments)
        for start in range(0, count, 256):
            part = targets.take(slice(start, start + 256))
            semivariances = self._regulariser.between(part.catchments, self.records.sites.catchments)[0]
            baseline = None if simulated is None else simulated[start : start + 256]
            distances = downstream_distances(part, self.records.sites)
            for done, one in enumerate(
                self._estimate_all(part, semivariances, distances, level, baseline, False), start
            ):
                monitor.checkpoint(done / count)
                yield one

    def leave_out(self, rows: np.ndarray, level: float | None = None) -> Iterator[Hydrograph]:
        """Each gauge of `rows` from the other gauges, with its measurement error in the bounds."""
        semivariances, records = self._among[rows], self.records
        semivariances[np.arange(len(rows)), rows] = np.inf
        baseline = None if records.simulated is None else records.simulated[rows]
        return self._estimate_all(
            records.sites.take(rows), semivariances, records.distances_m[rows], level, baseline, True
        )

    def _estimate_all(
        self,
        targets: Sites,
        semivariances: np.ndarray,
        distances_m: np.ndarray,
        level: float | None,
        baseline: np.ndarray | None,
        measured: bool,
    ) -> Iterator[Hydrograph]:
        areas, transform = targets.catchments.area_km2, self.model.spatial.transform
        lags = (
            self.model.routing.lags_hours(distances_m, areas, self.records.sites.catchments.area_km2)
            * 3600
            / self.model.step_s
        )
        factors = Scaling(self.records.value_kind).factor(areas)

        def one(row: int) -> Hydrograph:
            mean, variance, freedom = self._estimate(
                targets, row, semivariances[row], lags[row], level is not None, measured
            )
            mean = mean.astype(float) + (0 if baseline is None else transform.forward(baseline[row] / factors[row]))
            shifts: list[np.ndarray | float] = [0.0]
            if level is not None:
                half = t_quantile(np.arange(1, freedom.max() + 1), 0.5 + level / 2)[
                    freedom.astype(np.int64) - 1
                ] * np.sqrt(variance)
                shifts += [-half, half]
            return Hydrograph(*(np.maximum(transform.inverse(mean + shift), 0) * factors[row] for shift in shifts))

        step = int(np.clip(_VALUES_AT_ONCE // self.modelled.shape[1], 2, 32))
        for start in range(0, len(areas), step):
            yield from map_parallel(one, range(start, min(start + step, len(areas))))

    def _estimate(
        self, targets: Sites, row: int, semivariances: np.ndarray, lags: np.ndarray, spread: bool, measured: bool
    ) -> tuple[np.ndarray, ...]:
        """From the most similar gauges. Steps at which those are absent go to ever wider circles."""
        ranked = np.argsort(semivariances, kind="stable")[: int(np.isfinite(semivariances).sum())]
        if not len(ranked):
            raise InputError("Leaving a gauge out needs at least 2 gauges with a series.")
        results: tuple[np.ndarray, ...] = ()
        open_ = np.ones(self.modelled.shape[1], bool)
        for start in range(0, len(ranked), self.model.neighbours):
            near = ranked[start : start + self.model.neighbours]
            if results and not np.isfinite(self.modelled[near][:, open_]).any():
                continue
            rows = np.array(
                [self._lagged(gauge, lags[gauge], offset) for gauge in near for offset in self.model.offsets]
            )
            found = self._equations(targets, row, near, semivariances[near], measured).estimate(
                rows[:, open_] if results else rows, spread
            )
            for known, new in zip(results[: 3 if spread else 1], found):
                known[open_] = new
            results = results or found
            open_ = np.isnan(results[0])
            if not open_.any():
                break
        return results

    def _lagged(self, gauge: int, lag: float, offset: int) -> np.ndarray:
        moved = shifted(self.modelled[gauge], lag + offset)
        # Next to a gap, the value without its lag is better than none.
        return np.where(np.isnan(moved), self.modelled[gauge], moved) if lag and not offset else moved

    def _equations(
        self, targets: Sites, row: int, near: np.ndarray, semivariances: np.ndarray, measured: bool
    ) -> PatternKriging:
        model, offsets = self.model, np.array(self.model.offsets)
        if model.spacetime is None:
            error, among, cross = model.spatial.error_variance, self._among[np.ix_(near, near)], semivariances
        else:
            sites = self.records.sites.catchments.take(near).followed_by(targets.catchments.take([row]))
            hours, index = np.unique(np.abs(offsets - offsets[:, None]), return_inverse=True)
            i, j = np.divmod(np.arange(len(sites) ** 2), len(sites))
            values = PairRegulariser.of_catchments(sites, i, j, hours * model.step_s / 3600, model.step_s / 3600)(
                model.spacetime
            )
            full = (
                values[:, index.ravel()]
                .reshape(len(sites), len(sites), len(offsets), len(offsets))
                .transpose(0, 2, 1, 3)
            )
            size = len(near) * len(offsets)
            error, among, cross = model.local_variance, full[:-1, :, :-1].reshape(size, size), full[-1, 0, :-1].ravel()
        groups = (
            np.tile(np.eye(len(offsets)), (len(near), 1)) if model.variant == "cokriging" else np.ones((len(cross), 1))
        )
        # An error of the target's own is the same as half of it more in each of its semivariances.
        return PatternKriging(
            error * np.eye(len(cross)) - among, -cross - measured * error / 2, groups, model.weight_limit
        )
