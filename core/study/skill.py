"""How well each statistic of a study is estimated at gauges that are left out, with the parameters held."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import monitor
from ..arrays import Bounded, Floats
from ..floods.frequency import FittedFloods
from ..floods.skill import own_floods
from ..records.series import DAY_S
from ..records.statistics import MONTHLY, field_name
from ..series.scores import median_of
from ..validation.efficiency import nash_sutcliffe
from .floods import RETURN_PERIODS
from .flows import StudyFlows

LEVEL = 0.9
#: With a lower NSE per area, estimates count as no better than the region's mean.
LEAST_NSE = 0.1


class Skill(NamedTuple):
    """Over some `gauges`: the median of |estimated / observed − 1|, the share inside the 90 % interval, and the NSE
    per unit area.
    """

    name: str
    gauges: int
    median_error: float
    coverage: float
    nse: float


class Checked(NamedTuple):
    """What gauges `observed` of the statistic `name`, and what was `estimated` from the others."""

    name: str
    observed: Floats
    estimated: Bounded
    area_km2: Floats

    @property
    def skill(self) -> Skill:
        """A river that runs dry has no relative error."""
        observed, (values, lower, upper) = self.observed, self.estimated
        errors = np.abs(values / np.where(observed > 0, observed, np.nan) - 1)
        coverage = float(np.mean((lower <= observed) & (observed <= upper)))
        nse = nash_sutcliffe(observed / self.area_km2, values / self.area_km2)
        return Skill(self.name, len(observed), median_of(errors), coverage, nse)


def _known(name: str, observed: Floats, estimated: Bounded, area_km2: Floats) -> Iterator[Checked]:
    known = np.isfinite(observed + np.sum(estimated, axis=0))
    if known.sum() >= 3:
        yield Checked(name, observed[known], Bounded(*np.array(estimated)[:, known]), area_km2[known])


def checked_flows(flows: StudyFlows) -> Iterator[Checked]:
    """The mean at all gauges that are not set aside, and the others at those of `LeftOut`, on the days they have."""
    fitted, left_out, area_km2 = flows.mean_kriging, flows.left_out, flows.records.sites.catchments.area_km2
    mean = fitted.leave_one_out()
    trusted = np.where(fitted.suspects, np.nan, flows.means)
    yield from _known("q_mean", trusted, Bounded(mean.value, *mean.interval(LEVEL)), area_km2)
    intervals, by_gauge = flows.intervals(LEVEL), []
    for record, estimate in zip(left_out.observed, left_out.estimates):
        monitor.checkpoint()
        same_days = replace(estimate, values=estimate.values + 0 * record)
        by_gauge.append([flows.measures.of(record), *intervals.of(same_days)])
    of_days = ("q5", "q50", "q95", "mam7", "q7_10") if flows.records.series.step_s <= DAY_S else ()
    by_name = dict(zip(flows.measures.names, np.transpose(by_gauge)))
    for name in (*of_days, *MONTHLY):
        observed, *estimated = by_name[name]
        yield from _known(name, observed, Bounded(*estimated), area_km2[left_out.rows])


def checked_floods(fitted: FittedFloods) -> Iterator[Checked]:
    """Against the floods of each record alone, which have a sampling error of their own."""
    own, estimated = own_floods(fitted.region, RETURN_PERIODS), np.array(fitted.left_out.floods(RETURN_PERIODS, LEVEL))
    for row, period in enumerate(RETURN_PERIODS):
        trusted = np.where(fitted.index.suspects, np.nan, own[row])
        yield from _known(field_name("hq", period), trusted, Bounded(*estimated[:, row]), fitted.gauges.area_km2)
