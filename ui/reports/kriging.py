"""Reports of fits, estimates and cross-validations. `label` is what the value is called."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...core.kriging.estimates import Estimates
from ...core.kriging.network_design import NetworkDesign
from ...core.kriging.topkriging import FittedTopKriging
from ...core.kriging.topreml import FittedTopREML
from ...core.kriging.trend import Coefficient
from ...core.support.catchments import Catchments
from ...core.translation import listing, tr
from ...core.validation.comparison import Comparison
from ...core.validation.cross_validation import CrossValidation
from ...core.validation.summary import sampling_remark
from ...core.variogram.properties import Property
from .. import diagnostics
from ..figures import kriging as figures
from . import verdicts
from .page import Page, Rows, bounded_text
from .targets import ShownTargets, targets_map, targets_table


def fit_report(
    title: str,
    fitted: FittedTopKriging | FittedTopREML,
    validation: CrossValidation | None,
    label: str,
    estimates: Estimates | None = None,
    targets: ShownTargets | None = None,
    level: float = 0.9,
) -> Page:
    """Of a fit, with the `estimates` at the `targets` and their intervals at `level`, if there are any."""
    gauges = fitted.training.gauges
    page = _page(title, gauges, label)
    page.verdict(verdicts.of_validation(validation))
    if estimates is not None and targets is not None:
        page.heading(tr("The estimates of {0}", label))
        page.tiles(
            (tr("Targets"), len(estimates)),
            (tr("Lowest"), estimates.value.min()),
            (tr("Median"), np.median(estimates.value)),
            (tr("Highest"), estimates.value.max()),
            (tr("Median standard deviation"), np.median(estimates.std_dev)),
            (tr("Flagged"), sum(map(bool, targets.flags))),
        )
        if not label.endswith(")"):
            page.paragraph(tr("No unit is stated, so all figures are in that of the field '{0}'.", label), quiet=True)
        targets_map(page, targets, gauges, estimates.value, label)
    page.heading(tr("The model"))
    page.paragraph(*diagnostics.scaling_in_words(fitted))
    if isinstance(fitted, FittedTopREML):
        _topreml(page, fitted)
    else:
        _topkriging(page, fitted, label)
    if validation is not None:
        caveat = tr(
            "The model's parameters have seen every gauge, which flatters these scores a little; 'crossvalidate' "
            "refits without each."
        )
        _validation(page, gauges, validation, label, caveat)
    if estimates is not None and targets is not None:
        listed = estimates.take(targets.listed)
        page.heading(tr("The targets"))
        texts = map(bounded_text, listed.value, *listed.interval(level))
        targets_table(page, targets, {tr("{0}, with its {1:.4g} % interval", label, 100 * level): texts})
    return page


def validation_report(method: str, gauges: Catchments, result: CrossValidation, label: str, refitted: bool) -> Page:
    """Of one method's cross-validation."""
    page = _page(tr("Cross-validation of '{0}'", method), gauges, label)
    page.verdict(verdicts.of_validation(result))
    if refitted:
        caveat = tr("The model was fitted without the gauges left out.")
    else:
        caveat = tr("The model was not fitted again for each gauge.")
    _validation(page, gauges, result, label, caveat)
    return page


def comparison_report(
    comparison: Comparison, gauges: Catchments, label: str, header: Sequence[str], rows: Rows
) -> Page:
    """Of all methods on the same folds, with their table."""
    page, results = _page(tr("Comparison of methods"), gauges, label), comparison.results
    page.verdict(comparison.verdict(), f"'{comparison.best}': {verdicts.of_validation(results[comparison.best])}")
    page.heading(tr("The methods"))
    page.table(header, rows)
    page.paragraph(
        tr("All methods were refitted on the same {0} folds.", len(comparison.folds)),
        tr("The CRPS scores estimate and interval together, in the unit of the values; lower is better."),
        tr("p is the chance that noise alone puts a method so far behind the best."),
        quiet=True,
    )
    if results[comparison.best].is_of_totals:
        label += " / km²"
    errors = {method: np.abs(result.estimate - result.observed) / result.per for method, result in results.items()}
    page.figure(
        partial(figures.boxes, samples=errors, label=tr("Absolute error of {0}", label)),
        tr("The errors at all gauges."),
    )
    scores = {method: result.crps / result.per for method, result in results.items()}
    page.figure(partial(figures.boxes, samples=scores, label=tr("CRPS of {0}", label)), tr("The CRPS at all gauges."))
    return page


