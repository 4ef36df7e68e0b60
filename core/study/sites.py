"""Points on a study's rivers, with their catchments, their flows and their floods, and what to beware of."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from shapely.geometry import MultiPoint

from .. import monitor
from ..arrays import Bounded, Floats, Integers
from ..floods.curves import FloodCurves
from ..records.statistics import MONTHLY, field_name
from ..series.hydrograph import Hydrograph
from ..series.spot_gaugings import Gaugings
from ..support.catchments import Catchments
from ..support.polygons import Geometry
from ..translation import listing, tr
from ..units import SECONDS_A_YEAR
from ..validation.checks import FEW_GAUGES
from ..validation.target_checks import covariate_flags, site_flags, suspect_flags
from .cautions import likeness_caution, terrain_caution
from .floods import RETURN_PERIODS
from .flows import EXCEEDANCES
from .skill import LEAST_NSE
from .study import Study

#: The fields of a site, each of which has its bounds too.
STATISTICS = (
    "q_mean",
    *(field_name("q", share) for share in EXCEEDANCES),
    "mam7",
    "q7_10",
    *(field_name("hq", period) for period in RETURN_PERIODS),
    *MONTHLY,
)
#: A point so near a station is that station, unless it states another area.
_AT_THE_STATION_M = 10.0
#: A catchment is 'beyond' the gauges with this share outside their hull, widened by a tenth of its side.
_MOST_BEYOND = 0.4
_FEW_YEARS = 10
#: A doubtful gauge is named to a site in which it has this weight.
_WEIGHTY = 0.25


@dataclass(frozen=True, eq=False)
class PlacedSite:
    """A point with its `outline` and `outlet` in the plane, or None and NaN. `cautions` are by their flag."""

    name: str
    node: int
    outline: Geometry | None
    outlet: Floats
    moved_m: float
    stated_km2: float
    cautions: dict[str, str]

    @property
    def area_km2(self) -> float:
        """NaN off the terrain."""
        return np.nan if self.outline is None else float(self.outline.area) / 1e6

    @property
    def bounds(self) -> Floats:
        """West, south, east and north of the outline, or NaN."""
        return np.full(4, np.nan) if self.outline is None else np.array(self.outline.bounds)


@dataclass(frozen=True, eq=False)
class SiteFigures:
    """statistics: by their field's name, each with one number for the value and for either bound.
    flow_weights, flood_weights: of each of the study's gauges, in the mean flow and in the index flood.
    gauge, share: as in `FlowsAtSite`, but among the study's gauges.
    """

    site: PlacedSite
    cautions: dict[str, str]
    statistics: dict[str, Bounded] = field(default_factory=dict)
    hydrograph: Hydrograph | None = None
    floods: FloodCurves | None = None
    flow_weights: Floats = field(default_factory=lambda: np.empty(0))
    flood_weights: Floats = field(default_factory=lambda: np.empty(0))
    gauge: int = -1
    share: float = 0.0
    gauging_count: int = 0

    def bounded(self, name: str) -> Bounded:
        """One of the `STATISTICS`, with NaN if the study does not give it."""
        return self.statistics.get(name, Bounded(*np.full(3, np.nan)))

    def main_gauges(self, most: int = 6) -> Integers:
        """Those that weigh most in either, the heaviest first."""
        weights = np.maximum(np.abs(self.flow_weights), np.abs(self.flood_weights))
        heaviest = np.argsort(-weights, kind="stable")[:most]
        return heaviest[weights[heaviest] >= 0.01]


class Points(NamedTuple):
    """Named points, as rows of (x, y) in the terrain's CRS and in the plane, with their stated areas or NaN."""

    names: Sequence[str]
    on_terrain: Floats
    in_plane: Floats
    stated_km2: Floats


