"""Reports of hydrographs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import partial

import numpy as np

from ...core.arrays import Bounded, Floats
from ...core.records.series import Series
from ...core.series.hydrographs import Hydrograph
from ...core.series.model import SeriesModel
from ...core.series.scores import mean_of, median_of
from ...core.translation import tr
from ..aliases import statistic_alias
from ..diagnostics import variogram_in_words
from ..figures import kriging, series
from .page import Page, bounded_text


class Excerpts:
    """Keeps the stretch around the highest flow of a few of the hydrographs that pass by."""

    def __init__(self, axis: Series, count: int, most: int = 6) -> None:
        self._axis, self._wanted = axis, set(np.linspace(0, count - 1, most).astype(int).tolist())
        self._kept: list[tuple[str, slice, dict[str, Floats]]] = []

    def offer(self, row: int, name: str, estimate: Hydrograph, observed: Floats | None = None) -> None:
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
    choices = tr("Using {0}.", model.summary())
    if model.long_term is not None:
        page.paragraph(tr("Each record over its own mean is kriged, and multiplied by the kriged mean flow."))
    if model.spacetime is None:
        page.paragraph(choices, *variogram_in_words(model.spatial))
    else:
        page.paragraph(choices)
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
    model: SeriesModel, records: Series, scores: Mapping[str, Floats], excerpts: Excerpts, level: float
) -> Page:
    """Of each gauge's hydrograph from the others."""
    page = Page(tr("Cross-validation of hydrographs"), records.summary())
    titles = {
        "nse": tr("NSE"),
        "log_nse": tr("Log NSE"),
        "kge": tr("KGE"),
        "nse_d": tr("NSE of days"),
        "volume": tr("Volume ratio"),
        "peak": tr("Annual peak ratio"),
    }
    medians = [(title, median_of(scores[name])) for name, title in titles.items()]
    inside = (tr("inside the {0:.4g} % interval, over all gauges", 100 * level), f"{mean_of(scores['coverage']):.0%}")
    page.heading(tr("The median gauge, estimated from the others"))
    page.tiles(*medians, inside)
    efficiencies = {
        title: np.maximum(scores[name][np.isfinite(scores[name])], -1)
        for name, title in titles.items()
        if name not in ("volume", "peak")
    }
    draw = partial(kriging.boxes, samples=efficiencies, label=tr("Score (1 is perfect; cut at -1)"))
    page.figure(draw, tr("All gauges."), wide=True)
    _model(page, model)
    excerpts.show(page)
    page.heading(tr("Each gauge, the worst first"))
    columns: dict[str, Iterable[object]] = {tr("Gauge"): records.names}
    columns |= {title: scores[name].round(3) for name, title in titles.items()}
    columns[tr("Coverage")] = scores["coverage"].round(3)
    page.table_of_columns(columns, order=np.argsort(scores["nse"]))
    return page


def duration_report(
    model: SeriesModel,
    records: Series,
    names: Sequence[str],
    exceedances: Floats,
    statistics: Mapping[str, Bounded],
    level: float,
) -> Page:
    """Of the `statistics` of targets, which start with their duration curves."""
    curves = np.transpose([bounded.values for bounded in statistics.values()][: len(exceedances)])
    page = Page(tr("Flow duration curves"), records.summary())
    draw = partial(
        series.duration_curves, exceedances=exceedances, curves=dict(zip(names[:300], curves)), unit=records.unit
    )
    page.figure(draw, tr("The flow that each target exceeds for a share of the time."), wide=True)
    shown = np.unique(np.linspace(0, len(exceedances) - 1, 9).round().astype(int))
    columns: dict[str, Iterable[object]] = {tr("Target"): names}
    columns |= {f"{exceedances[column]:g} %": curves[:, column] for column in shown}
    page.table_of_columns(columns, order=range(len(names)))
    page.heading(tr("Mean and low flows"))
    page.paragraph(tr("With their {0:.4g} % intervals, from the errors at left-out gauges.", 100 * level), quiet=True)
    columns = {tr("Target"): names}
    for name in (name for name in ("q_mean", "q95", "mam7", "q7_10") if name in statistics):
        columns[statistic_alias(name, records.unit)] = [bounded_text(*site) for site in zip(*statistics[name])]
    page.table_of_columns(columns, order=range(len(names)))
    _model(page, model)
    return page
