"""Gauged catchments with their annual maxima, and flood frequency curves as fields."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core import monitor
from ..core.arrays import Bounded, Floats, Integers
from ..core.columns import Covariates
from ..core.errors import InputError
from ..core.floods.curves import FloodCurves
from ..core.floods.frequency import FittedFloods
from ..core.floods.region import discordancies
from ..core.floods.skill import own_floods
from ..core.kriging.observations import Observations
from ..core.records.annual_maxima import annual_maxima
from ..core.records.series import Series
from ..core.records.statistics import field_name, kind_of_floods
from ..core.support.catchments import Catchments
from ..core.translation import tr
from ..core.units import CUBIC_METRES_A_SECOND, known_unit
from ..core.validation.checks import check_gauges
from .columns import Column, bounded_columns
from .covariates import CovariateReader
from .field_units import FLOWS, unit_column
from .inputs.floods import FloodInputs
from .layers import Layer
from .outline_flags import warn_of_flagged_gauges
from .outputs import Protect
from .plane import Plane
from .records import read_filled_steps, read_layer_series


@dataclass(frozen=True)
class FloodGauges:
    """The `rows` of `layer` are the `catchments`, with their `maxima` as discharges of some `kind`, in words."""

    layer: Layer
    plane: Plane
    rows: Integers
    catchments: Catchments
    maxima: Series
    kind: str
    reader: CovariateReader
    covariates: Covariates


def read_flood_gauges(inputs: FloodInputs, protect: Protect) -> FloodGauges:
    """Values that `fillgaps` has filled in are smoother than floods, and count as gaps."""
    gauges = read_layer_series(inputs.records, protect, inputs.value_kind)
    layer, plane = gauges.layer, Plane(gauges.layer)
    rows, catchments = plane.catchments(layer, layer.mask(gauges.rows))
    warn_of_flagged_gauges(layer, rows)
    series = gauges.of_rows(rows)
    filled = read_filled_steps(inputs.records, series, "", protect)
    if filled is not None:
        series = replace(series, values=np.where(filled, np.nan, series.values))
    maxima = annual_maxima(series, inputs.first_month, inputs.missing_share)
    maxima, kind = as_discharges(maxima, catchments.area_km2, inputs.value_kind), kind_of_floods(series)
    monitor.info("Floods are {0}.", kind)
    has_floods = np.isfinite(maxima.values).any(axis=1)
    if has_floods.any():
        check_gauges(Observations(catchments.take(has_floods), maxima.take(has_floods).means), "total")
    reader = CovariateReader.of(inputs.covariates, layer, plane)
    return FloodGauges(layer, plane, rows, catchments, maxima, kind, reader, reader.at_gauges(layer, rows, catchments))


def as_discharges(series: Series, area_km2: Floats, stated_kind: str) -> Series:
    """Records per area become m³/s. `stated_kind` is that of records whose unit is not known."""
    unit = known_unit(series.unit)
    if (stated_kind if unit is None else unit.kind) == "total":
        return series
    if unit is None:
        raise InputError("Records per area need their unit to become discharges. Give UNIT, such as mm/day.")
    monitor.info("The records are converted from {0} to m³/s.", unit.name)
    factors = area_km2[:, None] * unit.factor_to(CUBIC_METRES_A_SECOND, 1.0)
    return replace(series, values=series.values * factors, unit=CUBIC_METRES_A_SECOND.name)


@dataclass(frozen=True)
class FloodFields:
    """For floods of some `kind`, in a `unit` or '', with intervals at `level`."""

    periods: Sequence[float]
    level: float
    unit: str
    kind: str

    def label(self, text: str) -> str:
        """With the kind and the unit."""
        return f"{text}, {self.kind} ({self.unit})" if self.unit else f"{text}, {self.kind}"

    def of_curves(self, curves: FloodCurves) -> list[Column]:
        """Each flood with its bounds, then what the curve is made of."""
        columns = []
        for period, *floods in zip(self.periods, *curves.floods(self.periods, self.level)):
            label = self.label(tr("{0}-year flood", f"{period:g}"))
            columns += bounded_columns(field_name("hq", period), label, self.level, Bounded(*floods))
        return [
            *columns,
            Column("index_q", curves.value, self.label(tr("Index flood"))),
            Column("l_cv", np.exp(curves.ratios[:, 0]), tr("L-CV of the growth curve")),
            Column("l_skew", curves.ratios[:, 1], tr("L-skewness of the growth curve")),
            Column("flood_dist", [curves.distribution.name] * len(curves), tr("Flood distribution")),
            Column("flood_kind", [self.kind] * len(curves), tr("Kind of floods")),
            unit_column(FLOWS, self.unit, len(curves)),
        ]

    def of_gauges(self, fitted: FittedFloods) -> list[Column]:
        """The same at the gauges, with what their own records say."""
        region = fitted.region
        own = [
            Column(field_name("own", period), floods, self.label(tr("{0:g}-year flood of the record alone", period)))
            for period, floods in zip(self.periods, own_floods(region, self.periods))
        ]
        return [
            *self.of_curves(fitted.at_gauges),
            Column("n_years", np.isfinite(region.maxima).sum(axis=1), tr("Years that count")),
            Column("record_q", np.nanmax(region.maxima, axis=1), self.label(tr("Highest flood measured"))),
            *own,
            Column("discordant", discordancies(region.sample), tr("Discordancy")),
        ]
