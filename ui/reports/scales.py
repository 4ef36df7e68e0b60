"""Reports of space-time variograms and of scale analysis."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ...core.scales.bias import ScaleTriplet, expected
from ...core.scales.characteristic import ClassScales, point_curve
from ...core.series.records import Series
from ...core.spacetime.analysis import SpaceTimeAnalysis
from ...core.spacetime.fitting import class_regulariser
from ...core.translation import tr
from ..figures import scales as figures
from ..figures.canvas import literal
from .page import Page


def spacetime_report(analysis: SpaceTimeAnalysis, records: Series, unit: str) -> Page:
    """The ranked models, and the best one against the samples."""
    page, samples = Page(tr("Space-time variogram"), records.summary()), analysis.samples
    label = literal(tr("Semivariance, [{0}]²", unit))
    page.heading(tr("The models, the best first"))
    page.table(
        (tr("Model"), tr("Joint fit"), *(sample.name for sample in samples)),
        (
            (kind, fit.objectives[0], *(one.objectives[0] for one in analysis.separate[kind]))
            for kind, fit in analysis.joint.items()
        ),
    )
    page.paragraph(
        tr("The figures are weighted mean squared relative errors; lower is better."),
        tr(
            "The joint fit averages one point variogram over each class's area and response time. "
            "The others fit each class alone."
        ),
        quiet=True,
    )
    kind, fit = next(iter(analysis.joint.items()))
    modelled = [class_regulariser(sample)(fit.best) for sample in samples]
    page.heading(tr("The joint fit of '{0}'", kind))
    for in_time, caption in ((True, tr("In time: samples as dots, the model as lines.")), (False, tr("In space."))):
        page.figure(partial(figures.margins, samples=samples, modelled=modelled, in_time=in_time, label=label), caption)
    for sample, model in zip(samples, modelled):
        page.figure(
            partial(figures.surface, sample=sample, modelled=model, label=label),
            tr("{0}: the sample as colours, the model as lines.", sample.name),
        )
    largest = samples[-1]
    first, second = np.triu_indices(len(largest.sites), 1)
    alike = np.argsort(largest.cross[0, first, second])[:4]
    pairs = {
        literal(tr("'{0}' and '{1}'", *(records.names[largest.sites[k]] for k in (i, j)))): (i, j)
        for i, j in zip(first[alike], second[alike])
    }
    page.figure(
        partial(figures.cross_variograms, sample=largest, pairs=pairs, label=label),
        tr("Cross-variograms of the most similar pairs."),
    )
    page.heading(tr("The parameters, and their spread over the restarts"))
    fits = [(kind, tr("joint"), one) for kind, one in analysis.joint.items()]
    fits += [
        (kind, sample.name, one) for kind in analysis.joint for sample, one in zip(samples, analysis.separate[kind])
    ]
    page.table(
        (tr("Model"), tr("Fit"), tr("Parameter"), tr("Best"), tr("Mean"), tr("Standard deviation")),
        ((kind, scope, name, *spread) for kind, scope, one in fits for name, spread in one.spread().items()),
    )
    return page


def characteristic_report(
    classes: Sequence[ClassScales], records: Series, unit: str, header: Sequence[str], rows: Any
) -> Page:
    """The scales of each size class."""
    page, label = Page(tr("Characteristic scales"), records.summary()), tr("Semivariance, [{0}]²", unit)
    page.table(header, rows)
    page.paragraph(
        tr(
            "An e-folding lag is where the variogram reaches 63 % of the variance. "
            "One beyond the sampled lags is an extrapolation."
        ),
        quiet=True,
    )
    for in_time, caption in ((True, tr("In time. Diamonds mark the e-folding lag.")), (False, tr("In space."))):
        page.figure(partial(figures.class_margins, classes=classes, in_time=in_time, label=label), caption)
    page.figure(partial(figures.traces, classes=classes), tr("Lengths and times that have the same semivariance."))
    page.heading(tr("The fitted models"))
    page.paragraph(tr("Each is level · lag^power · (1 - exp(-(lag / scale)^shape))."), quiet=True)
    curves = [
        (one.name, lag, margin.curve) for one in classes for lag, margin in ((tr("days"), one.time), ("km", one.space))
    ]
    if classes[0].area_km2 > 0:
        curves.append((tr("points, from all classes"), "km", point_curve(classes)))
    page.table(
        (tr("Class"), tr("Lag in"), tr("Level"), tr("Power"), tr("Scale"), tr("Shape")),
        ((name, lag, curve.level, round(curve.power, 3), curve.scale, curve.shape) for name, lag, curve in curves),
    )
    return page


def bias_report(triplet: ScaleTriplet, length: float, variance: float, header: Sequence[str], rows: Any) -> Page:
    """What one design does to one field."""
    design = tr(
        "Spacing {0:.4g} m, extent {1:.4g} m, support {2:.4g} m; '{3}' sampling in {4} dimension(s). "
        "A size of 0 has no effect.",
        triplet.spacing,
        triplet.extent,
        triplet.support,
        triplet.sampling,
        triplet.dimensions,
    )
    page, seen = Page(tr("Sampling-scale bias"), design), expected(triplet, length)
    page.tiles(
        (tr("True correlation length (m)"), length),
        (tr("Appears as (m)"), seen.integral_scale),
        (tr("True point variance"), variance),
        (tr("Appears as"), variance * seen.variance),
    )
    page.table(header, rows)
    page.paragraph(
        tr(
            "The field is Gaussian with an exponential correlation. "
            "The formulas give what to expect; the experiment samples simulated fields."
        ),
        tr("'wls' and 'ml' are exponential models fitted by weighted least squares and by maximum likelihood."),
        quiet=True,
    )
    true = length * np.geomspace(0.05, 20, 25)
    apparent = np.array([expected(triplet, one).integral_scale for one in true])
    draw = partial(figures.apparent_lengths, true=true, apparent=apparent, point=(length, seen.integral_scale))
    page.figure(draw, tr("Where the curve is flat, the design cannot tell the true length."))
    return page