def place_sites(study: Study, points: Points, radius_m: float = 0.0) -> Iterator[PlacedSite]:
    """Snap and trace. A site at a station gets that station's catchment, which may be a polygon of the user's."""
    gauges = study.gauges
    with monitor.muted():  # each site is told for itself
        traced = study.basins.trace(points.on_terrain, points.names, points.stated_km2, radius_m)
    for row, name in enumerate(points.names):
        stated_km2, node = float(points.stated_km2[row]), int(traced.nodes[row])
        is_at_point = np.hypot(*(gauges.points - points.in_plane[row]).T) <= _AT_THE_STATION_M
        is_at_point &= ~(np.abs(np.log(gauges.catchments.area_km2 / stated_km2)) > 0.1)
        same = np.flatnonzero(is_at_point if is_at_point.any() else (gauges.nodes == node) & (node >= 0))
        flags = [flag for flag, flagged in traced.flags.items() if flagged[row] and flag != "area"]
        site = PlacedSite(name, node, traced.outlines[row], traced.outlets[row], traced.moved_m[row], stated_km2, {})
        if len(same):
            site = replace(site, node=int(gauges.nodes[same[0]]), outline=gauges.catchments.geometries[same[0]])
        if is_at_point.any():
            site, flags = replace(site, outlet=points.in_plane[row], moved_m=0.0), []
        cautions = {flag: terrain_caution(flag) for flag in flags}
        if abs(np.log(site.area_km2 / stated_km2)) > np.log(1.15):
            cautions["area"] = tr(
                "The traced catchment has {0:,.1f} km², but {1:,.1f} km² are stated. The flows are those of the traced "
                "one, which may be on another river.",
                site.area_km2,
                stated_km2,
            )
        yield replace(site, cautions=cautions)


def site_figures(study: Study, site: PlacedSite, gaugings: Gaugings | None = None, level: float = 0.9) -> SiteFigures:
    """All that the study says of one site."""
    if site.outline is None:
        return SiteFigures(site, site.cautions)
    with monitor.muted():
        catchment = Catchments.of([site.outline], [site.name], in_metres=True)
    covariates, count = study.grids.means(catchment), len(study.gauges.titles)
    cautions = site.cautions | _unlike_the_gauges(study, catchment, covariates)
    figures = SiteFigures(site, cautions, flow_weights=np.zeros(count), flood_weights=np.zeros(count))
    if study.flows is not None:
        with monitor.held() as messages:
            flows = study.flows.at(catchment, covariates, gaugings, level)
        if messages.warnings:
            cautions["gaugings"] = " ".join(messages.warnings)
        figures.flow_weights[study.flow_rows] = flows.weights
        figures.statistics.update(flows.statistics)
        gauge = int(study.flow_rows[flows.gauge]) if flows.share else -1
        figures = replace(
            figures, hydrograph=flows.hydrograph, gauge=gauge, share=flows.share, gauging_count=flows.gauging_count
        )
    if study.floods is not None:
        curve, weights = study.floods.fitted.explain(catchment, covariates)
        figures.flood_weights[study.floods.used] = weights[0]
        curve = _above_the_duration_curve(curve, figures)
        for period, *bounded in zip(RETURN_PERIODS, *curve.floods(RETURN_PERIODS, level)):
            figures.statistics[field_name("hq", period)] = Bounded(*(number[0] for number in bounded))
        figures = replace(figures, floods=curve)
    cautions.update(_of_gauges_set_aside(study, catchment, figures) | _doubts_of_gauges(study, figures))
    return figures


def _above_the_duration_curve(curve: FloodCurves, figures: SiteFigures) -> FloodCurves:
    """Floods and hydrographs have models of their own. The 10-year flood must exceed the flow of 1 % of the days."""
    flows = [float(figures.statistics[name].values) for name in ("q1", "q_mean") if name in figures.statistics]
    least, flood = 1.05 * np.nanmax([0.0, *flows]), float(curve.floods([10]).values[0, 0])
    if not 0 < flood < least:
        return curve
    figures.cautions["raised"] = tr(
        "The region's floods were below this site's own high flows, so they have been raised by {0:.0%}.",
        least / flood - 1,
    )
    return replace(curve, factor=curve.factor * least / flood)


