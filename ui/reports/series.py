"""Reports of hydrographs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np

from ...core.arrays import Bounded, Floats
from ...core.records.series import Series
from ...core.series.gauged import Records
from ...core.series.hydrographs import Hydrograph
from ...core.series.model import SeriesModel
from ...core.series.scores import mean_of, median_of
from ...core.translation import tr
from ..aliases import statistic_alias
from ..diagnostics import variogram_in_words
from ..figures import kriging, series
from . import verdicts
from .page import Page, bounded_text
from .targets import ShownTargets, targets_map, targets_table


class Excerpts:
    """Keeps the mean and the highest flow of the hydrographs that pass by, and of a few the stretch around that."""

    def __init__(self, axis: Series, count: int, most: int = 6) -> None:
        self._axis, self._wanted = axis, set(np.linspace(0, count - 1, most).astype(int).tolist())
        self._kept: list[tuple[str, slice, dict[str, Floats]]] = []
        self.means, self.highest = np.full(count, np.nan), np.full(count, np.nan)

    def offer(self, row: int, name: str, estimate: Hydrograph, observed: Floats | None = None) -> None:
        """Consider hydrograph number `row`."""
        self.means[row], self.highest[row] = mean_of(estimate.values), np.fmax.reduce(estimate.values)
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


def _verdict(model: SeriesModel) -> str:
    tried = model.about.get("median_nse")
    scores = [score for score in tried.values() if isinstance(score, float)] if isinstance(tried, dict) else []
    return verdicts.of_hydrographs(max(scores, default=np.nan))


def hydrograph_report(model: SeriesModel, gauged: Records, targets: ShownTargets, excerpts: Excerpts) -> Page:
    """Of hydrographs at targets."""
    page, unit = Page(tr("Hydrographs at ungauged sites"), gauged.series.summary()), gauged.series.unit
    page.verdict(_verdict(model))
    targets_map(page, targets, gauged.sites.catchments, excerpts.means, statistic_alias("q_mean", unit))
    _model(page, model)
    excerpts.show(page)
    page.heading(tr("The targets"))
    highest = tr("Highest flow") + (f" ({unit})" if unit else "")
    targets_table(page, targets, {statistic_alias("q_mean", unit): excerpts.means, highest: excerpts.highest})
    return page


def series_validation_report(
    model: SeriesModel, records: Series, scores: Mapping[str, Floats], excerpts: Excerpts, level: float
) -> Page:
    """Of each gauge's hydrograph from the others."""
    page = Page(tr("Cross-validation of hydrographs"), records.summary())
    page.verdict(verdicts.of_hydrographs(median_of(scores["nse"])))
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
    gauged: Records,
    targets: ShownTargets,
    exceedances: Floats,
    statistics: Mapping[str, Bounded],
    level: float,
) -> Page:
    """Of the `statistics` of targets, which start with their duration curves."""
    curves = np.transpose([bounded.values for bounded in statistics.values()][: len(exceedances)])
    records, names = gauged.series, targets.names
    page, mapped = Page(tr("Flow duration curves"), records.summary()), "q95" if "q95" in statistics else "q_mean"
    page.verdict(_verdict(model))
    targets_map(
        page, targets, gauged.sites.catchments, statistics[mapped].values, statistic_alias(mapped, records.unit)
    )
    draw = partial(
        series.duration_curves, exceedances=exceedances, curves=dict(zip(names[:300], curves)), unit=records.unit
    )
    page.figure(draw, tr("The flow that each target exceeds for a share of the time."), wide=True)
    shown = np.unique(np.linspace(0, len(exceedances) - 1, 9).round().astype(int))
    page.paragraph(series.flow_label(records.unit), tr("that is exceeded for this share of the time:"), quiet=True)
    targets_table(page, targets, {f"{exceedances[column]:g} %": curves[:, column] for column in shown})
    page.heading(tr("Mean and low flows"))
    page.paragraph(tr("With their {0:.4g} % intervals, from the errors at left-out gauges.", 100 * level), quiet=True)
    main = [name for name in ("q_mean", "q95", "mam7", "q7_10") if name in statistics]
    targets_table(
        page, targets, {statistic_alias(name, records.unit): map(bounded_text, *statistics[name]) for name in main}
    )
    _model(page, model)
    return page
