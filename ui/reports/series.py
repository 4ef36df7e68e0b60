"""Reports of hydrographs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from ...core.series.hydrographs import Hydrograph
from ...core.series.model import SeriesModel
from ...core.series.records import Series
from ...core.series.scores import mean_of, median_of
from ...core.translation import tr
from ..diagnostics import model_in_words
from ..figures import kriging, series
from .page import Page


class Excerpts:
    """Keeps the stretch around the highest flow of a few of the hydrographs that pass by."""

    def __init__(self, axis: Series, count: int, most: int = 6) -> None:
        self._axis, self._wanted = axis, set(np.linspace(0, count - 1, most).astype(int).tolist())
        self._kept: list[tuple[str, slice, dict[str, np.ndarray]]] = []

    def offer(self, row: int, name: str, estimate: Hydrograph, observed: np.ndarray | None = None) -> None:
        """Consider hydrograph number `row`."""
        if row in self._wanted:
            part = series.window(estimate.values if observed is None else observed)
            lines = {
                "estimate": estimate.values,
                "lower": estimate.lower,
                "upper": estimate.upper,
                "observed": observed,
            }
            self._kept.append((name, part, {key: line[part].copy() for key, line in lines.items() if line is not None}))

    def show(self, page: Page) -> None:
        """Add a figure of each."""
        page.heading(tr("Some of the hydrographs"))
        for name, part, lines in self._kept:
            draw = partial(series.hydrograph, times=self._axis.times[part], lines=lines, unit=self._axis.unit)
            page.figure(draw, tr("'{0}', around its highest flow.", name), wide=True)


def _model(page: Page, model: SeriesModel) -> None:
    page.heading(tr("The model"))
    page.paragraph(tr("Using {0}.", model.summary()), *model_in_words(model.spatial)[: 2 * (model.spacetime is None)])
    tried = model.about.get("median_nse")
    if isinstance(tried, dict) and tried:
        page.table((tr("Choices that were tried"), tr("Median leave-one-out NSE")), tried.items())


def hydrograph_report(model: SeriesModel, records: Series, excerpts: Excerpts) -> Page:
    """Of hydrographs at targets."""
    page = Page(tr("Hydrographs at ungauged sites"), records.summary())
    _model(page, model)
    excerpts.show(page)
    return page


def series_validation_report(
    model: SeriesModel, records: Series, scores: Mapping[str, np.ndarray], excerpts: Excerpts, level: float
) -> Page:
    """Of each gauge's hydrograph from the others."""
    page = Page(tr("Cross-validation of hydrographs"), records.summary())
    titles = {
        "nse": tr("NSE"),
        "log_nse": tr("Log NSE"),
        "kge": tr("KGE"),
        "nse_d": tr("NSE of days"),
        "bias": tr("Bias (%)"),
    }
    inside = (tr("inside the {0:.4g} % interval, over all gauges", 100 * level), f"{mean_of(scores['coverage']):.0%}")
    page.heading(tr("The median gauge, estimated from the others"))
    page.tiles(*((title, median_of(scores[name])) for name, title in titles.items()), inside)
    boxes = {title: np.maximum(scores[name][np.isfinite(scores[name])], -1) for name, title in list(titles.items())[:4]}
    page.figure(
        partial(kriging.boxes, samples=boxes, label=tr("Score (1 is perfect; cut at -1)")), tr("All gauges."), wide=True
    )
    _model(page, model)
    excerpts.show(page)
    page.heading(tr("Each gauge, the worst first"))
    rows = (
        (records.names[row], *(scores[name][row].round(3) for name in (*titles, "coverage")))
        for row in np.argsort(scores["nse"])
    )
    page.table((tr("Gauge"), *titles.values(), tr("Coverage")), rows)
    return page


def duration_report(
    model: SeriesModel, records: Series, names: Sequence[str], exceedances: np.ndarray, curves: np.ndarray
) -> Page:
    """Of duration curves at targets."""
    page = Page(tr("Flow duration curves"), records.summary())
    draw = partial(
        series.duration_curves, exceedances=exceedances, curves=dict(zip(names[:300], curves)), unit=records.unit
    )
    page.figure(draw, tr("The flow that each target exceeds for a share of the time."), wide=True)
    shown = np.unique(np.linspace(0, len(exceedances) - 1, 9).round().astype(int))
    page.table(
        (tr("Target"), *(f"{share:g} %" for share in exceedances[shown])),
        ((name, *curve[shown]) for name, curve in zip(names, curves)),
    )
    _model(page, model)
    return page
