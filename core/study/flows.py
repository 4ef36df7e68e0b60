"""A study's hydrographs. All statistics of a site but its floods are read from one hydrograph, and so agree."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .. import monitor
from ..arrays import Bounded, Floats
from ..kriging.at_site import AtSite, anchors_of
from ..kriging.estimates import t_quantile
from ..kriging.topkriging import FittedTopKriging, TopKriging
from ..records.series import DAY_S
from ..series.fitting import fit_series_model
from ..series.gauged import Records
from ..series.hydrograph import Hydrograph
from ..series.hydrographs import SeriesKriging
from ..series.left_out import Intervals, LeftOut
from ..series.measures import Measures
from ..series.model import SeriesModel
from ..series.routing import Sites
from ..series.shapes import mean_flows
from ..series.site_flows import plausible_gaugings
from ..series.spot_gaugings import USUAL_ERROR, Gaugings
from ..support.catchments import Catchments
from ..variogram.model import Model

EXCEEDANCES = (1.0, 2.0, 5.0, 10.0, 20.0, 30.0, 40.0, 50.0, 60.0, 70.0, 80.0, 90.0, 95.0, 98.0, 99.0)
_QUANTILES = np.linspace(0, 1, 201)


class FlowsAtSite(NamedTuple):
    """statistics: by the names of `Measures`, each with one number for the value and for either bound.
    weights: of the gauges in the mean flow.
    gauge, share: the one on whose stretch of river the site lies, or -1, and how much of its record is taken.
    """

    hydrograph: Hydrograph
    statistics: dict[str, Bounded]
    weights: Floats
    gauge: int
    share: float
    gauging_count: int


@dataclass(frozen=True, eq=False)
class StudyFlows:
    """A site's hydrograph is kriged with the `model`, and scaled to its mean flow, which is kriged with covariates.

    means: each gauge's mean flow over the whole period of the `records`, which are discharges.
    errors: those of `Intervals`, if they have been worked out before.
    """

    records: Records
    model: SeriesModel
    means: Floats
    mean_model: Model
    covariates: dict[str, Floats]
    errors: Floats | None = None

    @classmethod
    def fit(cls, records: Records, covariates: dict[str, Floats]) -> StudyFlows:
        """Without covariates, the mean flows share the hydrographs' model of them, if there is one."""
        with monitor.span(0.0, 0.6):
            model = fit_series_model(records)
        means = mean_flows(records) if model.long_term is None else np.array(model.long_term.means)
        if covariates or model.long_term is None:
            with monitor.span(0.6, 0.7):
                mean_model = TopKriging(value_kind="total").fit(records.sites.catchments, means, None, covariates).model
        else:
            mean_model = model.long_term.model
        return cls(records, model, means, mean_model, covariates)

    @cached_property
    def kriging(self) -> SeriesKriging:
        """Of the hydrographs."""
        return SeriesKriging(self.model, self.records)

    @cached_property
    def mean_kriging(self) -> FittedTopKriging:
        """Of the mean flows."""
        with monitor.muted():
            estimator = TopKriging(value_kind="total", model=self.mean_model)
            return estimator.fit(self.records.sites.catchments, self.means, None, self.covariates)

    @cached_property
    def _mean_at_site(self) -> AtSite:
        return AtSite(self.mean_kriging)

    @cached_property
    def measures(self) -> Measures:
        """The statistics that a site gets."""
        return Measures(self.records.series, EXCEEDANCES)

    @cached_property
    def left_out(self) -> LeftOut:
        """The gauges that are not set aside, each estimated as a site would be."""
        fitted = self.mean_kriging
        return LeftOut(self.kriging, among=np.flatnonzero(~fitted.suspects), means=fitted.leave_one_out().value)

    @cached_property
    def usual_errors(self) -> Floats:
        """`errors`, worked out now if need be."""
        return Intervals(self.left_out, self.measures, 0.9).usual_errors if self.errors is None else self.errors

    def intervals(self, level: float) -> Intervals:
        """From `usual_errors`."""
        return Intervals(self.left_out, self.measures, level, self.usual_errors)

    def at(
        self, site: Catchments, covariates: dict[str, Floats], gaugings: Gaugings | None, level: float
    ) -> FlowsAtSite:
        """For one catchment."""
        mean, weights = self._mean_at_site.explain(site, covariates)
        with monitor.muted():  # what the records give cause for was said when the study was built
            hydrograph = next(self.kriging.predict(Sites(site), level)).with_mean(mean.value[0])
        anchors = anchors_of(site, self.records.sites.catchments)
        gauge, share = (int(anchors.gauges[0]), float(anchors.shares[0])) if len(anchors.sites) else (-1, 0.0)
        if share:
            hydrograph = self._with_record(hydrograph, gauge, share, site.area_km2[0], level)
        if gaugings is not None:
            error_model = self.left_out.error_model
            gaugings = plausible_gaugings(gaugings, hydrograph, error_model, self.records.series, site.names[0])
            hydrograph = error_model.corrected(hydrograph, gaugings)
            gaugings = gaugings if len(gaugings.steps) else None

        values, lower, upper = self.intervals(level).of(hydrograph, gaugings)
        row = self.measures.names.index("q_mean")
        if share and self.mean_kriging.suspects[gauge]:  # either its record is right, or the other gauges are
            ratio = mean.value[0] / values[row]
            lower, upper = lower * min(ratio, 1), upper * max(ratio, 1)
        if gaugings is None:  # the mean's own kriging knows more of this site than the region's errors do
            low, high = (values[row] * bound[0] / max(mean.value[0], 1e-300) for bound in mean.interval(level))
            lower[row], upper[row] = (min(low, lower[row]), max(high, upper[row])) if share else (low, high)
        if self.records.series.step_s > DAY_S:  # monthly means have no duration curve of days
            values[: len(EXCEEDANCES)] = np.nan
        bounded = np.array(_at_least_measured(Bounded(values, lower, upper), level))
        statistics = {name: Bounded(*bounded[:, row]) for row, name in enumerate(self.measures.names)}
        count = 0 if gaugings is None else len(gaugings.steps)
        return FlowsAtSite(hydrograph, statistics, weights[0], gauge, share, count)

    def _with_record(self, kriged: Hydrograph, gauge: int, share: float, area_km2: float, level: float) -> Hydrograph:
        """The `share` of the way to a gauge's own record, which is scaled by area."""
        own = self._completed_record(gauge, level)
        factor = area_km2 / self.records.sites.catchments.area_km2[gauge]

        def mixed(of_site: Floats | None, of_gauge: Floats | None) -> Floats:
            both = np.array([of_site, of_gauge], float) * [[1], [factor]]
            return np.where(np.isnan(both[1]), both[0], (1 - share) * both[0] + share * both[1])

        return Hydrograph(
            values=mixed(kriged.values, own.values),
            lower=mixed(kriged.lower, own.lower),
            upper=mixed(kriged.upper, own.upper),
            doubt=(1 - share) * kriged.doubt + share * own.doubt,
        )

    def _completed_record(self, gauge: int, level: float) -> Hydrograph:
        """Gaps get the estimate from the other gauges, mapped by its quantiles to those of the record.

        The doubt is that estimate's, times the share of the steps that it fills.
        """
        record = np.where(np.isnan(self.kriging.modelled[gauge]), np.nan, self.records.series.values[gauge])
        measured = _at_least_measured(Bounded(record, record, record), level)
        if np.isfinite(record).all():
            return Hydrograph(*measured, doubt=0.0)
        others = next(self.kriging.leave_out(np.array([gauge]), level))
        both = np.isfinite(record + others.values)
        if both.any():
            estimated, observed = (np.quantile(flows[both], _QUANTILES) for flows in (others.values, record))
            ratios = np.interp(others.values, estimated, observed / np.maximum(estimated, 1e-30))
            others = others.times(ratios)
        is_filled = np.isnan(record) & np.isfinite(others.values)
        filled = np.where(is_filled, np.array([others.values, others.lower, others.upper], float), np.array(measured))
        doubt = others.doubt * is_filled.sum() / np.isfinite(filled[0]).sum()
        return replace(others, values=filled[0], lower=filled[1], upper=filled[2], doubt=doubt)


def _at_least_measured(flows: Bounded, level: float) -> Bounded:
    """No flow is known better than a current meter measures it."""
    reach = math.exp(USUAL_ERROR * t_quantile(math.inf, 0.5 + level / 2))
    values = flows.values
    return Bounded(values, np.minimum(flows.lower, values / reach), np.maximum(flows.upper, values * reach))
