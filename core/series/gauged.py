"""Gauges together with their records."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import limits
from ..arrays import Floats, Integers
from ..errors import InputError
from ..kriging.training import Scaling
from ..notation import match_ids
from ..records.frames import SeriesLike, as_series
from ..records.series import Series
from ..support.catchments import Catchments, CatchmentsLike
from ..translation import listing
from ..variogram.transforms import Transform
from .routing import Sites, downstream_distances

_STRETCHES = 16


@dataclass(frozen=True, eq=False)
class Records:
    """Gauges with their series, in the same order, and optionally a model's simulation in the same shape."""

    sites: Sites
    series: Series
    value_kind: str = "total"
    simulated: Floats | None = None

    def __post_init__(self) -> None:
        limits.require_within(len(self.series.names), limits.DENSE_GAUGES, "gauges with a series", "Split the region.")
        if len(self.series.names) != len(self.sites.catchments):
            raise InputError("There must be one series for each gauge.")

    @classmethod
    def of(cls, gauges: Sites | CatchmentsLike, series: SeriesLike, value_kind: str = "total") -> Records:
        """From any outlines, and a `Series` or a pandas frame with a column per gauge.

        If the outlines are a frame, its index must name the columns. Otherwise they are taken in order.
        """
        sites, records = Sites.of(gauges), as_series(series)
        if sites.catchments.labels is not None:
            records = records.take(_rows_of(sites.catchments, records))
        return cls(sites, records, value_kind)

    @property
    def factors(self) -> Floats:
        """What each record is divided by to make it specific: its area in km² if it is a total (equation 7.1)."""
        return Scaling(self.value_kind).factor(self.sites.catchments.area_km2)

    @cached_property
    def distances_m(self) -> Floats:
        """The gauges' `downstream_distances` among each other."""
        return downstream_distances(self.sites, self.sites)

    def modelled(self, transform: Transform, means: Floats | None = None) -> Floats:
        """The records on the modelled scale, less the simulation if there is one, in single precision.

        They are first made specific or, if their `means` are given, divided by those.
        """
        modelled = np.empty(self.series.values.shape, np.float32)
        for row, (record, factor) in enumerate(zip(self.series.values, self.factors if means is None else means)):
            modelled[row] = transform.forward(record / factor)
            if self.simulated is not None:
                modelled[row] -= transform.forward(self.simulated[row] / factor)
        return modelled

    def take(self, rows: Integers) -> Records:
        """Some of the gauges."""
        simulated = None if self.simulated is None else self.simulated[rows]
        return Records(self.sites.take(rows), self.series.take(rows), self.value_kind, simulated)

    def excerpt(self, most: int) -> Records:
        """At most `most` steps, in stretches spread over the period and set apart by gaps."""
        step_count = len(self.series.times)
        if step_count <= most:
            return self
        length = most // _STRETCHES
        starts = np.linspace(0, step_count - length, _STRETCHES).astype(np.int64)
        columns = (starts[:, None] + np.arange(length)).ravel()
        values = self.series.values.take(columns, axis=1)
        values[:, ::length] = np.nan
        series = replace(self.series, times=self.series.times[: len(columns)], values=values)
        simulated = None if self.simulated is None else self.simulated[:, columns]
        return Records(self.sites, series, self.value_kind, simulated)


def _rows_of(gauges: Catchments, series: Series) -> Integers:
    rows = match_ids(gauges.names, series.names)
    if (rows < 0).any():
        raise InputError(
            "No record is called {0}; there are {1}. Make the gauges' ids their frame's index, with set_index.",
            gauges.listed(rows < 0),
            listing(series.names),
        )
    return rows
