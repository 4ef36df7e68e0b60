"""Gauges with their series, and the model of their hydrographs, from a job."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from .. import core
from ..core import monitor
from ..core.errors import InputError
from ..core.kriging.estimates import Estimates
from ..core.kriging.estimator import Observations
from ..core.series.hydrographs import Hydrograph, Records
from ..core.series.reading import files_of
from ..core.series.records import Series
from ..core.series.routing import Sites
from ..core.support.catchments import Catchments
from ..core.translation import listing
from ..core.validation.checks import TargetChecker, check_gauges
from .destinations import split_source
from .job import Job
from .layers import Layer
from .plane import Plane
from .series_files import table_rows
from .targets import Targets


def read_series(job: Job, ids: Sequence[str], parameter: str = "SERIES", signed: bool = False) -> Series:
    """The series of those `ids` that have one."""
    file, table = split_source(job.text(parameter))
    path = (
        Path(file).parent if parameter == "SERIES" and job.flag("WHOLE_FOLDER") and Path(file).is_file() else Path(file)
    )
    job.destinations.protect(map(str, files_of(path, ids)))
    options = core.ReadOptions(
        job.choice("DATE_ORDER"),
        job.choice("DECIMAL"),
        job.text("TIME_ZONE"),
        job.text("TEXT_ENCODING"),
        job.text("VALUE_COLUMN"),
        job.number("MISSING_CODE") if job.given("MISSING_CODE") else None,
        signed,
        partial(table_rows, table=table),
    )
    series = core.read_series(path, ids, options)
    return replace(series, unit=series.unit or job.text("UNIT"))


def layer_series(job: Job) -> tuple[Layer, np.ndarray, Series]:
    """GAUGES, the rows that have a series, and those series."""
    with monitor.span(0.0, 0.2, "read series"):
        layer = job.layer("GAUGES", "ID")
        ids = layer.texts(job.text("ID"))
        series = read_series(job, ids, signed=job.flag("SIGNED"))
    return layer, np.flatnonzero(np.isin(ids, series.names)), series


def _placed(series: Series, rows: np.ndarray, placed: np.ndarray) -> Series:
    return series if np.array_equal(rows, placed) else series.take(np.searchsorted(rows, placed))


def site_series(job: Job) -> tuple[np.ndarray, np.ndarray, Series]:
    """Centres, areas and series of catchments or of points."""
    layer, rows, series = layer_series(job)
    placed, centres_m, area_km2 = Plane(layer, job.context).sites(layer, layer.mask(rows))
    return centres_m, area_km2, _placed(series, rows, placed)


def sites_of(job: Job, plane: Plane, layer: Layer, rows: np.ndarray, catchments: Catchments) -> Sites:
    """Catchments with their outlets, if the layer has the fields for them."""
    x, y = job.text("OUTLET_X"), job.text("OUTLET_Y")
    if not (x or y) or (layer.parameter != "GAUGES" and not (layer.has(x) and layer.has(y))):
        return Sites(catchments)
    outlets = plane.coordinates(layer, x, y)[rows]
    margin = np.sqrt(catchments.area_m2)[:, None]
    near = ((outlets >= catchments.bounds[:, :2] - margin) & (outlets <= catchments.bounds[:, 2:] + margin)).all(axis=1)
    for index in np.flatnonzero(~near)[:1]:
        raise InputError(
            "The outlet of '{0}' is missing or far from its catchment. Give it in the layer's CRS.",
            catchments.names[index],
        )
    return Sites(catchments, outlets)


def simulation_of(job: Job, names: Sequence[str], axis: Series) -> np.ndarray | None:
    """SIMULATED at the sites `names`, on the times of `axis`."""
    if not job.text("SIMULATED"):
        return None
    simulated = read_series(job, names, "SIMULATED")
    if len(simulated.names) < len(names):
        raise InputError(
            "The simulated series lack {0}. Every gauge and target needs one.",
            listing(sorted(set(names) - set(simulated.names))),
        )
    if abs(simulated.step_s / axis.step_s - 1) > 0.1 or (simulated.unit and axis.unit and simulated.unit != axis.unit):
        raise InputError("The simulated series must have the time step and the unit of the records.")
    values = simulated.on(axis.times).values
    if np.isnan(values).all():
        raise InputError("The simulated series have no time in common with the records.")
    return values


@dataclass(frozen=True)
class GaugeRecords:
    """`rows` of `layer` are the `records`."""

    layer: Layer
    rows: np.ndarray
    plane: Plane
    records: Records


def read_records(job: Job) -> GaugeRecords:
    """Read gauged catchments with their series, and warn of all that looks wrong."""
    layer, rows, series = layer_series(job)
    plane = Plane(layer, job.context)
    placed, catchments = plane.catchments(layer, layer.mask(rows))
    series, kind = _placed(series, rows, placed), job.choice("VALUE_KIND")
    check_gauges(Observations(catchments, np.array([np.nanmean(record) for record in series.values], float)), kind)
    sites = sites_of(job, plane, layer, placed, catchments)
    return GaugeRecords(layer, placed, plane, Records(sites, series, kind, simulation_of(job, series.names, series)))


def series_model(job: Job, records: Records) -> core.SeriesModel:
    """The saved MODEL, or else one that is fitted as the job says."""
    if job.text("MODEL"):
        model = core.SeriesModel.load(job.text("MODEL"))
        unit = model.about.get("unit")
        if unit and records.series.unit and unit != records.series.unit:
            raise InputError(
                "The model was fitted to records in {0}, but these are in {1}. Fit it again.", unit, records.series.unit
            )
        monitor.info("Using {0}.", model.summary())
        return model
    settings = core.SeriesSettings(
        job.choice("TRANSFORM"),
        job.choice("VARIANT"),
        job.choice("ROUTING"),
        core.Routing("none", job.number("VELOCITY"), job.number("LAG_HOURS"), job.number("LAG_EXPONENT")),
        job.integer("NEIGHBOURS"),
        job.number("WEIGHT_LIMIT") or None,
        job.numbers("OFFSETS"),
        job.number("LOCAL_UNCERTAINTY") / 100,
        core.SpaceTimeModel.load(job.text("SPACETIME_MODEL")) if job.text("SPACETIME_MODEL") else None,
    )
    with monitor.span(0.2, 0.5, "fit"):
        return core.fit_series_model(records, settings)


def target_sites(job: Job, gauges: GaugeRecords) -> tuple[Layer, np.ndarray, Sites]:
    """TARGETS, the rows that have an outline, and those as sites. Doubtful ones get a warning."""
    targets = Targets(job, gauges.plane)
    rows, catchments = targets.whole()
    if len(set(catchments.names)) < len(rows):
        raise InputError(
            "The field '{0}' gives two targets the same name. Choose another (TARGET_ID).", targets.layer.id_field
        )
    known = gauges.records.sites.catchments
    checker = TargetChecker(Observations(known, np.ones(len(known))))
    checker.flags(catchments, {}, Estimates(np.ones(len(rows)), np.ones(len(rows))))
    checker.warn()
    return targets.layer, rows, sites_of(job, gauges.plane, targets.layer, rows, catchments)


def target_hydrographs(
    job: Job, model: core.SeriesModel, records: Records, sites: Sites, level: float | None = None
) -> Iterator[Hydrograph]:
    """One target's hydrograph after another."""
    present = np.zeros(len(records.series.times), bool)
    for record in records.series.values:
        present |= np.isfinite(record)
    if not present.all():
        monitor.warn("At {0:,} time steps no gauge has a value, so they stay empty.", (~present).sum())
    return core.SeriesKriging(model, records).predict(
        sites, level, simulation_of(job, sites.catchments.names, records.series)
    )
