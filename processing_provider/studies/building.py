"""From judged stations, their records and covariate rasters to a study."""

from __future__ import annotations

import datetime
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core import monitor
from ...core.errors import InputError
from ...core.records import reading
from ...core.records.reading.salvage import read_usable_series
from ...core.records.series import PEAKS, Series
from ...core.study.basins import Rivers
from ...core.study.building import FloodSettings, fit_models, usable_discharges
from ...core.study.covariate_grids import CovariateGrids, grid_around
from ...core.study.skill import Checked
from ...core.study.study import About, Study, StudyGauges
from ...core.support.catchments import Catchments
from ...core.translation import tr
from ...core.units import known_unit
from ..crs import wkt_of
from ..inputs.records import RecordInputs
from ..inputs.study import StudyInputs
from ..outputs import Protect
from ..plane import lines_in
from ..raster_attributes import attributes_of
from ..rasters import PlacedGrid, read_onto
from ..records import read_filled_steps, read_options, records_path
from .stations import Stations


class Built(NamedTuple):
    """A study, and its estimates at left-out gauges."""

    study: Study
    checks: list[Checked]


class _Records(NamedTuple):
    """The usable discharges of some stations, if any, and by id why the others' are not."""

    series: Series | None
    reasons: dict[str, str]


def build_study(inputs: StudyInputs, stations: Stations, protect: Protect, release: str) -> Built:
    """The stations' verdicts gain what their records and the models show."""
    ground, verdicts = stations.ground, stations.verdicts
    with monitor.span(0.0, 0.1, "read series"):
        series, peaks = _read_flows_and_peaks(inputs, stations, protect)
    gauges, used = stations.catchments(), stations.used
    with monitor.span(0.1, 0.2, "rivers and covariates"):
        rivers = _rivers(inputs, stations)
        grids = _covariate_grids(inputs, stations, gauges, rivers)
        covariates = grids.means(gauges)
    with monitor.span(0.2, 1.0):
        settings = FloodSettings(inputs.distribution, inputs.first_month, inputs.missing_share)
        models = fit_models(gauges, series, peaks, covariates, settings, verdicts)
    date = datetime.date.today().isoformat()
    study = Study(
        about=About(date, release, _named_inputs(inputs, stations), wkt_of(ground.plane.crs), wkt_of(ground.crs)),
        basins=ground.basins,
        rivers=rivers,
        gauges=StudyGauges(
            catchments=gauges,
            titles=[stations.titles[row] for row in used],
            points=stations.points[used],
            nodes=stations.nodes[used],
            doubts=[verdicts.remarks(row) for row in used],
        ),
        grids=grids,
        covariates=covariates,
        unit=series.unit,
        flow_rows=models.flow_rows,
        flows=models.flows,
        floods=models.floods,
        skill=[check.skill for check in models.checks],
    )
    return Built(study, models.checks)


def _read_flows_and_peaks(inputs: StudyInputs, stations: Stations, protect: Protect) -> tuple[Series, Series | None]:
    """A station that has neither is left out."""
    catchments, verdicts = stations.catchments(), stations.verdicts
    flows, peaks = _read_records(inputs.records, catchments, protect), _Records(None, {})
    if inputs.peaks and flows.series is not None:
        unit = flows.series.unit
        options = replace(inputs.records.options, record_type=PEAKS, value_column="")
        peaks = _read_records(replace(inputs.records, source=inputs.peaks, options=options), catchments, protect, unit)
        if peaks.series is None:
            raise InputError("No record of PEAKS can be used. {0}", next(iter(peaks.reasons.values())))
        if known_unit(peaks.series.unit) != known_unit(unit):
            raise InputError("Either SERIES or PEAKS states no unit, so the two cannot be compared. Give UNIT.")
    for row in stations.used.tolist():
        name = stations.ids[row]
        if flows.series is None or name not in flows.series.names:
            reason = flows.reasons.get(name, tr("The records have no flows under its id."))
            if peaks.series is not None and name in peaks.series.names:
                verdicts.doubt([row], reason + " " + tr("Only its peaks are used."))
            else:
                verdicts.leave_out(row, reason)
    verdicts.require_enough()
    if flows.series is None:
        raise InputError("No record can be used.")
    return flows.series, peaks.series


def _read_records(inputs: RecordInputs, gauges: Catchments, protect: Protect, unit: str = "") -> _Records:
    """Values that `fillgaps` has filled in are estimates, and count as gaps."""
    path = records_path(inputs)
    protect(map(str, reading.files_of(path, gauges.names)))
    options = replace(
        read_options(inputs),
        area_of=dict(zip(gauges.names, gauges.area_km2.tolist())).__getitem__,
        on_files=lambda files: protect(map(str, files)),
    )
    series, unreadable = read_usable_series(path, gauges.names, options)
    filled = read_filled_steps(inputs, series, "", protect)
    if filled is not None:
        series = replace(series, values=np.where(filled, np.nan, series.values))
    usable, unusable = usable_discharges(series, gauges, unit)
    return _Records(usable, unreadable | unusable)


def _rivers(inputs: StudyInputs, stations: Stations) -> Rivers:
    if inputs.rivers is None:
        return stations.ground.basins.rivers()
    lines = [line for line in lines_in(inputs.rivers.open(), stations.ground.plane.crs) if len(line) > 1]
    return Rivers(lines, np.full(len(lines), np.nan))


def _covariate_grids(inputs: StudyInputs, stations: Stations, gauges: Catchments, rivers: Rivers) -> CovariateGrids:
    plane, grid = stations.ground.plane, grid_around(gauges, rivers.points)
    target = PlacedGrid(grid, plane.crs, stations.layer.transform_context)
    layers = {}
    for attribute in attributes_of(inputs.covariate_rasters, plane):
        layers[attribute.name] = read_onto(attribute.layer, target, attribute.band.number)
        if np.isnan(layers[attribute.name]).all():
            raise InputError("The raster '{0}' has no data in the stations' region. Check its CRS.", attribute.name)
    return CovariateGrids(grid.west, grid.north, grid.cell_x, layers)


def _named_inputs(inputs: StudyInputs, stations: Stations) -> list[tuple[str, str]]:
    """By their names alone, since a folder's name is nobody else's business."""
    peaks = records_path(replace(inputs.records, source=inputs.peaks)).name if inputs.peaks else ""
    named = {
        tr("stations"): stations.layer.title,
        tr("records"): records_path(inputs.records).name,
        tr("annual peaks"): peaks,
        tr("terrain"): stations.ground.title,
        tr("catchments"): "" if inputs.polygons is None else inputs.polygons.find_source().sourceName(),
        tr("covariates"): ", ".join(layer.name() for layer in inputs.covariate_rasters),
        tr("first month of the flood year"): str(inputs.first_month),
    }
    return [(role, name) for role, name in named.items() if name]
