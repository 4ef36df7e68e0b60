"""Gauged catchments with their records, the model of their hydrographs, and its targets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core import monitor
from ..core.arrays import Floats, Integers
from ..core.errors import InputError
from ..core.kriging.observations import Observations
from ..core.records.reading.joining import converted
from ..core.records.series import Series
from ..core.series.fitting import fit_series_model
from ..core.series.gauged import Records
from ..core.series.hydrographs import SeriesKriging
from ..core.series.model import SeriesModel
from ..core.series.routing import Sites
from ..core.series.site_flows import SiteFlows
from ..core.spacetime.models import SpaceTimeModel
from ..core.translation import listing
from ..core.units import known_unit, spelt
from ..core.validation.checks import check_gauges
from ..core.validation.target_checks import check_sites
from .gaugings import read_gaugings
from .inputs.gaugings import GaugingInputs
from .inputs.records import HydrographInputs, RecordInputs
from .inputs.targets import TargetInputs
from .layers import Layer
from .netcdf import Stations
from .outputs import Protect
from .plane import Chunk, Plane
from .records import read_layer_series, read_series
from .targets import PolygonTargets


@dataclass(frozen=True)
class TargetSites:
    """The `rows` of `layer` are the `sites`."""

    layer: Layer
    rows: Integers
    sites: Sites

    @property
    def names(self) -> tuple[str, ...]:
        """They differ, so that they can head columns."""
        return self.sites.catchments.names


class GaugeRecords:
    """Reads the gauges that have an outline and a series, and warns of all that looks wrong.

    The `rows` of `layer` are then the `records`.
    """

    def __init__(self, source: RecordInputs, inputs: HydrographInputs, protect: Protect) -> None:
        self._source = source
        self._inputs = inputs
        self._protect = protect
        gauges = read_layer_series(source, protect, inputs.value_kind)
        self.layer = gauges.layer
        self._plane = Plane(self.layer)
        placed = self._plane.catchments(self.layer, self.layer.mask(gauges.rows))
        self.rows = placed.rows
        self.series = gauges.of_rows(placed.rows)
        value_kind = _kind_of(self.series, inputs.value_kind)
        check_gauges(Observations(placed.catchments, self.series.means), value_kind)
        has_outlets = bool(inputs.outlet_x_field or inputs.outlet_y_field)
        sites = self._with_outlets(self.layer, placed) if has_outlets else Sites(placed.catchments)
        self.records = Records(sites, self.series, value_kind, self._simulation_of(self.series.names))

    def model(self) -> SeriesModel:
        """The saved one, or else one that is fitted now."""
        if self._inputs.model_file:
            return _saved_model(self._inputs.model_file, self.series)
        spacetime_file = self._inputs.spacetime_file
        settings = replace(self._inputs.fit, spacetime=SpaceTimeModel.load(spacetime_file) if spacetime_file else None)
        with monitor.span(0.2, 0.5, "fit"):
            return fit_series_model(self.records, settings)

    def target_sites(self, inputs: TargetInputs) -> TargetSites:
        """The targets that have an outline, with outlets if they have the gauges' fields for them."""
        targets = PolygonTargets(inputs, self._plane)
        layer, placed = targets.layer, targets.whole()
        if len(set(placed.catchments.names)) < len(placed.rows):
            raise InputError(
                "The field '{0}' gives two targets the same name. Choose another (TARGET_ID).", layer.id_field
            )
        check_sites(self.records.sites.catchments, placed.catchments)
        has_outlets = layer.has(self._inputs.outlet_x_field) and layer.has(self._inputs.outlet_y_field)
        sites = self._with_outlets(layer, placed) if has_outlets else Sites(placed.catchments)
        return TargetSites(layer, placed.rows, sites)

    def flows(self, model: SeriesModel, targets: TargetSites, gaugings: GaugingInputs | None) -> SiteFlows:
        """The targets' hydrographs and statistics, which are worked out when they are asked for."""
        empty_steps = self.series.steps_without_values
        if empty_steps:
            monitor.warn("At {0:,} time steps no gauge has a value, so they stay empty.", empty_steps)
        area_km2, options = targets.sites.catchments.area_km2, self._source.options
        measured = None if gaugings is None else read_gaugings(gaugings, self.series, targets.names, area_km2, options)
        return SiteFlows(
            SeriesKriging(model, self.records), targets.sites, measured, self._simulation_of(targets.names)
        )

    def stations(self, targets: TargetSites | None = None) -> Stations:
        """The names and positions of the `targets`, or else of the gauges."""
        sites, names = (targets.sites, targets.names) if targets else (self.records.sites, self.series.names)
        if sites.outlets is None or not np.isfinite(sites.outlets).all():
            return Stations(names, self._plane.in_degrees(sites.catchments.centroids), "catchment's centroid")
        return Stations(names, self._plane.in_degrees(sites.outlets), "outlet")

    def _with_outlets(self, layer: Layer, placed: Chunk) -> Sites:
        outlets = self._plane.coordinates(layer, self._inputs.outlet_x_field, self._inputs.outlet_y_field)
        sites = Sites(placed.catchments, outlets[placed.rows])
        sites.require_outlets_near()
        return sites

    def _simulation_of(self, names: Sequence[str]) -> Floats | None:
        """The simulated flows of the sites `names` at the times of the records, if there is a simulation."""
        if not self._inputs.simulated:
            return None
        source = replace(self._source, source=self._inputs.simulated, whole_folder=False)
        simulated, observed = read_series(source, names, self._protect), self.series
        if len(simulated.names) < len(names):
            raise InputError(
                "The simulated series lack {0}. Every gauge and target needs one.",
                listing(sorted(set(names) - set(simulated.names))),
            )
        unit, wanted = known_unit(simulated.unit), known_unit(observed.unit)
        if unit and wanted and unit != wanted and unit.kind == wanted.kind:
            monitor.info("The simulated series are converted from {0} to {1}.", unit.name, wanted.name)
            simulated = converted(simulated, unit, wanted, None)
        units_differ = simulated.unit and observed.unit and simulated.unit != observed.unit
        if units_differ or abs(simulated.step_s / observed.step_s - 1) > 0.1:
            raise InputError("The simulated series must have the time step and the unit of the records.")
        values = simulated.on(observed.times).values
        if np.isnan(values).all():
            raise InputError("The simulated series have no time in common with the records.")
        return values


def _kind_of(series: Series, stated_kind: str) -> str:
    """A unit that is known settles whether records are totals."""
    unit = known_unit(series.unit)
    if unit is not None and unit.kind != stated_kind:
        monitor.warn("Records in {0} are of the kind '{1}', so VALUE_KIND is not used.", unit.name, unit.kind)
    return stated_kind if unit is None else unit.kind


def _saved_model(path: str, series: Series) -> SeriesModel:
    model = SeriesModel.load(path)
    unit = spelt(str(model.about.get("unit") or ""))
    if unit and series.unit and unit != series.unit:
        raise InputError(
            "The model was fitted to records in {0}, but these are in {1}. Fit it again.", unit, series.unit
        )
    monitor.info("Using {0}.", model.summary())
    return model