def design_report(design: NetworkDesign, gauges: Catchments, candidates: Catchments, label: str) -> Page:
    """Of the next gauges, and of those that would be missed least."""
    page = _page(tr("The next gauge"), gauges, label)
    page.heading(tr("Where to add gauges"))
    targets_map(page, ShownTargets.of(candidates), gauges, 100 * design.gain, tr("Cut in the mean variance (%)"))
    page.verdict(
        tr(
            "Together, these {0} gauges cut the mean variance of the targets by {1:.1%}.",
            len(design.chosen),
            design.chosen_gain.sum(),
        )
    )
    turns = {
        tr("Turn"): range(1, len(design.chosen) + 1),
        tr("Candidate"): [candidates.names[row] for row in design.chosen],
        tr("Area (km²)"): candidates.area_km2[design.chosen],
        tr("Further cut (%)"): 100 * design.chosen_gain,
    }
    page.table_of_columns(turns, order=range(len(design.chosen)))
    page.figure(
        partial(figures.gains, shares=design.chosen_gain), tr("Each is the best, given those before it."), wide=True
    )
    page.heading(tr("What closing a gauge would cost"))
    page.paragraph(
        tr("Each figure is for closing that gauge alone. Two neighbours may each be cheap to close, but not both."),
        quiet=True,
    )
    costs = {
        tr("Gauge"): gauges.names,
        tr("Area (km²)"): gauges.area_km2,
        tr("Rise in the mean variance (%)"): 100 * design.closing_cost,
    }
    page.table_of_columns(costs, order=np.argsort(design.closing_cost))
    return page


def _page(title: str, gauges: Catchments, label: str) -> Page:
    subject = tr(
        "{0}, from {1} gauged catchments of {2:,.1f} to {3:,.0f} km²",
        label,
        len(gauges),
        gauges.area_km2.min(),
        gauges.area_km2.max(),
    )
    return Page(title, subject)


def _validation(page: Page, gauges: Catchments, result: CrossValidation, label: str, caveat: str) -> None:
    page.heading(tr("How well are left-out gauges estimated?"))
    per_area = [(tr("NSE per unit area"), result.nse_specific)] if result.is_of_totals else []
    page.tiles(
        (tr("NSE (1 is perfect)"), result.nse),
        *per_area,
        (tr("Mean absolute error"), result.mae),
        (tr("Bias"), result.bias),
        (tr("inside the {0:.4g} % interval", 100 * result.level), f"{result.coverage:.0%}"),
    )
    deviations = np.abs(result.relative_deviation)
    if np.isfinite(deviations).any():
        agreement = tr(
            "The correlation is {0:.2f}, and the median relative deviation {1:.1f} %.",
            result.correlation,
            np.nanmedian(deviations),
        )
        page.paragraph(agreement, caveat)
    data = diagnostics.validation_data(result, label)
    page.figure(partial(figures.observed_against_estimated, gauges=data), tr("Each gauge, estimated from the others."))
    page.figure(
        partial(figures.coverage, gauges=data), tr("Below the band, intervals are too narrow; above it, too wide.")
    )
    page.heading(tr("The gauges that are missed most"))
    columns = {
        tr("Gauge"): gauges.names,
        tr("Area (km²)"): gauges.area_km2,
        tr("Observed"): result.observed,
        tr("Estimated"): result.estimate,
        tr("Lower"): result.lower,
        tr("Upper"): result.upper,
        tr("z score"): result.z_score.round(2),
    }
    page.table_of_columns(columns, order=np.argsort(-np.abs(result.z_score))[:10])


