"""The maps and curves on a site's page."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import Floats
from ...core.records.statistics import MONTHLY, field_name
from ...core.study.flows import EXCEEDANCES
from ...core.study.sites import SiteFigures
from ...core.study.study import Study
from ...core.translation import tr
from . import places
from .canvas import BLUE, GREY, RED, SKY, finish
from .series import flow_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TINT, _GAUGED = "#fdeccb", "#edf0f2"


def _site(axes: Axes, study: Study, figures: SiteFigures, largest_km2: float) -> None:
    """Its catchment and its point, with the rivers around, and the numbered gauges that it rests on."""
    site, main = figures.site, figures.main_gauges()
    places.outlines(axes, [site.outline], [_TINT], RED, 0.9, zorder=2)
    places.rivers(axes, study.rivers, largest_km2)
    places.marks(axes, np.delete(study.gauges.points, main, axis=0), "^", 16, GREY)
    places.marks(axes, study.gauges.points[main], "^", 42, places.INK, tr("Gauge used"))
    places.marks(axes, site.outlet[None], "o", 34, RED, tr("Site"))
    places.names(axes, study.gauges.points[main], [str(number + 1) for number in range(len(main))])


def catchment_map(axes: Axes, study: Study, figures: SiteFigures) -> None:
    """Close enough to see whether the right river was taken."""
    site = figures.site
    places.frame(axes, np.vstack([np.reshape(site.bounds, (2, 2)), site.outlet]))
    if site.node >= 0 and np.isfinite(study.rivers.area_km2).all():
        places.rivers(axes, study.basins.rivers_above(site.node), site.area_km2)
    _site(axes, study, figures, site.area_km2)


def region_map(axes: Axes, study: Study, figures: SiteFigures) -> None:
    """Wide enough for the gauges that weigh most, with their catchments."""
    main, gauges = figures.main_gauges(), study.gauges.catchments
    corners = np.vstack([np.reshape(figures.site.bounds, (2, 2)), study.gauges.points[main]])
    similar = main[gauges.area_km2[main] < 0.5 * np.ptp(corners, axis=0).prod() / 1e6]
    places.frame(axes, np.vstack([corners, gauges.bounds[similar].reshape(-1, 2)]), margin=0.12)
    by_size = main[np.argsort(-gauges.area_km2[main])]
    places.outlines(axes, [gauges.geometries[gauge] for gauge in by_size], [_GAUGED], GREY, 0.5)
    _site(axes, study, figures, float(np.ptp(axes.get_xlim()) / 1000) ** 2 / 2)
    places.legend(axes)


def _band(axes: Axes, x: Floats, bounded: Floats) -> None:
    values, lower, upper = bounded.T
    axes.fill_between(x, lower, upper, color=SKY, alpha=0.35, linewidth=0)
    axes.plot(x, values, color=BLUE)


def duration_curve(axes: Axes, figures: SiteFigures, unit: str) -> None:
    """On a logarithmic axis, unless the river runs dry."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    bounded = np.array([figures.bounded(field_name("q", share)) for share in EXCEEDANCES], float)
    _band(axes, np.array(EXCEEDANCES), bounded)
    if (bounded[:, 0] > 0).all():
        axes.set_yscale("log")
        low, high = max(np.nanmin(bounded), bounded[:, 0].min() / 10), np.nanmax(bounded)
        axes.set_ylim(low / 1.1, high * 1.1)
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda flow, _: f"{flow:,g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        axes.set_ylim(bottom=0)
    axes.set_xlim(0, 100)
    finish(axes, tr("Share of the time exceeded (%)"), flow_label(unit))


def seasons(axes: Axes, figures: SiteFigures, unit: str) -> None:
    """The monthly means."""
    months = np.arange(1, 13)
    _band(axes, months, np.array([figures.bounded(name) for name in MONTHLY], float))
    axes.set_xticks(months)
    axes.set_xticklabels([name[0] for name in month_names()])
    axes.set_ylim(bottom=0)
    finish(axes, tr("Month"), flow_label(unit))


def month_names() -> list[str]:
    """Short ones, from January."""
    return tr("Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec").split(",")
