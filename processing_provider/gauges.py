"""Gauges with a value, and the settings of an estimator, from a job."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsExpressionContext

from .. import core
from ..core import limits, monitor
from ..core.errors import InputError
from ..core.kriging.estimator import Estimator, Observations
from ..core.validation.checks import check_gauges, check_validation
from ..core.validation.comparison import estimator_for
from ..core.validation.cross_validation import CrossValidation
from ..core.validation.summary import described
from .job import Job
from .layers import Layer
from .plane import Plane


@dataclass(frozen=True)
class Gauges:
    """`rows` of `layer` are the `observations`. `label` names the value, with its unit if that is known.

    A plain table has no `plane`.
    """

    layer: Layer
    rows: np.ndarray
    plane: Any
    observations: Observations
    label: str


def value_label(job: Job) -> str:
    """The value's field and unit, for axes and aliases."""
    return f"{job.text('VALUE')} ({job.text('UNIT')})" if job.text("UNIT") else job.text("VALUE")


def gauged_rows(job: Job, layer: Layer) -> tuple[np.ndarray, np.ndarray]:
    """The values, and which rows have one and are not excluded."""
    values, kept = layer.numbers(job.text("VALUE")), np.ones(len(layer), bool)
    if job.text("EXCLUDE"):
        kept = ~layer.matching(job.text("EXCLUDE"), QgsExpressionContext(job.context.expressionContext()))
        monitor.info("{0} gauge(s) are left out on request: {1}.", (~kept).sum(), layer.listed(~kept))
    kept &= np.isfinite(values)
    if not kept.any():
        raise InputError("No gauge is left with a value in the field '{0}'. Choose another field.", job.text("VALUE"))
    limits.require_gauges(int(kept.sum()))
    return values, kept


def observations_at(job: Job, layer: Layer, values: np.ndarray, rows: np.ndarray, catchments: Any) -> Observations:
    """The values of `rows` with their errors and covariates."""
    errors = layer.numbers(job.text("ERROR"))[rows] if job.text("ERROR") else None
    if errors is not None and np.isnan(errors).any() and not np.isnan(errors).all():
        names = layer.listed(layer.mask(rows[np.isnan(errors)]))
        monitor.warn("These gauges have no standard error, and get the largest relative one of the others: {0}.", names)
        relative = errors / np.where(values[rows] == 0, np.inf, np.abs(values[rows]))
        errors = np.where(np.isnan(errors), np.nanmax(relative) * np.abs(values[rows]), errors)
    covariates = {name: layer.numbers(name)[rows] for name in job.fields("COVARIATES")}
    return Observations.of(catchments, values[rows], errors, covariates)


def read_gauges(job: Job) -> Gauges:
    """Read GAUGES and VALUE, and warn of all that looks wrong."""
    with monitor.span(0.0, 0.05, "read gauges"):
        layer = job.layer("GAUGES", "ID")
        values, kept = gauged_rows(job, layer)
        if np.isnan(values).any():
            missing = np.isnan(values)
            monitor.warn("{0} gauge(s) have no value and are skipped: {1}.", missing.sum(), layer.listed(missing))
        plane = Plane(layer, job.context)
        rows, catchments = plane.catchments(layer, kept)
        observations = observations_at(job, layer, values, rows, catchments)
        monitor.info(
            "{0} gauges, of {1:.4g} to {2:.6g} km².", len(rows), catchments.area_km2.min(), catchments.area_km2.max()
        )
        check_gauges(observations, job.choice("VALUE_KIND"))
    return Gauges(layer, rows, plane, observations, value_label(job))


def shared_settings(job: Job) -> dict[str, Any]:
    """The arguments that every estimator takes."""
    if job.flag("ESTIMATE_EXPONENT") and job.number("AREA_EXPONENT"):
        raise InputError("Give an area exponent or have it estimated, not both.")
    return {
        "transform": job.choice("TRANSFORM"),
        "value_kind": job.choice("VALUE_KIND"),
        "area_exponent": None if job.flag("ESTIMATE_EXPONENT") else job.number("AREA_EXPONENT"),
        "area_trend": job.flag("AREA_TREND"),
    }


def top_kriging(job: Job) -> core.TopKriging:
    """Top-kriging as the job sets it up."""
    model = core.Model.load(job.text("MODEL")) if job.text("MODEL") else None
    if model is not None and model.about.get("field", job.text("VALUE")) != job.text("VALUE"):
        monitor.warn(
            "The model was fitted to the field '{0}', not to '{1}'. Its intervals may not suit.",
            model.about["field"],
            job.text("VALUE"),
        )
    return core.TopKriging(
        **shared_settings(job),
        variogram=job.choice("VARIOGRAM"),
        fitting=job.choice("FIT"),
        model=model,
        neighbours=job.integer("NEIGHBOURS"),
        weight_limit=job.number("WEIGHT_LIMIT") or None,
        resolution=job.integer("RESOLUTION"),
        ghosh=job.flag("GHOSH"),
    )


def topreml(job: Job) -> core.TopREML:
    """TopREML as the job sets it up."""
    return core.TopREML(
        **shared_settings(job), signature=job.choice("SIGNATURE"), unconnected=job.choice("UNCONNECTED")
    )


def chosen_estimator(job: Job) -> Estimator:
    """The estimator that METHOD names."""
    method = job.choice("METHOD")
    if method != "topkriging" and job.text("MODEL"):
        raise InputError("A saved model is for 'topkriging', not for '{0}'. Leave it out.", method)
    if method == "disaggregation":
        return core.Disaggregation(
            **shared_settings(job),
            cell_km=job.number("CELL_SIZE"),
            procedure=job.choice("PROCEDURE"),
            negative=job.choice("NEGATIVE"),
        )
    return topreml(job) if method == "topreml" else estimator_for(method, top_kriging(job))


def save_model(job: Job, gauges: Gauges, fitted: Any, validation: CrossValidation | None) -> None:
    """Write OUTPUT_MODEL, with what it was fitted to and how well."""
    source = {"layer": gauges.layer.title, "field": job.text("VALUE"), "unit": job.text("UNIT")}
    job.write("OUTPUT_MODEL", (fitted.model if validation is None else described(fitted, validation, **source)).save)


def fit_and_check(job: Job, estimator: Any, gauges: Gauges, until: float = 0.3) -> tuple[Any, CrossValidation | None]:
    """Fit, and leave each gauge out where there are enough. The progress bar is filled up to `until`."""
    with monitor.span(0.05, until, "fit"):
        fitted = estimator.fit_to(gauges.observations)
        if len(gauges.rows) <= fitted.training.design.shape[1]:
            return fitted, None
        validation = core.leave_one_out(fitted, job.level)
    record_scores(job, gauges, validation)
    return fitted, validation


def record_scores(job: Job, gauges: Gauges, validation: CrossValidation) -> None:
    """Log and return the scores of a cross-validation, with its warnings."""
    check_validation(gauges.observations.gauges, validation)
    job.results.update(NSE=validation.nse, MAE=validation.mae, COVERAGE=validation.coverage)
    monitor.info(
        "Left-out gauges: NSE {0:.3f}; {1:.0%} lie inside their {2:.4g} % interval.",
        validation.nse,
        validation.coverage,
        100 * validation.level,
    )
