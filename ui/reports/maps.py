"""The report of a runoff map."""

from __future__ import annotations

from functools import partial

import numpy as np

from ...core.maps.runoff_map import RunoffMap
from ...core.translation import tr
from ...core.variogram.model import Model
from ..diagnostics import model_in_words
from ..figures import kriging as figures
from .page import Page


def map_report(runoff: RunoffMap, bands: np.ndarray, cell_km: float, label: str) -> Page:
    """The map, the balance at each gauge, and each zone's model."""
    values, misfit = runoff.finest.values, runoff.misfit
    page = Page(tr("Runoff map"), tr("{0}, from {1} gauged catchments", label, len(runoff.gauges)))
    page.tiles(
        (tr("Cells"), len(values)),
        (tr("Lowest"), values.min()),
        (tr("Highest"), values.max()),
        (tr("Gauges honoured"), f"{runoff.honoured.sum()} / {len(runoff.gauges)}"),
        (tr("Their largest relative misfit"), f"{np.abs(misfit[runoff.honoured]).max(initial=0):.0e}"),
    )
    page.figure(partial(figures.runoff_map, values=bands[0], cell_km=cell_km, label=label), tr("The estimate."))
    page.figure(
        partial(figures.runoff_map, values=bands[1], cell_km=cell_km, label=label), tr("Its standard deviation.")
    )
    page.heading(tr("The model"))
    for zone, model in runoff.models.items():
        opening = tr("Zone '{0}':", zone) if zone else ""
        if isinstance(model, Model):
            page.paragraph(opening, tr("The logarithms of the values are modelled."), *model_in_words(model)[:3])
        else:
            page.paragraph(
                opening,
                tr(
                    "The covariogram has a variance of {0:.3g} and a range of {1:.3g} km.",
                    model.variance,
                    model.range_m / 1000,
                ),
            )
            page.figure(
                partial(figures.covariogram, model=model, label=label), tr("The covariogram of the gauges' own areas.")
            )
    page.heading(tr("The balance at each gauge"))
    draw = partial(
        figures.balance, observed=runoff.observed, mapped=runoff.at_gauges, honoured=runoff.honoured, label=label
    )
    page.figure(draw, tr("The map's mean over each gauged catchment."))
    columns = (
        runoff.gauges.names,
        runoff.gauges.area_km2,
        runoff.observed,
        runoff.at_gauges,
        (100 * misfit).round(6) + 0.0,
        runoff.status,
    )
    page.table(
        (tr("Gauge"), tr("Area (km²)"), tr("Observed"), tr("Mapped"), tr("Misfit (%)"), tr("Status")),
        ([column[row] for column in columns] for row in np.argsort(runoff.honoured, kind="stable")),
    )
    return page
