"""The report of a runoff map."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...core.arrays import Floats
from ...core.maps.runoff_map import RunoffMap
from ...core.maps.sauquet import Covariogram
from ...core.translation import tr
from ...core.variogram.model import Model
from ..diagnostics import fit_in_words, variogram_in_words
from ..figures import maps as figures
from .page import Page


def map_report(runoff: RunoffMap, estimate: Floats, std_dev: Floats, cell_km: float, label: str) -> Page:
    """The map, whose two bands have cells of `cell_km`, the balance at each gauge, and each zone's model."""
    values, honoured = runoff.finest.values, runoff.honoured
    page = Page(tr("Runoff map"), tr("{0}, from {1} gauged catchments", label, len(runoff.gauges)))
    page.verdict(
        tr("The map keeps the measured balance at {0} of {1} gauges.", honoured.sum(), len(honoured))
        + " "
        + tr("Single cells are far less certain than whole catchments: go by the map of the standard deviation.")
    )
    page.tiles(
        (tr("Cells"), len(values)),
        (tr("Lowest"), values.min()),
        (tr("Highest"), values.max()),
        (tr("Gauges honoured"), f"{honoured.sum()} / {len(runoff.gauges)}"),
        (tr("Their largest relative misfit"), f"{np.abs(runoff.misfit[honoured]).max(initial=0):.0e}"),
    )
    page.figure(partial(figures.band, values=estimate, cell_km=cell_km, label=label), tr("The estimate."))
    page.figure(partial(figures.band, values=std_dev, cell_km=cell_km, label=label), tr("Its standard deviation."))
    page.heading(tr("The model"))
    for zone, model in runoff.models.items():
        _model_of_zone(page, zone, model, label)
    _balance(page, runoff, label)
    return page


def _model_of_zone(page: Page, zone: str, model: Model | Covariogram, label: str) -> None:
    opening = tr("Zone '{0}':", zone) if zone else ""
    if isinstance(model, Model):
        transform = tr("The logarithms of the values are modelled.")
        page.paragraph(opening, transform, *variogram_in_words(model), fit_in_words(model))
        return
    range_km = model.range_m / 1000
    page.paragraph(
        opening, tr("The covariogram has a variance of {0:.3g} and a range of {1:.3g} km.", model.variance, range_km)
    )
    page.figure(partial(figures.covariogram, model=model, label=label), tr("The covariogram of the gauges' own areas."))


def _balance(page: Page, runoff: RunoffMap, label: str) -> None:
    page.heading(tr("The balance at each gauge"))
    page.figure(partial(figures.balance, runoff=runoff, label=label), tr("The map's mean over each gauged catchment."))
    columns = {
        tr("Gauge"): runoff.gauges.names,
        tr("Area (km²)"): runoff.gauges.area_km2,
        tr("Observed"): runoff.observed,
        tr("Mapped"): runoff.at_gauges,
        tr("Misfit (%)"): (100 * runoff.misfit).round(6) + 0.0,  # adding 0 turns -0 into 0
        tr("Status"): runoff.status,
    }
    page.table_of_columns(columns, order=np.argsort(runoff.honoured, kind="stable"))
