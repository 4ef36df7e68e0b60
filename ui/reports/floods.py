"""The report of regional flood frequency."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...core.arrays import Bounded
from ...core.floods.curves import FloodCurves
from ...core.floods.frequency import CRITICAL_MISFIT, FittedFloods
from ...core.floods.region import critical_discordancy, discordancies
from ...core.floods.skill import FloodSkill
from ...core.records.distributions import DISTRIBUTIONS
from ...core.records.statistics import field_name
from ...core.study.skill import Checked
from ...core.translation import tr
from .. import diagnostics
from ..aliases import statistic_alias
from ..figures import floods as figures
from ..figures.kriging import observed_against_estimated
from ..figures.series import flow_label
from . import verdicts
from .kriging import covariate_section
from .page import Page, bounded_text
from .targets import ShownTargets, targets_map, targets_table

_GAUGES_SHOWN = 6


@dataclass(frozen=True)
class FloodFacts:
    """A fit, and what was asked of it. `kind` says in words what the floods are."""

    fitted: FittedFloods
    skill: FloodSkill
    heterogeneity: float
    periods: Sequence[float]
    level: float
    unit: str
    kind: str


def flood_report(facts: FloodFacts, targets: ShownTargets, curves: FloodCurves) -> Page:
    """Of the `curves` of the `targets`."""
    fitted, years = facts.fitted, np.isfinite(facts.fitted.region.maxima).sum(axis=1)
    subject = tr(
        "Floods as {0}, in {1}, from {2} gauges with {3:.0f} years on average",
        facts.kind,
        facts.unit or tr("the unit of the records"),
        len(years),
        years.mean(),
    )
    page = Page(tr("Regional flood frequency"), subject)
    if facts.kind == tr("daily means"):
        page.paragraph(
            tr("These are daily means. The instantaneous peak of a small river can be several times higher.")
        )
    skill, period = facts.skill, 100 if 100 in facts.periods else facts.periods[-1]
    checked = Checked("hq10", skill.own, Bounded(skill.estimated, skill.lower, skill.upper), skill.area_km2)
    page.verdict(verdicts.of_skill(statistic_alias("hq10", ""), checked.skill, facts.level))
    label = statistic_alias(field_name("hq", period), facts.unit, facts.kind)
    targets_map(page, targets, fitted.gauges, curves.floods([period]).values[0], label)
    _skill(page, facts)
    _growth_curves(page, facts)
    _gauges(page, facts)
    page.heading(tr("The index flood"))
    page.paragraph(*diagnostics.size_in_words(fitted.index), *diagnostics.residuals_in_words(fitted.index))
    page.paragraph(*diagnostics.model_in_words(fitted.index.model), quiet=True)
    covariate_section(page, fitted.index, tr("the index flood"))
    _targets(page, facts, targets, curves)
    return page


def _skill(page: Page, facts: FloodFacts) -> None:
    skill = facts.skill
    page.heading(tr("How well is the 10-year flood of a left-out gauge estimated?"))
    page.tiles(
        (tr("Median of estimated over the gauge's own"), skill.median_ratio),
        (tr("NSE per unit area"), skill.nse),
        (tr("of the gauges' own inside the {0:.4g} % interval", 100 * facts.level), f"{skill.coverage:.0%}"),
    )
    page.paragraph(
        tr("The parameters have seen every gauge, and a gauge's own flood has a sampling error too."), quiet=True
    )
    data = diagnostics.pairs_data(skill.own, skill.estimated, skill.lower, skill.upper, facts.level)
    data["label"] = tr("10-year flood ({0})", facts.unit) if facts.unit else tr("10-year flood")
    page.figure(partial(observed_against_estimated, gauges=data), tr("Each gauge, estimated from the others."))


def _growth_curves(page: Page, facts: FloodFacts) -> None:
    fitted, region = facts.fitted, facts.fitted.region
    discordancy = discordancies(region.sample)
    discordant = discordancy > critical_discordancy(len(discordancy))
    of_logarithms = region.distribution.of_logarithms
    caption = tr("The L-moment diagram of the logarithms.") if of_logarithms else tr("The L-moment diagram.")
    page.figure(partial(figures.l_moment_diagram, region=region, discordant=discordant), caption)
    page.heading(tr("The growth curves"))
    if facts.heterogeneity < 1:
        verdict = tr("The gauges' growth curves differ no more than chance explains.")
    elif facts.heterogeneity < 2:
        verdict = tr("The gauges' growth curves may differ.")
    else:
        verdict = tr("The gauges' growth curves clearly differ, so each site leans on the gauges that are like it.")
    page.paragraph(
        tr("The distribution is: {0}.", region.distribution.title),
        tr("The heterogeneity H is {0:.1f}.", facts.heterogeneity),
        verdict,
        tr("The annual maxima of two gauges correlate by {0:.2f} on average.", fitted.mean_correlation),
    )
    rows = [
        (DISTRIBUTIONS[name].title, round(misfit, 2), tr("fits") if abs(misfit) <= CRITICAL_MISFIT else tr("rejected"))
        for name, misfit in fitted.misfits.items()
    ]
    page.table((tr("Distribution"), "Z", tr("At the level of 10 %")), rows)
    page.heading(tr("Discordant gauges"))
    if not discordant.any():
        page.paragraph(tr("None."))
        return
    page.paragraph(tr("Their floods are distributed unlike the others'. They are used, but deserve a look."))
    columns: dict[str, Iterable[object]] = {
        tr("Gauge"): fitted.gauges.names,
        tr("Years"): region.years.counts,
        tr("L-CV"): np.exp(region.sample.log_scale).round(2),
        tr("L-skewness"): region.sample.skewness.round(2),
        tr("L-kurtosis"): region.sample.kurtosis.round(2),
        tr("Discordancy"): discordancy.round(1),
    }
    page.table_of_columns(columns, order=np.argsort(-discordancy)[: discordant.sum()])


def _gauges(page: Page, facts: FloodFacts) -> None:
    """Gauges of all sizes, and the one whose highest flood lies furthest above its curve."""
    fitted, maxima = facts.fitted, facts.fitted.region.maxima
    highest = np.argmax(np.nanmax(maxima, axis=1) / (fitted.at_gauges.floods([100]).values[0] + 1e-300))
    page.heading(tr("Curves and observed floods at some gauges"))
    for gauge in np.union1d(fitted.gauges.spread_by_size(_GAUGES_SHOWN - 1), [highest]).tolist():
        draw = partial(
            figures.frequency_curve,
            curve=fitted.at_gauges.take([gauge]),
            longest=max(facts.periods),
            level=facts.level,
            label=flow_label(facts.unit),
            maxima=maxima[gauge],
        )
        name, area_km2 = fitted.gauges.names[gauge], fitted.gauges.area_km2[gauge]
        page.figure(draw, tr("'{0}', {1:,.0f} km²: its own record and the region's together.", name, area_km2))


def _targets(page: Page, facts: FloodFacts, targets: ShownTargets, curves: FloodCurves) -> None:
    page.heading(tr("The targets"))
    page.paragraph(tr("Floods as {0}, with their {1:.4g} % intervals.", facts.kind, 100 * facts.level), quiet=True)
    periods = [period for period in facts.periods if period in (2, 10, 100)] or facts.periods[-3:]
    columns: dict[str, Iterable[object]] = {}
    for period, *floods in zip(periods, *curves.take(targets.listed).floods(periods, facts.level)):
        columns[statistic_alias(field_name("hq", period), facts.unit)] = map(bounded_text, *floods)
    targets_table(page, targets, columns)
