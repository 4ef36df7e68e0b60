"""All that a site needs to know of its region."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Integers, Mask
from ..floods.skill import own_floods
from ..records.series import DAY_S
from ..support.catchments import Catchments
from ..units import SECONDS_A_YEAR
from .basins import Basins, Rivers
from .covariate_grids import CovariateGrids
from .floods import StudyFloods
from .flows import StudyFlows
from .skill import Skill


class About(NamedTuple):
    """When and by which release a study was built, from which `inputs`, each with its role, and its two CRSs as WKT."""

    date: str
    release: str
    inputs: list[tuple[str, str]]
    plane_crs: str
    terrain_crs: str


class StudyGauges(NamedTuple):
    """The stations that are used: their catchments, named by their ids, and for each a title, its place in the plane,
    its cell or sub-basin, and why it is in doubt, or ''.
    """

    catchments: Catchments
    titles: list[str]
    points: Floats
    nodes: Integers
    doubts: list[str]


@dataclass(frozen=True, eq=False)
class Study:
    """The `flow_rows` of the `gauges` have `flows`. Records of maxima give no flows, and short ones no `floods`.

    unit: of all discharges, or '' if the records state none.
    checksum: that of its file, once it has been read from one.
    """

    about: About
    basins: Basins
    rivers: Rivers
    gauges: StudyGauges
    grids: CovariateGrids
    covariates: dict[str, Floats]
    unit: str
    flow_rows: Integers
    flows: StudyFlows | None
    floods: StudyFloods | None
    skill: list[Skill]
    checksum: str = ""

    @property
    def set_aside(self) -> Mask:
        """The gauges whose mean flow or floods contradict the others'."""
        rows = [np.empty(0, np.int64)]
        if self.flows is not None:
            rows.append(self.flow_rows[self.flows.mean_kriging.suspects])
        if self.floods is not None:
            rows.append(self.floods.used[self.floods.fitted.index.suspects])
        return np.isin(np.arange(len(self.gauges.titles)), np.concatenate(rows))

    def own_statistics(self) -> dict[str, Floats]:
        """The main ones of each gauge's record alone, or NaN."""
        own = {name: np.full(len(self.gauges.titles), np.nan) for name in ("q_mean", "q95", "mam7", "hq10", "hq100")}
        if self.flows is not None:
            measures, series = self.flows.measures, self.flows.records.series
            by_name = dict(zip(measures.names, np.transpose([measures.of(record) for record in series.values])))
            for name in ("q_mean", "q95", "mam7") if series.step_s <= DAY_S else ("q_mean",):
                own[name][self.flow_rows] = by_name[name]
        if self.floods is not None:
            used = self.floods.used
            own["hq10"][used], own["hq100"][used] = own_floods(self.floods.fitted.region, (10, 100))
        return own

    def period_of(self, gauge: int) -> tuple[int, int, float]:
        """The first and the last year of a gauge's record, and how many years of values it has."""
        if self.flows is not None and gauge in self.flow_rows:
            series = self.flows.records.series
            known = np.isfinite(series.values[np.searchsorted(self.flow_rows, gauge)])
            years = series.times[known].astype("datetime64[Y]").astype(np.int64) + 1970
            return int(years[0]), int(years[-1]), float(known.sum() * series.step_s / SECONDS_A_YEAR)
        years = np.zeros(1, np.int64) if self.floods is None else self.floods.years_of(gauge)
        return int(years[0]), int(years[-1]), float(len(years))