def _trend(page: Page, coefficients: Sequence[Coefficient]) -> None:
    if coefficients:
        page.table(
            (tr("Trend on"), tr("Coefficient"), tr("Standard error"), tr("t value")),
            [(term.name, term.value, term.std_error, term.t_value) for term in coefficients],
        )


def _topkriging(page: Page, fitted: FittedTopKriging, label: str) -> None:
    if fitted.is_local:
        neighbours = tr("Each estimate uses the {0} nearest gauges.", fitted.neighbours)
    else:
        neighbours = tr("Each estimate uses all gauges.")
    page.paragraph(*diagnostics.model_in_words(fitted.model), neighbours)
    page.paragraph(sampling_remark(fitted))
    for sentences in (diagnostics.size_in_words(fitted), diagnostics.residuals_in_words(fitted)):
        if sentences:
            page.paragraph(*sentences)
    _trend(page, [term for term in fitted.coefficients() if term.name in fitted.training.trend.names])
    if len(fitted.training.gauges) > 2:
        caption = tr(
            "The dots should scatter about the solid line. "
            "Catchments average over their area, so they differ less than points do."
        )
        page.figure(partial(figures.variogram, check=diagnostics.variogram_data(fitted, label)), caption, wide=True)
    covariate_section(page, fitted, label)


def covariate_section(page: Page, fitted: FittedTopKriging, label: str) -> None:
    """Which covariates mattered, if there were any."""
    influences = fitted.influences[int(fitted.model.has_size_effect) :]
    if not influences:
        return
    page.heading(tr("Which covariates mattered"))
    if not any(influence.std_error for influence in influences):
        names = listing((influence.name for influence in influences), 20)
        page.paragraph(tr("None. {0} explain no more than chance would, so the estimates do not use them.", names))
        return
    influences = sorted(influences, key=lambda influence: (not influence.is_clear, -abs(influence.change)))
    clear = [influence.name for influence in influences if influence.is_clear]
    page.paragraph(
        tr("These have a clear effect: {0}.", listing(clear, 20)) if clear else tr("No single one has a clear effect."),
        tr("All are shrunk by how little they tell. Covariates that repeat one another share their effect."),
    )
    per_area = f"{label} / km²" if fitted.training.scaling.value_kind == "total" else label
    columns: dict[str, Sequence[object]] = {
        tr("Covariate"): [influence.name for influence in influences],
        tr("Taken as"): [_kind_of(influence.scale) for influence in influences],
        tr("From"): [influence.low for influence in influences],
        tr("To"): [influence.high for influence in influences],
        tr("Takes {0} from", per_area): [influence.at_low for influence in influences],
        tr("to"): [influence.at_high for influence in influences],
        tr("t value"): [round(influence.change / (influence.std_error or np.inf), 1) for influence in influences],
    }
    page.table_of_columns(columns, order=range(len(influences)))
    page.paragraph(
        tr("Each covariate goes from its 10th to its 90th percentile at the gauges, with the others as they are."),
        tr("An effect is clear if its t value lies beyond ±2."),
        quiet=True,
    )


def _kind_of(scale: Property) -> str:
    if scale.categories:
        return tr("{0} categories", len(scale.categories))
    return tr("a number") if scale.offset is None else tr("its logarithm")


def _topreml(page: Page, fitted: FittedTopREML) -> None:
    fit = fitted.parameters
    page.paragraph(
        tr(
            "The gauges' isolated areas have an exponential correlation with a range of {0:.4g} km.", fit.range_m / 1000
        ),
        tr(
            "The residual variance σ² is {0:.3g}, and the correlated part is {1:.3g} times that.",
            fit.variance,
            fit.ratio,
        ),
        tr("Intervals use the upper variance bound, which counts σ² as part of the true value."),
    )
    _trend(page, fitted.coefficients())