def _unlike_the_gauges(study: Study, site: Catchments, covariates: dict[str, Floats]) -> dict[str, str]:
    gauges = study.gauges.catchments
    flags = site_flags(gauges, site) | covariate_flags(study.covariates, covariates, 1)
    hull = MultiPoint(gauges.bounds[:, [0, 1, 0, 3, 2, 1, 2, 3]].reshape(-1, 2)).convex_hull
    outside_m2 = site.geometry(0).difference(hull.buffer(0.1 * np.sqrt(hull.area))).area
    flags["beyond"] = (outside_m2 > _MOST_BEYOND * site.area_m2) & ~flags["far"]
    return {flag: likeness_caution(flag) for flag, flagged in flags.items() if flagged[0]}


def _of_gauges_set_aside(study: Study, site: Catchments, figures: SiteFigures) -> dict[str, str]:
    gauges, set_aside = study.gauges.catchments, np.flatnonzero(study.set_aside).tolist()
    if figures.gauge in set_aside:
        text = tr(
            "The gauge '{0}' here contradicts all others. Mean and low flows follow its record, but the floods may be "
            "the region's. Check that gauge, and look for a dam, a diversion or a spring.",
            gauges.names[figures.gauge],
        )
        return {"suspect": text}
    on_river = [gauge for gauge in set_aside if suspect_flags(gauges.take([gauge]), site)["suspect"][0]]
    text = tr(
        "The gauge {0} on this river contradicts all others, and is set aside. If a dam, a diversion or a spring "
        "explains that, these figures are wrong: go by that gauge's record.",
        listing(gauges.names[gauge] for gauge in on_river),
    )
    return {"suspect": text} if on_river else {}


def _doubts_of_gauges(study: Study, figures: SiteFigures) -> dict[str, str]:
    gauges = study.gauges
    weighty = np.flatnonzero(np.maximum(figures.flow_weights, figures.flood_weights) >= _WEIGHTY)
    texts = [
        tr("The figures lean on the gauge '{0}'. {1}", gauges.catchments.names[gauge], gauges.doubts[gauge])
        for gauge in weighty
        if gauges.doubts[gauge]
    ]
    return {"gauge": " ".join(texts)} if texts else {}


def study_cautions(study: Study) -> list[str]:
    """What holds for every site of a study."""
    cautions, count = [], len(study.gauges.titles)
    if not study.unit:
        cautions.append(tr("The records state no unit. All flows are in that of the records."))
    if count < FEW_GAUGES:
        cautions.append(tr("The study has only {0} gauges, so both the figures and their intervals are rough.", count))
    if study.flows is None:
        cautions.append(tr("The study has no records of flows, so it gives floods alone."))
    else:
        series = study.flows.records.series
        years = (len(series.times) - series.steps_without_values) * series.step_s / SECONDS_A_YEAR
        if years < _FEW_YEARS - 0.1:
            text = tr("The records cover only {0:.2g} years, which may have been wetter or drier than usual.", years)
            cautions.append(text + " " + tr("The intervals of mean and low flows do not allow for that."))
    if study.floods is None:
        cautions.append(tr("The study's records are too short or too coarse for floods."))
    elif study.floods.fitted.independent_years < 100:
        text = tr("The flood records are worth about {0:.0f} independent years.", study.floods.fitted.independent_years)
        cautions.append(text + " " + tr("Rarer floods rest on the choice of distribution, so go by their intervals."))
    if study.floods is not None and study.floods.kind == tr("daily means"):
        cautions.append(
            tr(
                "The floods are daily means. The instantaneous peak, for which a bridge or a culvert is sized, is "
                "higher: on a small river several times."
            )
        )
    subjects = {"q_mean": tr("mean flows"), "q95": tr("low flows"), "hq10": tr("floods")}
    weak = [subjects[skill.name] for skill in study.skill if skill.name in subjects and not skill.nse >= LEAST_NSE]
    if weak:
        cautions.append(
            tr("In this study, these are estimated no better than by the region's mean per km²: {0}.", ", ".join(weak))
        )
    return cautions
