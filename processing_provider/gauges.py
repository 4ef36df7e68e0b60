"""Gauges with a value, from their layer."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from ..core import limits, monitor
from ..core.arrays import Floats, Integers, Mask
from ..core.errors import InputError
from ..core.kriging.observations import Observations, filled_errors
from ..core.kriging.sampling_errors import flood_error_correlation, pooled_errors
from ..core.support.catchments import Catchments
from ..core.units import known_unit, spelt
from ..core.validation.checks import check_gauges
from ..core.variogram.model import Model
from .covariates import CovariateReader
from .field_units import unit_of_field
from .inputs.gauges import GaugeInputs
from .layers import Layer
from .outline_flags import warn_of_flagged_gauges
from .plane import Plane


@dataclass(frozen=True)
class Gauges:
    """The `rows` of `layer` are the `observations`. `covariates` reads theirs for other catchments."""

    inputs: GaugeInputs
    layer: Layer
    rows: Integers
    observations: Observations
    covariates: CovariateReader

    @property
    def catchments(self) -> Catchments:
        """Their outlines."""
        return self.observations.gauges

    @property
    def label(self) -> str:
        """What the value is called."""
        return self.inputs.label

    @property
    def unit(self) -> str:
        """That of the values, or ''."""
        return self.inputs.unit


def read_gauges(inputs: GaugeInputs) -> tuple[Gauges, Plane]:
    """The gauged catchments and the plane that they are in, with warnings of all that looks wrong."""
    with monitor.span(0.0, 0.02, "read gauges"):
        layer = inputs.layer.open()
        values, usable = _values(inputs, layer)
        missing = np.isnan(values)
        if missing.any():
            monitor.warn("{0} gauge(s) have no value and are skipped: {1}.", missing.sum(), layer.listed(missing))
        plane = Plane(layer)
        rows, catchments = plane.catchments(layer, usable)
        warn_of_flagged_gauges(layer, rows)
        monitor.info(
            "{0} gauges, of {1:.4g} to {2:.6g} km².", len(rows), catchments.area_km2.min(), catchments.area_km2.max()
        )
        return _gauges_at(inputs, layer, rows, catchments, values[rows], plane), plane


def gauges_among(inputs: GaugeInputs, layer: Layer, catchments: Catchments) -> Gauges:
    """The rows with a value, in a table of which each row has one of `catchments`."""
    values, usable = _values(inputs, layer)
    return _gauges_at(inputs, layer, np.flatnonzero(usable), catchments.take(usable), values[usable], plane=None)


def _values(inputs: GaugeInputs, layer: Layer) -> tuple[Floats, Mask]:
    """Each row's value, and which rows have one and are not excluded."""
    values = layer.numbers(inputs.value_field)
    usable = np.isfinite(values)
    if inputs.exclude:
        excluded = layer.matching(inputs.exclude)
        monitor.info("{0} gauge(s) are left out on request: {1}.", excluded.sum(), layer.listed(excluded))
        usable &= ~excluded
    if not usable.any():
        raise InputError("No gauge is left with a value in the field '{0}'. Choose another field.", inputs.value_field)
    limits.require_gauges(int(usable.sum()))
    return values, usable


def _gauges_at(
    inputs: GaugeInputs, layer: Layer, rows: Integers, catchments: Catchments, values: Floats, plane: Plane | None
) -> Gauges:
    errors = layer.numbers(inputs.error_field)[rows] if inputs.error_field else None
    if errors is not None and 0 < np.isnan(errors).sum() < len(errors):
        names = layer.listed(layer.mask(rows[np.isnan(errors)]))
        monitor.warn("These gauges have no standard error, and get the largest relative one of the others: {0}.", names)
        errors = filled_errors(values, errors)
    covariates = CovariateReader.of(inputs.covariates, layer, plane, inputs.value_field)
    observations = Observations.of(catchments, values, errors, covariates.at_gauges(layer, rows, catchments))
    if errors is not None:
        observations = _with_sampling_errors(observations, errors, inputs, layer, rows)
    check_gauges(observations, inputs.value_kind)
    return Gauges(replace(inputs, unit=_unit_of(inputs, layer)), layer, rows, observations, covariates)


def _with_sampling_errors(
    observations: Observations, errors: Floats, inputs: GaugeInputs, layer: Layer, rows: Integers
) -> Observations:
    """With pooled and correlated errors, if the user says so, or if they are those of floods of 'flowstatistics'."""
    are_floods = bool(re.fullmatch(r"(maf|hq\d[\d_]*)_se", inputs.error_field, re.IGNORECASE)) and layer.has("n_years")
    years_field, correlation = inputs.error_years_field or "n_years" * are_floods, inputs.error_correlation
    if correlation is None and are_floods and layer.has("flood_corr"):
        of_maxima = float(np.clip(np.nan_to_num(layer.numbers("flood_corr")[rows]).max(), 0, 0.99))
        period = re.fullmatch(r"hq(\d+).*", inputs.error_field, re.IGNORECASE)
        correlation = flood_error_correlation(of_maxima, max(float(period[1]), 1.0) if period else 1.0)
    elif correlation is None and are_floods:
        monitor.warn(
            "The layer does not say how its floods correlate, so the intervals are too narrow. Run 'flowstatistics' "
            "again, or give ERROR_CORRELATION."
        )
    if years_field:
        errors = pooled_errors(observations.gauges, observations.values, errors, layer.numbers(years_field)[rows])
        monitor.info("The relative standard errors are pooled between gauges, by their '{0}'.", years_field)
    elif correlation is None:
        return observations
    monitor.info("The errors of two gauges correlate by {0:.2f}.", correlation or 0.0)
    return replace(observations, errors=errors, error_correlation=correlation or 0.0)


def _unit_of(inputs: GaugeInputs, layer: Layer) -> str:
    """The field's unit, or else that of a saved model of the same field."""
    name = unit_of_field(layer, inputs.value_field, inputs.unit)
    if inputs.model_file:
        model = Model.load(inputs.model_file)
        of_model = spelt(str(model.about.get("unit") or ""))
        if known_unit(name) and known_unit(of_model) and name != of_model:
            is_free_of_units = model.transform.name == "log" and not model.transform.offset
            if not is_free_of_units:
                raise InputError(
                    "The model was fitted to values in {0}, but these are in {1}. Fit it again.", of_model, name
                )
        if not name and of_model and model.about.get("field") == inputs.value_field:
            monitor.info("The values are taken to be in {0}, like those that the model was fitted to.", of_model)
            name = of_model
    unit = known_unit(name)
    if unit is not None and unit.kind != inputs.value_kind:
        monitor.warn(
            "Values in {0} are of the kind '{1}', but the kind of value (VALUE_KIND) is '{2}'. The estimates are "
            "wrong unless you change that.",
            unit.name,
            unit.kind,
            inputs.value_kind,
        )
    return name
