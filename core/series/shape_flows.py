"""From a site's kriged shape and its kriged mean to its flows."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers
from ..kriging.at_site import AtSite
from ..kriging.estimates import Estimates, t_quantile
from ..records.series import DAY_S
from ..variogram.transforms import Transform
from .failures import running_peak
from .gauged import Records
from .hydrograph import Hydrograph
from .patterns import StepEstimates
from .shapes import LongTerm

#: At most this share of the water is put back.
_MOST_LOST = 0.4
_LEAST_OF_LOWEST = 0.2


class Site(NamedTuple):
    """mean_flow: its one estimate. near: the few most similar gauges. below: those downstream of it."""

    mean_flow: Estimates
    area_km2: float
    near: Integers
    below: Integers


@dataclass(frozen=True, eq=False)
class ShapeFlows:
    """`modelled` are the shapes of `records` under the `transform`, and `means` kriges the `long_term` means."""

    records: Records
    long_term: LongTerm
    transform: Transform
    modelled: Floats
    means: AtSite

    def hydrograph(self, site: Site, kriged: StepEstimates, half_width: Floats | None, level: float) -> Hydrograph:
        """`half_width` is that of the kriged shape's interval at `level`, if bounds are wanted.

        The mean flow's relative error adds dz / d ln(flow) times itself to that, in quadrature.
        """
        transform, z = self.transform, kriged.mean.astype(float)
        roughness = float(np.median([self.long_term.roughness[gauge] for gauge in site.near]))
        factor = site.mean_flow.value[0] * self._water_put_back(roughness * kriged.smoothing)
        values = self._kept_possible(site, np.maximum(transform.inverse(z), 0) * factor)
        of_shape = roughness * kriged.typical_variance / transform.slope(np.ones(1))[0] ** 2
        doubt = math.sqrt(of_shape + (_reach(site.mean_flow, 0.9) / t_quantile(math.inf, 0.95)) ** 2)
        if half_width is None:
            return Hydrograph(values, doubt=doubt)
        by_log_flow = transform.power * np.maximum(z, 0) if transform.power else 1.0
        half_width = np.hypot(half_width, by_log_flow * _reach(site.mean_flow, level))
        lower, upper = (np.maximum(transform.inverse(z + side * half_width), 0) * factor for side in (-1, 1))
        return Hydrograph(values, np.minimum(lower, values), np.maximum(upper, values), doubt)

    def _water_put_back(self, smoothing: Floats) -> Floats:
        """The factor that gives a kriged shape the mean 1, as each gauge's has.

        With s = λᵀΓλ, a squared kriged root has the mean 1 − s, and an exponentiated kriged logarithm exp(−s / 2).
        """
        lost = np.clip(smoothing, 0, _MOST_LOST)
        return np.exp(lost / 2) if self.transform.power == 0 else 1 / (1 - lost)

    def _kept_possible(self, site: Site, values: Floats) -> Floats:
        """Without what only negative weights have made.

        The flow is at least a fifth of what the lowest shape of the gauges around would give. And it is no more than
        the next gauge downstream has about then, unless their mean shape bears that out, as above a reservoir.
        """
        inverse, mean_flow = self.transform.inverse, site.mean_flow.value[0]
        lowest = _LEAST_OF_LOWEST * mean_flow * inverse(np.fmin.reduce(self.modelled[site.near], axis=0))
        values = np.where(values < lowest, lowest, values)
        if not len(site.below):
            return values
        area_km2, step_s = self.records.sites.catchments.area_km2, self.records.series.step_s
        gauge = site.below[np.argmin(area_km2[site.below])]
        room = inverse(self.modelled[gauge].astype(float)) * self.long_term.means[gauge]
        if self.records.value_kind == "specific":
            room *= area_km2[gauge] / site.area_km2
        if step_s < DAY_S:  # a flood takes some steps to arrive, and flattens on the way
            room = running_peak(room, step_s)
        steps = np.flatnonzero(values > room)
        around = inverse(self.modelled[np.ix_(np.setdiff1d(site.near, gauge), steps)])
        usual = mean_flow * np.nansum(around, axis=0) / np.maximum(np.isfinite(around).sum(axis=0), 1)
        values[steps] = np.minimum(values[steps], np.maximum(room[steps], usual))
        return values


def _reach(mean_flow: Estimates, level: float) -> float:
    """ln(upper / median) of the interval at `level`."""
    median, upper = mean_flow.quantile(0.5)[0], mean_flow.quantile(0.5 + level / 2)[0]
    return math.log(min(upper / median, 1e3) if median > 0 else 1e3)
