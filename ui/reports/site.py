"""The page for a client: a site's flows, what they rest on, and how to repeat them. Each site starts an A4 sheet."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ... import __version__
from ...core import monitor
from ...core.arrays import Floats
from ...core.records.statistics import MONTHLY
from ...core.study.floods import RETURN_PERIODS
from ...core.study.sites import SiteFigures, study_cautions
from ...core.study.study import Study
from ...core.translation import tr
from ..aliases import statistic_alias
from ..figures import site as drawings
from ..figures.floods import frequency_curve
from ..figures.series import flow_label
from ..rounding import deserved
from .page import Page, figure_text, today

#: A file with more would be too large to mail.
MOST_SITES = 200
#: The rows of the table.
MAIN_STATISTICS = ("q_mean", "q5", "q50", "q95", "mam7", "q7_10", "hq2", "hq10", "hq20", "hq50", "hq100", "hq200")
_MAP_INCHES, _CURVE_INCHES = (4.3, 2.6), (2.95, 2.05)
_STYLE = """
@page{size:A4;margin:11mm 12mm}
body{font:8.3pt/1.3 system-ui,sans-serif;max-width:186mm;padding:8mm}
@media screen{body{zoom:1.3}.sheet+.sheet{margin-top:12mm;padding-top:8mm;border-top:2px solid #d5dde3}}
@media print{body{padding:0}}
.sheet+.sheet{break-before:page}h1{font-size:16pt;margin:0;line-height:1.35}
h2{font-size:9.3pt;margin:2mm 0 .6mm;color:#14537f}p{margin:.8mm 0}.warning{padding:.7mm 2mm;border-left-width:1mm}
.row{display:flex;gap:4mm;break-inside:avoid}.row>*{flex:1 1 0;min-width:0}
figure.half{display:block;width:auto;min-width:0;margin:1.2mm 0 0}figure img{display:block}
table{display:table;width:100%;margin:0}th,td{padding:.35mm 0 .35mm 1.6mm}th{vertical-align:bottom;font-weight:600}
th:first-child,td:first-child{padding-left:0}
td{overflow-wrap:anywhere}td.number,.gauges td:first-child,.months td{white-space:nowrap}
.flows td:nth-child(2){font-weight:700}
.months td,.months th,.gauges td,.gauges th{font-size:7.5pt}
.months{margin-top:1.5mm;break-inside:avoid}.flows td,.flows th{font-size:7.9pt}
.sources{break-inside:avoid}.sources p{font-size:6.9pt;margin:.4mm 0}
"""


@dataclass(frozen=True)
class SiteFacts:
    """The study and its file's name, the intervals' `level`, and each site's place.

    degrees, coordinates: rows of longitude and latitude, and of (x, y) in the CRS `crs_name`, if that is not ''.
    """

    study: Study
    file_name: str
    level: float
    degrees: Floats
    coordinates: Floats
    crs_name: str


class SitePages(Page):
    """Sheets that carry their own titles and warnings."""

    def html(self, warnings: Sequence[str]) -> bytes:
        """The run's `warnings` are for the analyst, and stay in the log."""
        return self._document("".join(self._parts), _STYLE)


def site_report(facts: SiteFacts, sites: Sequence[SiteFigures]) -> SitePages:
    """A sheet for each of the first `MOST_SITES`."""
    page = SitePages(
        tr("Flows at {0}", sites[0].site.name) if len(sites) == 1 else tr("Flows at {0} sites", len(sites)), ""
    )
    shown = sites[:MOST_SITES]
    for row, figures in enumerate(shown):
        monitor.checkpoint(row / len(shown))
        with page.block("sheet"):
            _sheet(page, facts, figures, row)
    if len(shown) < len(sites):
        text = tr(
            "Only the first {0} of {1} sites have a page. Select the others, and run again.", MOST_SITES, len(sites)
        )
        monitor.warn("{0}", text)
        page.warning(text)
    return page


def _sheet(page: Page, facts: SiteFacts, figures: SiteFigures, row: int) -> None:
    study, site = facts.study, figures.site
    page.title(tr("Flows at site {0}", site.name) if site.name.isdigit() else tr("Flows at {0}", site.name))
    page.paragraph(" · ".join(_place(facts, figures, row)))
    for caution in (*figures.cautions.values(), *(study_cautions(study) if figures.statistics else ())):
        page.warning(caution)
    if figures.statistics:
        with page.block("row"):
            page.figure(
                partial(drawings.catchment_map, study=study, figures=figures), tr("The catchment."), inches=_MAP_INCHES
            )
            caption = tr("The gauges used, with their catchments in grey.")
            page.figure(partial(drawings.region_map, study=study, figures=figures), caption, inches=_MAP_INCHES)
        with page.block("row"):
            with page.block("flows"):
                _flows(page, facts, figures)
            with page.block("gauges"):
                _gauges(page, study, figures)
        with page.block("row"):
            _curves(page, facts, figures)
        with page.block("months"):
            _months(page, facts, figures)
    with page.block("sources"):
        _sources(page, facts)


def _place(facts: SiteFacts, figures: SiteFigures, row: int) -> list[str]:
    site, (longitude, latitude), (x, y) = figures.site, facts.degrees[row], facts.coordinates[row]
    parts = []
    if site.outline is not None:
        parts.append(tr("Catchment {0} km²", figure_text(site.area_km2, 3)))
    if math.isfinite(longitude):
        north, east = tr("N") if latitude >= 0 else tr("S"), tr("E") if longitude >= 0 else tr("W")
        parts.append(f"{abs(latitude):.5f}° {north}, {abs(longitude):.5f}° {east} (WGS 84)")
    if facts.crs_name and math.isfinite(x):
        parts.append(f"{x:.0f}, {y:.0f} ({facts.crs_name})")
    if site.moved_m >= 1:
        parts.append(tr("moved {0:,.0f} m to the river", site.moved_m))
    return parts


def _flows(page: Page, facts: SiteFacts, figures: SiteFigures) -> None:
    study, errors = facts.study, {skill.name: skill.median_error for skill in facts.study.skill}
    page.heading(tr("Flows in {0}", study.unit or tr("the unit of the records")))
    rows = []
    for name in MAIN_STATISTICS:
        if np.isfinite(figures.bounded(name).values):
            flow = deserved(*map(float, figures.bounded(name)))
            rows.append((statistic_alias(name, ""), flow.value, flow.interval, _percent(errors.get(name, math.nan))))
    page.table(("", tr("Flow"), tr("{0:.4g} % interval", 100 * facts.level), tr("Error*")), rows, numbers_from=1)
    if study.floods is not None:
        page.paragraph(
            tr("Floods are {0} ({1}).", study.floods.kind, study.floods.fitted.distribution.title), quiet=True
        )


def _percent(share: float) -> str:
    return f"{round(100 * share):d} %" if math.isfinite(share) else ""


def _gauges(page: Page, study: Study, figures: SiteFigures) -> None:
    gauges, main = study.gauges, figures.main_gauges()
    page.heading(tr("The gauges that they rest on"))
    weights = {tr("Weight, flows"): figures.flow_weights, tr("Weight, floods"): figures.flood_weights}
    weights = {title: of_gauges for title, of_gauges in weights.items() if of_gauges.any()}
    rows: list[Sequence[object]] = []
    for number, gauge in enumerate(main.tolist(), 1):
        name = " ".join(dict.fromkeys([gauges.catchments.names[gauge], gauges.titles[gauge]]))
        period = "{}–{}".format(*study.period_of(gauge)[:2])
        area = figure_text(gauges.catchments.area_km2[gauge], 3)
        rows.append((str(number), name, area, period, *(_percent(column[gauge]) for column in weights.values())))
    if len(main) < len(gauges.titles):
        others = [_percent(float(np.delete(column, main).sum())) for column in weights.values()]
        rows.append(("", tr("{0} others", len(gauges.titles) - len(main)), "", "", *others))
    page.table(("", tr("Gauge"), "km²", tr("Record"), *weights), rows, numbers_from=2)
    page.paragraph(*_basis(study, figures), quiet=True)


def _basis(study: Study, figures: SiteFigures) -> list[str]:
    sentences = []
    if figures.share > 0.99:
        sentences.append(
            tr("The site is at the gauge '{0}', and has its flows.", study.gauges.catchments.names[figures.gauge])
        )
    elif figures.share:
        name = study.gauges.catchments.names[figures.gauge]
        sentences.append(
            tr("The site is near the gauge '{0}', whose record counts for {1}.", name, _percent(figures.share))
        )
    if min(figures.flow_weights.min(), figures.flood_weights.min()) < -0.1:
        sentences.append(tr("A weight is negative where that gauge's water is taken off another's."))
    if figures.gauging_count:
        sentences.append(tr("{0} spot gauging(s) have corrected all but the floods.", figures.gauging_count))
    if study.flows is not None:
        first, last = study.flows.records.series.times[[0, -1]].astype("datetime64[Y]")
        sentences.append(tr("Mean and low flows are those of {0} to {1}.", first, last))
    checked = [skill for skill in study.skill if skill.name in MAIN_STATISTICS]
    if checked:
        sentences.append(
            tr(
                "*The median error where each of up to {0} gauges was left out, and estimated from the others. "
                "Their 90 % intervals held {1} of these values.",
                max(skill.gauges for skill in checked),
                _percent(
                    np.average([skill.coverage for skill in checked], weights=[skill.gauges for skill in checked])
                ),
            )
        )
    return sentences


def _curves(page: Page, facts: SiteFacts, figures: SiteFigures) -> None:
    unit = facts.study.unit or tr("records' unit")
    if np.isfinite(figures.bounded("q50").values):
        draw = partial(drawings.duration_curve, figures=figures, unit=unit)
        page.figure(draw, tr("Flow duration curve."), inches=_CURVE_INCHES)
    if figures.floods is not None:
        draw = partial(
            frequency_curve, curve=figures.floods, longest=RETURN_PERIODS[-1], level=facts.level, label=flow_label(unit)
        )
        page.figure(draw, tr("Flood frequency curve."), inches=_CURVE_INCHES)
    if _has_months(figures):
        page.figure(partial(drawings.seasons, figures=figures, unit=unit), tr("Monthly means."), inches=_CURVE_INCHES)


def _has_months(figures: SiteFigures) -> bool:
    return any(np.isfinite(figures.bounded(name).values) for name in MONTHLY)


def _months(page: Page, facts: SiteFacts, figures: SiteFigures) -> None:
    if _has_months(figures):
        months = [deserved(*map(float, figures.bounded(name))) for name in MONTHLY]
        rows = [
            (tr("Mean"), *(month.value for month in months)),
            (tr("From"), *(month.lower for month in months)),
            (tr("To"), *(month.upper for month in months)),
        ]
        page.table((facts.study.unit, *drawings.month_names()), rows, numbers_from=1)


def _sources(page: Page, facts: SiteFacts) -> None:
    study, about = facts.study, facts.study.about
    page.heading(tr("To repeat this"))
    page.paragraph(
        tr("Made on {0} with RiverKrige {1} for QGIS ('Site report'),", today(), __version__),
        tr("from the study '{0}', whose checksum starts with {1}.", facts.file_name, study.checksum[:12]),
        tr("That was built on {0} with version {1} from", about.date, about.release),
        "; ".join(f"{role}: {name}" for role, name in about.inputs) + ".",
        tr("The figures assume the climate of the records, and that the site is as regulated as the gauges."),
        quiet=True,
    )
    page.paragraph(
        tr("Method: Top-kriging of mean flows and index floods"),
        "(Skøien, Merz & Blöschl 2006, Hydrol. Earth Syst. Sci. 10, 277–287),",
        tr("and of hydrographs"),
        "(Skøien & Blöschl 2007, Water Resour. Res. 43, W09419);",
        tr("growth curves from L-moments"),
        "(Hosking & Wallis 1997, Regional Frequency Analysis, Cambridge University Press).",
        quiet=True,
    )
