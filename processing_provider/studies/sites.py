"""A layer of points in a study: their figures, their hydrographs, and their catchments as a layer."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...core import monitor
from ...core.arrays import Bounded, Floats
from ...core.errors import InputError
from ...core.records.reading.options import ReadOptions
from ...core.series.spot_gaugings import Gaugings
from ...core.study.sites import Points, SiteFigures, place_sites, site_figures
from ...core.study.study import Study
from ...core.translation import tr
from .. import sinks
from ..columns import Column, bounded_columns
from ..crs import Crs, moved, to_degrees
from ..destinations import Destination, Styler
from ..field_units import FLOWS, unit_column
from ..gaugings import read_gaugings
from ..inputs.gaugings import GaugingInputs
from ..inputs.study import SiteInputs
from ..netcdf import Stations
from ..outlets import stated_areas_km2
from ..plane import all_points_in
from ..series_outputs import series_output


class StudySites:
    """Every feature of `layer`, `placed` in the study, in its order."""

    def __init__(self, study: Study, inputs: SiteInputs) -> None:
        self.layer = layer = inputs.points.open()
        self._study, self._inputs = study, inputs
        self._plane_crs = Crs.fromWkt(study.about.plane_crs)
        points = Points(
            names=layer.names,
            on_terrain=all_points_in(layer, Crs.fromWkt(study.about.terrain_crs)),
            in_plane=all_points_in(layer, self._plane_crs),
            stated_km2=stated_areas_km2(layer, inputs.area_field, inputs.area_unit),
        )
        self.placed = list(place_sites(study, points, inputs.snap_radius_m))
        outlets = np.array([site.outlet for site in self.placed])
        self._outlets_m: Floats = np.where(np.isnan(outlets), points.in_plane, outlets)

    @property
    def outlets(self) -> Floats:
        """In the layer's CRS. A site off the terrain keeps its point."""
        return moved(self._outlets_m, self._plane_crs, self.layer.crs, self.layer.transform_context)

    @property
    def degrees(self) -> Floats:
        """The same as longitude and latitude."""
        return to_degrees(self._plane_crs, self.layer.transform_context)(self._outlets_m)

    def figures(
        self, gaugings: GaugingInputs | None, level: float, hydrographs: Sequence[Destination]
    ) -> list[SiteFigures]:
        """Of all sites. Their estimated hydrographs and the two bounds go to `hydrographs`, and are not kept."""
        flows, of_site = self._study.flows, self._gaugings(gaugings)
        if flows is None and any(destination.wanted for destination in hydrographs):
            raise InputError("This study gives floods alone, and no hydrographs. Leave OUTPUT_SERIES empty.")
        if flows is None:
            return [site_figures(self._study, site, None, level) for site in self.placed]
        axis, stations, results = flows.records.series, Stations(self.layer.names, self.degrees, "outlet"), []
        values, lower, upper = (series_output(destination, axis, stations) for destination in hydrographs)
        with values as add_values, lower as add_lower, upper as add_upper:
            for row, site in enumerate(self.placed):
                with monitor.span(row / len(self.placed), (row + 1) / len(self.placed)):
                    figures = site_figures(self._study, site, of_site.get(row), level)
                found = figures.hydrograph
                lines = (None, None, None) if found is None else (found.values, found.lower, found.upper)
                for add, line in zip((add_values, add_lower, add_upper), lines):
                    add(np.full(len(axis.times), np.nan) if line is None else line)
                results.append(replace(figures, hydrograph=None))
        return results

    def _gaugings(self, inputs: GaugingInputs | None) -> dict[int, Gaugings]:
        if inputs is None:
            return {}
        if self._study.flows is None:
            raise InputError("This study gives floods alone, which spot gaugings do not correct. Leave GAUGINGS empty.")
        area_km2, options = np.array([site.area_km2 for site in self.placed]), ReadOptions(self._inputs.date_order)
        return read_gaugings(inputs, self._study.flows.records.series, self.layer.names, area_km2, options)

    def write(
        self,
        destination: Destination,
        figures: Sequence[SiteFigures],
        labels: Mapping[str, str],
        level: float,
        styler: Styler,
    ) -> None:
        """The catchments, with the statistics that have `labels`."""
        study, count, outlets = self._study, len(figures), self.outlets
        columns = []
        for name, label in labels.items():
            bounded = Bounded(*np.array([site.bounded(name) for site in figures], float).T)
            columns += bounded_columns(name, label, level, bounded)
        columns += [
            unit_column(FLOWS, study.unit, count),
            Column("flood_kind", [study.floods and study.floods.kind] * count, tr("Kind of floods")),
            Column("drain_km2", np.array([site.area_km2 for site in self.placed]), tr("Catchment area (km²)")),
            Column("site_x", outlets[:, 0], tr("x on the river")),
            Column("site_y", outlets[:, 1], tr("y on the river")),
            Column("moved_m", np.array([site.moved_m for site in self.placed], float), tr("Moved by (m)")),
            Column("flag", [",".join(site.cautions) for site in figures], tr("Caution")),
        ]
        crosses_180 = np.nanmax(np.abs(self.degrees[:, 0]), initial=0) > 178
        shown_in = self._plane_crs if crosses_180 else self.layer.crs
        shapes = sinks.Shapes([site.outline for site in self.placed], self._plane_crs, shown_in=shown_in)
        sinks.reshape(destination, self.layer, np.arange(count), columns, shapes, styler)
