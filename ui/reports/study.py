"""The report of a study: which stations it uses, and how well it estimates."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.study.skill import LEVEL, Checked
from ...core.study.stations import Verdicts
from ...core.study.study import Study
from ...core.translation import tr
from .. import diagnostics
from ..aliases import statistic_alias, study_alias
from ..figures import places
from ..figures.canvas import ORANGE, RED
from ..figures.kriging import observed_against_estimated
from . import verdicts
from .kriging import covariate_section
from .page import Page

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAIN = ("q_mean", "q95", "hq10")


class StationFacts(NamedTuple):
    """Of all stations, used or not: their titles, their points in the plane, and their catchments' areas or NaN."""

    verdicts: Verdicts
    titles: Sequence[str]
    points: Floats
    area_km2: Floats


def study_report(study: Study, checks: Sequence[Checked], stations: StationFacts) -> Page:
    """With the `checks` at left-out gauges."""
    gauges = study.gauges.catchments
    subject = tr(
        "{0} of {1} stations, with catchments of {2:,.1f} to {3:,.0f} km²",
        len(gauges),
        len(stations.titles),
        gauges.area_km2.min(),
        gauges.area_km2.max(),
    )
    page = Page(tr("Study"), subject)
    page.verdict(
        *(verdicts.of_skill(statistic_alias(skill.name, ""), skill) for skill in study.skill if skill.name in _MAIN)
    )
    page.figure(
        partial(_map, study=study, stations=stations), tr("The stations and their catchments."), True, (9.2, 5.6)
    )
    _stations(page, stations, "left out", tr("Stations that are left out"))
    _stations(page, stations, "doubtful", tr("Stations that are used, but doubtful"))
    _skill(page, study, checks)
    if study.flows is not None:
        covariate_section(page, study.flows.mean_kriging, tr("the mean flow"))
    _gauges(page, study)
    page.heading(tr("Inputs"))
    page.paragraph("; ".join(f"{role}: {name}" for role, name in study.about.inputs) + ".")
    return page


def _map(axes: Axes, study: Study, stations: StationFacts) -> None:
    gauges = study.gauges.catchments
    places.frame(axes, gauges.bounds.reshape(-1, 2), margin=0.05)
    by_size = [gauges.geometries[gauge] for gauge in np.argsort(-gauges.area_km2)]
    places.outlines(axes, by_size, ["#eef3ea"], "#a9b4a2", 0.4)
    places.rivers(axes, study.rivers, gauges.area_km2.max())
    status = np.array([stations.verdicts.status(row) for row in range(len(stations.points))])
    places.marks(axes, stations.points[status == "used"], "^", 40, places.INK, tr("Used"))
    places.marks(axes, stations.points[status == "doubtful"], "^", 48, ORANGE, tr("Used, but doubtful"))
    places.marks(axes, stations.points[status == "left out"], "X", 52, RED, tr("Left out"))
    places.legend(axes)


def _stations(page: Page, stations: StationFacts, status: str, heading: str) -> None:
    judged = stations.verdicts
    rows = [
        (judged.ids[row], title, stations.area_km2[row], judged.remarks(row))
        for row, title in enumerate(stations.titles)
        if judged.status(row) == status
    ]
    page.heading(heading)
    if rows:
        page.table((tr("Station"), tr("Name"), "km²", tr("Why")), rows)
    else:
        page.paragraph(tr("None."))


def _skill(page: Page, study: Study, checks: Sequence[Checked]) -> None:
    page.heading(tr("How well are left-out gauges estimated?"))
    header = (
        tr("Statistic"),
        tr("Gauges"),
        tr("Median error (%)"),
        tr("Inside the 90 % interval (%)"),
        tr("NSE per km²"),
    )
    rows = [
        (
            statistic_alias(skill.name, ""),
            skill.gauges,
            np.round(100 * skill.median_error),
            round(100 * skill.coverage),
            np.round(skill.nse, 2),
        )
        for skill in study.skill
    ]
    page.table(header, rows)
    page.paragraph(
        tr("An NSE of 1 is perfect, and 0 is no better than the region's mean per km²."),
        tr(
            "The models' parameters have seen every gauge, and the intervals of all but the mean and the floods are "
            "set from these errors."
        ),
        tr("A gauge's own floods have a sampling error too."),
        quiet=True,
    )
    for check in checks:
        if check.name in (*_MAIN, "hq100"):
            data = diagnostics.pairs_data(check.observed, *check.estimated, LEVEL)
            data["label"] = f"({study.unit})" if study.unit else ""
            page.figure(partial(observed_against_estimated, gauges=data), study_alias(check.name, study))


def _gauges(page: Page, study: Study) -> None:
    gauges, count = study.gauges, len(study.gauges.titles)
    page.heading(tr("The gauges, and what their own records say"))
    periods = [study.period_of(gauge) for gauge in range(count)]
    columns: dict[str, Sequence[object] | Floats] = {
        tr("Station"): gauges.catchments.names,
        tr("Name"): gauges.titles,
        "km²": gauges.catchments.area_km2,
        tr("Record"): [f"{first}–{last}" for first, last, _ in periods],
        tr("Years"): [round(years) for _, _, years in periods],
    }
    own = study.own_statistics()
    columns |= {study_alias(name, study): own[name] for name in _MAIN if np.isfinite(own[name]).any()}
    page.table_of_columns(columns, order=range(count))
