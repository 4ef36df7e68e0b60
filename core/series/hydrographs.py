"""Hydrographs at ungauged sites, from a model and the gauges' records (Skøien's thesis, chapter 7)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from copy import copy
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import monitor
from ..arrays import Floats, Integers
from ..engine import map_parallel
from ..errors import InputError
from ..kriging.at_site import AtSite, not_tiny
from ..kriging.estimates import Estimates, t_quantile
from ..kriging.training import Scaling
from ..records.series import duration_text
from ..spacetime.models import SpaceTimeModel
from ..spacetime.regularisation import PairRegulariser
from ..support.averages import Averaging
from ..support.catchments import Catchments, CatchmentsLike
from ..variogram.regularisation import Regulariser
from .failures import Failures
from .gauged import Records
from .hydrograph import Hydrograph
from .model import SeriesModel
from .patterns import PatternKriging, StepEstimates
from .routing import Sites, downstream_distances, shifted
from .shape_flows import ShapeFlows, Site
from .shapes import LongTerm

_VALUES_AT_ONCE = 4_000_000
_TARGETS_AT_ONCE = 256
_FEW = 5


class _Batch(NamedTuple):
    """Some targets, with a row for each in the arrays.

    catchments, area_km2: what is kriged for it, which for a tiny one is larger, and its true area.
    semivariances: Γ with each gauge; infinite for one that must not be used.
    distances_m: `downstream_distances` to each gauge.
    simulated: its simulated flow at each step, if the model kriges the simulation's errors.
    are_gauges: whether the estimate is of a measurement, with its error.
    means: the estimates of the mean flow, if the model kriges shapes.
    """

    catchments: Catchments
    area_km2: Floats
    semivariances: Floats
    distances_m: Floats
    simulated: Floats | None
    are_gauges: bool
    means: Estimates | None


class SeriesKriging:
    """Applies a model to records, which need not be those that it was fitted to.

    Each step is kriged from the gauges that are present at it, shifted by their lags (equations 7.2 to 7.6).
    `modelled` spares working out `records.modelled` again, for a model that does not krige shapes.
    """

    def __init__(self, model: SeriesModel, records: Records, modelled: Floats | None = None) -> None:
        step_s = records.series.step_s
        if len(records.series.times) > 1 and abs(step_s / model.step_s - 1) > 0.1:
            raise InputError(
                "The model is for a step of {0}, but the records have {1}. Fit it again.",
                duration_text(model.step_s),
                duration_text(step_s),
            )
        if model.residuals != (records.simulated is not None):
            raise InputError("Simulated series must be given if, and only if, the model was fitted with them.")
        self.records = records
        self._gauges = records.sites.catchments
        long_term = None if model.long_term is None else model.long_term.of_gauges(records)
        #: Those of the gauges, if the model kriges shapes.
        self.failures: Failures | None = None
        if long_term is None:
            self.modelled = records.modelled(model.spatial.transform) if modelled is None else modelled
        else:
            self.modelled = records.modelled(model.spatial.transform, np.array(long_term.means))
            self.failures = Failures(records, np.array(long_term.means), np.array(long_term.lows))
            self.failures.warn()
            for gauge, steps in self.failures.steps.items():
                self.modelled[gauge, steps] = np.nan
        self._use(model, long_term)

    def _use(self, model: SeriesModel, long_term: LongTerm | None) -> None:
        self.model = model
        self._regulariser = Regulariser([model.spatial.variogram], Averaging())
        self._among_gauges = self._regulariser.among(self._gauges)[0]
        self._shapes: ShapeFlows | None = None
        if long_term is not None:
            means = AtSite(long_term.kriging(self.records))
            self._shapes = ShapeFlows(self.records, long_term, model.spatial.transform, self.modelled, means)

    def refitted(self, model: SeriesModel) -> SeriesKriging:
        """The same records, under a model with the same transform, gauges and mean flows, but other variograms."""
        other = copy(self)
        other._use(model, model.long_term)
        return other

    def predict(
        self, targets: Sites | CatchmentsLike, level: float | None = None, simulated: Floats | None = None
    ) -> Iterator[Hydrograph]:
        """One target after another, in the unit of the records, so that memory does not grow with their number.

        level: of the interval, from 0 to 1; None gives no bounds.
        simulated: the targets' simulated flows, a row each, if the records have a simulation.
        """
        sites = Sites.of(targets, like=self._gauges)
        count = len(sites.catchments)
        for start in range(0, count, _TARGETS_AT_ONCE):
            rows = slice(start, start + _TARGETS_AT_ONCE)
            some = sites.take(rows)
            supports = some.catchments if self._shapes is None else not_tiny(some.catchments, self._gauges)
            batch = _Batch(
                catchments=supports,
                area_km2=some.catchments.area_km2,
                semivariances=self._regulariser.between(supports, self._gauges)[0],
                distances_m=downstream_distances(some, self.records.sites),
                simulated=None if simulated is None else simulated[rows],
                are_gauges=False,
                means=None if self._shapes is None else self._shapes.means.predict(some.catchments),
            )
            for done, hydrograph in enumerate(self._hydrographs(batch, level), start):
                monitor.checkpoint(done / count)
                yield hydrograph

    def leave_out(self, rows: Integers, level: float | None = None) -> Iterator[Hydrograph]:
        """Each gauge of `rows` from the other gauges, with its measurement error in the bounds."""
        semivariances = self._among_gauges[rows]
        semivariances[np.arange(len(rows)), rows] = np.inf
        batch = _Batch(
            catchments=self._gauges.take(rows),
            area_km2=self._gauges.area_km2[rows],
            semivariances=semivariances,
            distances_m=self.records.distances_m[rows],
            simulated=None if self.records.simulated is None else self.records.simulated[rows],
            are_gauges=True,
            means=None if self._shapes is None else self._shapes.means.fitted.leave_one_out().take(rows),
        )
        return self._hydrographs(batch, level)

    def _hydrographs(self, batch: _Batch, level: float | None) -> Iterator[Hydrograph]:
        lags_hours = self.model.routing.lags_hours(batch.distances_m, batch.area_km2, self._gauges.area_km2)
        estimate_row = partial(self._hydrograph, batch, lags_hours * 3600 / self.model.step_s, level)
        count, at_once = len(batch.catchments), int(np.clip(_VALUES_AT_ONCE // self.modelled.shape[1], 2, 32))
        for start in range(0, count, at_once):
            yield from map_parallel(estimate_row, range(start, min(start + at_once, count)))

    def _hydrograph(self, batch: _Batch, lag_steps: Floats, level: float | None, row: int) -> Hydrograph:
        """The estimate is factor·transform⁻¹(mean), and the bounds are at mean ± t·√variance."""
        kriged, half_width = self._krige(batch, row, lag_steps[row], with_spread=level is not None), None
        if level is not None:
            t_by_freedom = self.model.widening * t_quantile(np.arange(1, kriged.freedom.max() + 1), 0.5 + level / 2)
            half_width = t_by_freedom[kriged.freedom.astype(np.int64) - 1] * np.sqrt(kriged.variance)
        if self._shapes is not None and batch.means is not None:
            usable = np.flatnonzero(np.isfinite(batch.semivariances[row]))
            site = Site(
                mean_flow=batch.means.take([row]),
                area_km2=batch.area_km2[row],
                near=usable[np.argsort(batch.semivariances[row, usable], kind="stable")[:_FEW]],
                below=usable[batch.distances_m[row, usable] > 0],
            )
            return self._shapes.hydrograph(site, kriged, half_width, level or 0.9)

        transform, mean = self.model.spatial.transform, kriged.mean.astype(float)
        factor = Scaling(self.records.value_kind).factor(batch.area_km2[[row]])[0]
        if batch.simulated is not None:
            mean += transform.forward(batch.simulated[row] / factor)

        def as_flow(modelled: Floats) -> Floats:
            return np.maximum(transform.inverse(modelled), 0) * factor

        doubt = math.sqrt(kriged.typical_variance)
        if half_width is None:
            return Hydrograph(as_flow(mean), doubt=doubt)
        return Hydrograph(as_flow(mean), as_flow(mean - half_width), as_flow(mean + half_width), doubt)

    def _krige(self, batch: _Batch, row: int, lag_steps: Floats, with_spread: bool) -> StepEstimates:
        """From the most similar gauges. Steps at which all of those are absent go to ever wider circles."""
        semivariances, circle_size = batch.semivariances[row], self.model.neighbours
        ranked = np.argsort(semivariances, kind="stable")[: int(np.isfinite(semivariances).sum())]
        if not len(ranked):
            raise InputError("Leaving a gauge out needs at least 2 gauges with a series.")

        def from_circle(near: Integers, steps: Integers | slice) -> StepEstimates:
            lagged = [self._lagged(gauge, lag_steps[gauge], offset) for gauge in near for offset in self.model.offsets]
            return self._equations(batch, row, near).estimate(np.stack(lagged)[:, steps], with_spread)

        kriged = from_circle(ranked[:circle_size], slice(None))
        for start in range(circle_size, len(ranked), circle_size):
            missing, near = np.isnan(kriged.mean), ranked[start : start + circle_size]
            if not missing.any():
                break
            if np.isfinite(self.modelled[np.ix_(near, missing)]).any():
                wider = from_circle(near, missing)
                for so_far, from_wider in zip(kriged, wider):
                    if len(so_far):
                        so_far[missing] = from_wider
        return kriged

    def _lagged(self, gauge: int, lag_steps: float, offset: int) -> Floats:
        moved = shifted(self.modelled[gauge], lag_steps + offset)
        # Next to a gap, the value without its lag is better than none.
        return np.where(np.isnan(moved), self.modelled[gauge], moved) if lag_steps and not offset else moved

    def _equations(self, batch: _Batch, row: int, near: Integers) -> PatternKriging:
        """Their unknowns are the weights of the gauges `near`, each at all offsets in turn."""
        model = self.model
        if model.spacetime is None:
            error_variance = model.spatial.error_variance
            among, with_target = self._among_gauges[np.ix_(near, near)], batch.semivariances[row, near]
        else:
            error_variance = model.local_variance
            sites = self._gauges.take(near).followed_by(batch.catchments.take([row]))
            semivariances = _in_space_and_time(model.spacetime, sites, np.array(model.offsets), model.step_s / 3600)
            size = len(near) * len(model.offsets)
            among = semivariances[:-1, :, :-1].reshape(size, size)
            with_target = semivariances[-1, 0, :-1].ravel()  # the first offset is 0
        if model.variant == "cokriging":  # equation 7.6: the weights of each offset have a sum of their own
            groups = np.tile(np.eye(len(model.offsets)), (len(near), 1))
        else:
            groups = np.ones((len(with_target), 1))
        # An error of the target's own is the same as half of it more in each of its semivariances.
        own_error = error_variance / 2 if batch.are_gauges else 0.0
        return PatternKriging(
            covariance=error_variance * np.eye(len(with_target)) - among,
            cross=-with_target - own_error,
            groups=groups,
            weight_limit=model.weight_limit,
        )


def _in_space_and_time(variogram: SpaceTimeModel, sites: Catchments, offsets: Integers, step_h: float) -> Floats:
    """The semivariances by site, offset in steps, other site and other offset."""
    count = len(sites)
    lag_steps, lag_of_offsets = np.unique(np.abs(offsets - offsets[:, None]), return_inverse=True)
    first, second = np.divmod(np.arange(count**2), count)
    by_pair_and_lag = PairRegulariser.of_catchments(sites, first, second, lag_steps * step_h, step_h)(variogram)
    by_sites = by_pair_and_lag[:, lag_of_offsets.ravel()].reshape(count, count, len(offsets), len(offsets))
    return by_sites.transpose(0, 2, 1, 3)
