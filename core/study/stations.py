"""Which stations a study uses, which it leaves out, and which it doubts, each with its reasons in plain words."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .. import monitor
from ..arrays import Floats, Integers, Mask
from ..errors import InputError
from ..notation import id_key
from ..records.plausibility import MOST_RUNOFF_MM
from ..records.series import DAY_S, Series
from ..support.catchments import Catchments
from ..support.polygons import Geometry
from ..terrain.stated_areas import AREA_TOLERANCE, common_factor
from ..translation import listing, tr
from ..units import MM_A_YEAR, known_unit
from .basins import Traced
from .cautions import terrain_caution

#: A catchment that is off its stated area by more than this factor is that of another river.
_ANOTHER_RIVER = 1.5
_LEAST_DAYS = 329
LEAST_GAUGES = 4


@dataclass
class Verdicts:
    """For each station, why it is left out, or ''; and what is in doubt about it."""

    ids: Sequence[str]
    reasons: list[str] = field(init=False)
    doubts: list[list[str]] = field(init=False)

    def __post_init__(self) -> None:
        self.reasons, self.doubts = [""] * len(self.ids), [[] for _ in self.ids]

    def leave_out(self, row: int, reason: str) -> None:
        """The first reason counts."""
        self.reasons[row] = self.reasons[row] or reason

    def doubt(self, rows: Integers | Sequence[int], text: str) -> None:
        """Of stations that stay."""
        for row in rows:
            self.doubts[row].append(text)

    @property
    def are_used(self) -> Mask:
        """For each station."""
        return np.array([not reason for reason in self.reasons])

    def status(self, row: int) -> str:
        """'left out', 'doubtful' or 'used'."""
        return "left out" if self.reasons[row] else "doubtful" if self.doubts[row] else "used"

    def remarks(self, row: int) -> str:
        """The reason, or else the doubts."""
        return self.reasons[row] or " ".join(self.doubts[row])

    def require_enough(self) -> None:
        """Raise with the commonest reason if too few stations are left."""
        if self.are_used.sum() >= LEAST_GAUGES:
            return
        given = [reason for reason in self.reasons if reason]
        commonest = max(given, key=lambda reason: sum(other[:20] == reason[:20] for other in given), default="")
        example = tr("For example '{0}': {1}", self.ids[self.reasons.index(commonest)], commonest) if given else ""
        raise InputError(
            "A study needs at least {0} usable stations, but only {1} of {2} are. {3}",
            LEAST_GAUGES,
            self.are_used.sum(),
            len(self.ids),
            example,
        )

    def warn(self) -> None:
        """Name the stations in the log. The report and the study's layer have the reasons."""
        for status, text in (
            ("left out", tr("{0} station(s) are left out: {1}. The report says why.")),
            ("doubtful", tr("{0} station(s) are used but doubtful: {1}. The report says why.")),
        ):
            rows = [row for row in range(len(self.ids)) if self.status(row) == status]
            for row in rows:
                monitor.info("'{0}': {1}", self.ids[row], self.remarks(row))
            if rows:
                monitor.warn("{0}", text.format(len(rows), listing((self.ids[row] for row in rows), 20)))


def judge_ids(verdicts: Verdicts, ids: Sequence[str], points: Floats) -> None:
    """Two stations with one id are both left out, unless they are in one place: nothing says whose the record is."""
    rows_of: dict[str, list[int]] = {}
    for row, name in enumerate(ids):
        rows_of.setdefault(id_key(name), []).append(row)
        if not name:
            verdicts.leave_out(row, tr("It has no id, so no record can be matched to it."))
    for rows in rows_of.values():
        is_repeated = bool((points[rows] == points[rows[0]]).all())
        for row in rows[int(is_repeated) :] if len(rows) > 1 else ():
            verdicts.leave_out(row, tr("Another station has the same id."))


def judged_outlines(
    verdicts: Verdicts, traced: Traced, given: Sequence[Geometry | None], stated_km2: Floats
) -> list[Geometry | None]:
    """Each station's outline: the one that was `given`, or else the traced one, if that can be believed."""
    outlines = [outline if own is None else own for outline, own in zip(traced.outlines, given)]
    area_km2 = np.array([np.nan if outline is None else outline.area / 1e6 for outline in outlines])
    with monitor.muted():
        stated_km2 = stated_km2 * common_factor(area_km2, stated_km2)
    for row, outline in enumerate(outlines):
        misfit, on_terrain = abs(np.log(area_km2[row] / stated_km2[row])), traced.outlines[row]
        areas = tr("Its catchment has {0:,.1f} km², but {1:,.1f} km² are stated.", area_km2[row], stated_km2[row])
        flags = [flag for flag, flagged in traced.flags.items() if flagged[row] and flag != "area"]
        if outline is None:
            verdicts.leave_out(row, tr("It has no point, or lies off the terrain. Check its coordinates."))
        elif misfit > np.log(_ANOTHER_RIVER):
            verdicts.leave_out(row, areas + " " + tr("Check its position, or give its polygon."))
        elif given[row] is None and "no_stream" in flags:
            verdicts.leave_out(row, tr("No river is near its point. Move it, or state its area."))
        elif misfit > np.log(AREA_TOLERANCE):
            verdicts.doubt([row], areas)
        if given[row] is None and not misfit <= np.log(AREA_TOLERANCE):  # an area that agrees settles the doubts
            verdicts.doubts[row] += [terrain_caution(flag) for flag in flags]
        if given[row] is not None and on_terrain is not None:
            traced_km2 = on_terrain.area / 1e6
            if abs(np.log(traced_km2 / area_km2[row])) > np.log(AREA_TOLERANCE):
                text = tr("Its polygon has {0:,.1f} km², but the terrain gives {1:,.1f}.", area_km2[row], traced_km2)
                verdicts.doubt([row], text)
    return outlines


def record_problems(series: Series, area_km2: Floats) -> list[str]:
    """For each record of discharges, why it cannot be used, or ''. It needs a year, or half the longest record."""
    unit, counts = known_unit(series.unit), np.isfinite(series.values).sum(axis=1)
    days = counts * series.step_s / DAY_S
    problems = []
    for row, record in enumerate(series.values):
        runoff_mm = np.nanmean(record) / area_km2[row] * unit.size / MM_A_YEAR.size if unit and counts[row] else 0.0
        if days[row] < min(_LEAST_DAYS, days.max() / 2):
            problems.append(tr("Its record has only {0:,.0f} days.", days[row]))
        elif np.nanmin(record) == np.nanmax(record):
            problems.append(tr("Its record is {0:g} throughout.", np.nanmax(record)))
        elif runoff_mm > MOST_RUNOFF_MM and not series.holds:
            problems.append(tr("Its record amounts to {0:,.0f} mm a year. Check its unit and its position.", runoff_mm))
        else:
            problems.append("")
    return problems


def require_discharges(series: Series, gauges: Catchments) -> None:
    """Records without a unit are taken for discharges, unless they plainly do not grow with the area."""
    flowing = series.means > 0
    if known_unit(series.unit) or flowing.sum() < 4 or gauges.area_km2.max() < 2 * gauges.area_km2.min():
        return
    (slope, _), covariance = np.polyfit(np.log(gauges.area_km2[flowing]), np.log(series.means[flowing]), 1, cov=True)
    if slope < 0.3 and slope + 2 * np.sqrt(covariance[0, 0]) < 0.7:
        raise InputError(
            "The records state no unit, and do not grow with the catchment's area as discharges would. Give UNIT, "
            "such as mm/day."
        )
