"""Simulated regions whose floods are known, for the tests and the benchmark."""

from __future__ import annotations

from dataclasses import dataclass, replace

import checkout  # noqa: F401
import numpy as np
from riverkrige import core
from riverkrige.core import monitor
from riverkrige.core.arrays import Bounded
from riverkrige.core.kriging.sampling_errors import flood_error_correlation, pooled_errors
from riverkrige.core.records.annual_maxima import Concurrence
from scipy import stats
from scipy.spatial.distance import cdist

_SIDE_KM, _CELL_KM, _TARGETS = 64, 4, 15


def _nested_boxes(rng: np.random.Generator, count: int) -> np.ndarray:
    """Rows of (west, south, east, north) in cells. Each lies inside another, or apart from it."""
    found, work = [], [(0, 0, _SIDE_KM // _CELL_KM, _SIDE_KM // _CELL_KM)]
    while work:
        west, south, east, north = box = work.pop()
        found.append(box)
        if east - west >= max(north - south, 3):
            cut = int(rng.integers(west + 1, east))
            work += [(west, south, cut, north), (cut, south, east, north)]
        elif north - south >= 3:
            cut = int(rng.integers(south + 1, north))
            work += [(west, south, east, cut), (west, cut, east, north)]
    return rng.choice(found, count, replace=False)


def _means_of_field(rng: np.random.Generator, boxes: np.ndarray, spread: float) -> np.ndarray:
    """Of exp(spread·Z), where Z has the correlation exp(−distance / 15 km)."""
    side = _SIDE_KM // _CELL_KM
    centres = _CELL_KM * np.indices((side, side)).reshape(2, -1).T
    normal = np.linalg.cholesky(np.exp(-cdist(centres, centres) / 15)) @ rng.standard_normal(side**2)
    field = np.exp(spread * normal).reshape(side, side)
    return np.array([field[west:east, south:north].mean() for west, south, east, north in boxes])


@dataclass(frozen=True)
class FloodRegion:
    """GEV floods that go as area^0.75. The gauges come first among the `sites`, and have the `maxima`."""

    sites: core.Catchments
    maxima: np.ndarray
    law: stats.rv_continuous

    @classmethod
    def drawn(
        cls, seed: int, gauges: int = 25, years: int = 20, correlation: float = 0.35, unlike: float = 0.0
    ) -> FloodRegion:
        """If they are `unlike`, scale and shape vary by about that share, and records start and end at random."""
        rng = np.random.default_rng(seed)
        boxes = _nested_boxes(rng, gauges + _TARGETS)
        sites = core.Catchments.boxes(1000.0 * _CELL_KM * boxes)
        index = _means_of_field(rng, boxes, 0.3) * sites.area_km2**0.75
        scale, shape = 0.3 * _means_of_field(rng, boxes, unlike), -0.1 + np.log(_means_of_field(rng, boxes, unlike)) / 2
        law = stats.genextreme(shape, index, scale * index)
        among = correlation * (0.6 + 0.8 * np.exp(-cdist(sites.centroids, sites.centroids) / 40e3))
        np.fill_diagonal(among, 1)
        scores = rng.standard_normal((years, len(sites))) @ np.linalg.cholesky(among).T
        maxima = np.maximum(law.ppf(stats.norm.cdf(scores)).T[:gauges], 0)
        for record in maxima if unlike else ():
            length = rng.integers(8, years + 1)
            start = rng.integers(years - length + 1)
            record[:start] = record[start + length :] = np.nan
        return cls(sites, maxima, law)

    @property
    def gauges(self) -> core.Catchments:
        """Those of the sites."""
        return self.sites.take(slice(len(self.maxima)))

    def truth(self, period: float) -> np.ndarray:
        """At all sites."""
        return self.law.isf(1 / period)

    def regional(self, periods: list[float]) -> Bounded:
        """By `floodfrequency`, with a row per return period."""
        with monitor.muted():
            return core.FloodFrequency().fit(self.gauges, self.maxima).predict(self.sites).floods(periods)

    def in_two_steps(self, periods: list[float]) -> Bounded:
        """As the manual's recipe has it, with the GEV."""
        gauges, times = self.gauges, np.arange(self.maxima.shape[1]).astype("datetime64[Y]").astype("datetime64[s]")
        series, rows = core.Series(times, self.maxima, gauges.names, holds="maxima"), []
        with monitor.muted():
            table = core.flow_statistics(series, core.StatisticsOptions(return_periods=periods, distribution="gev"))
            for period in periods:
                name, correlation = f"hq{period:g}", flood_error_correlation(Concurrence.of(self.maxima).mean, period)
                errors = pooled_errors(gauges, table[name], table[f"{name}_se"], table["n_years"])
                observations = replace(core.Observations.of(gauges, table[name], errors), error_correlation=correlation)
                estimates = core.TopKriging("log", "total", None).fit_to(observations).predict(self.sites)
                rows.append([estimates.value, *estimates.interval()])
        return Bounded(*np.swapaxes(rows, 0, 1))
