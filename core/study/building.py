"""From stations with their catchments and records to the fitted and checked models of a study."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .. import monitor
from ..arrays import Floats, Integers
from ..columns import of_rows
from ..errors import InputError
from ..floods.frequency import FloodFrequency
from ..floods.region import critical_discordancy, discordancies
from ..floods.skill import have_exceeded_their_curves
from ..records.annual_maxima import annual_maxima
from ..records.reading.joining import converted
from ..records.series import DAY_S, Series
from ..records.statistics import LEAST_FLOOD_YEARS, kind_of_floods
from ..series.gauged import Records
from ..series.routing import Sites
from ..support.catchments import Catchments
from ..translation import tr
from ..units import CUBIC_METRES_A_SECOND, known_unit
from .floods import StudyFloods
from .flows import StudyFlows
from .skill import Checked, checked_floods, checked_flows
from .stations import LEAST_GAUGES, Verdicts, record_problems, require_discharges

#: A gauge is doubted if its mean lies so many standard deviations from what the others tell.
_FAR_OFF = 3.0


@dataclass(frozen=True)
class FloodSettings:
    """As for `FloodFrequency` and `annual_maxima`."""

    distribution: str = "auto"
    first_month: int = 1
    missing_share: float = 0.1


class Models(NamedTuple):
    """The parts of a `Study` that are fitted, and their checks."""

    flow_rows: Integers
    flows: StudyFlows | None
    floods: StudyFloods | None
    checks: list[Checked]


def usable_discharges(series: Series, stations: Catchments, unit: str = "") -> tuple[Series | None, dict[str, str]]:
    """The records that can be used, as discharges, and by id why the others cannot.

    stations: at least those of `series`. unit: the one to convert to. By default depths become m³/s.
    """
    gauges = stations.take(_rows_of(series, stations))
    given, wanted = known_unit(series.unit), known_unit(unit)
    if given is not None and (wanted is not None or given.kind != "total"):
        area_of = dict(zip(gauges.names, gauges.area_km2.tolist())).__getitem__
        series = converted(series, given, wanted or CUBIC_METRES_A_SECOND, area_of)
    problems = record_problems(series, gauges.area_km2)
    rows = np.flatnonzero([not problem for problem in problems])
    if len(rows):
        require_discharges(series.take(rows), gauges.take(rows))
    by_id = {name: problem for name, problem in zip(series.names, problems) if problem}
    return series.take(rows) if len(rows) else None, by_id


def _rows_of(series: Series, gauges: Catchments) -> Integers:
    row_of = {name: row for row, name in enumerate(gauges.names)}
    return np.array([row_of[name] for name in series.names], np.int64)


def fit_models(
    gauges: Catchments,
    series: Series,
    peaks: Series | None,
    covariates: dict[str, Floats],
    settings: FloodSettings,
    verdicts: Verdicts,
) -> Models:
    """`series` and `peaks` are discharges at some of the `gauges`, in their order. `verdicts` gain what is in doubt."""
    stations = np.flatnonzero(verdicts.are_used)
    flow_rows, set_aside, flows = np.empty(0, np.int64), np.empty(0, np.int64), None
    checks: list[Checked] = []
    for name, column in covariates.items():
        verdicts.doubt(stations[np.isnan(column)], tr("The raster '{0}' has no data for most of its catchment.", name))
    if series.holds:
        monitor.warn("The records are annual maxima, so this study gives floods alone.")
    elif len(series.names) < LEAST_GAUGES:
        monitor.warn("Only {0} stations have a record of flows, so this study gives floods alone.", len(series.names))
    else:
        flow_rows = _rows_of(series, gauges)
        records = Records(Sites(gauges.take(flow_rows)), _trimmed(series.averaged()))
        with monitor.span(0.0, 0.5, "fit hydrographs"), monitor.held():  # the verdicts say it station by station
            flows = StudyFlows.fit(records, of_rows(covariates, flow_rows))
        with monitor.span(0.5, 0.85, "leave out"), monitor.held():
            checks += checked_flows(flows)
        _doubt_flows(flows, stations[flow_rows], verdicts)
        set_aside = flow_rows[flows.mean_kriging.suspects]
    try:
        with monitor.span(0.85, 1.0, "fit floods"), monitor.held():
            floods = _fit_floods(gauges, peaks or series, covariates, settings, set_aside)
    except InputError as error:
        if flows is None:
            raise
        monitor.warn("This study gives no floods. {0}", error)
        return Models(flow_rows, flows, None, checks)
    _doubt_floods(floods, stations, set_aside, verdicts)
    return Models(flow_rows, flows, floods, [*checks, *checked_floods(floods.fitted)])


def _trimmed(series: Series) -> Series:
    """To the period in which at least three gauges measure. A site's flows before that would rest on one or two."""
    present = np.isfinite(series.values).sum(axis=0)
    steps = np.flatnonzero(present >= min(3, present.max()))
    period = slice(steps[0], steps[-1] + 1)
    if (~np.isfinite(series.values[:, period])).all(axis=1).any():
        return series
    return replace(series, times=series.times[period], values=series.values[:, period])


def _fit_floods(
    gauges: Catchments, series: Series, covariates: dict[str, Floats], settings: FloodSettings, set_aside: Integers
) -> StudyFloods:
    """A gauge whose mean flow is set aside has a wrong unit or catchment, or a diversion, so its floods are too."""
    maxima, rows = annual_maxima(series, settings.first_month, settings.missing_share), _rows_of(series, gauges)
    values, rows = maxima.values[~np.isin(rows, set_aside)].astype(float), np.setdiff1d(rows, set_aside)
    fitted = FloodFrequency(settings.distribution).fit(gauges.take(rows), values, of_rows(covariates, rows))
    years = maxima.times.astype("datetime64[Y]").astype(np.int64) + 1970
    return StudyFloods(rows, values, years, kind_of_floods(series), fitted)


def _doubt_flows(flows: StudyFlows, stations: Integers, verdicts: Verdicts) -> None:
    fitted, series = flows.mean_kriging, flows.records.series
    others = fitted.leave_one_out()
    for row in np.flatnonzero(fitted.suspects | (np.abs(others.z_score(flows.means)) > _FAR_OFF)).tolist():
        text = tr("Its mean flow is {0:.2g} times what the other gauges suggest.", flows.means[row] / others.value[row])
        if fitted.suspects[row]:
            text += " " + tr("So its mean flow and its floods are set aside.")
        verdicts.doubt([stations[row]], text + " " + tr("Check its unit and position, and look for a diversion."))
    for row, steps in flows.kriging.failures.steps.items() if flows.kriging.failures else ():
        text = tr("{0} of its values, from {1}, look like a failure.", len(steps), series.time_texts(steps[:1])[0])
        verdicts.doubt([stations[row]], text + " " + tr("They count as gaps."))
    if series.step_s > DAY_S:
        monitor.warn("The records are not daily, so this study gives no duration curves and no low flows.")


def _doubt_floods(
    floods: StudyFloods, stations: Integers, set_aside: Sequence[int] | Integers, verdicts: Verdicts
) -> None:
    fitted, used = floods.fitted, stations[floods.used]
    without = np.setdiff1d(np.setdiff1d(stations, used), stations[set_aside])
    verdicts.doubt(without, tr("It has fewer than {0} years of floods, and is not used for them.", LEAST_FLOOD_YEARS))
    verdicts.doubt(used[fitted.index.suspects], tr("Its floods contradict the other gauges', and are set aside."))
    text = tr("It has measured a flood above the interval of its 1000-year flood.")
    verdicts.doubt(used[have_exceeded_their_curves(fitted)], text)
    is_discordant = discordancies(fitted.region.sample) > critical_discordancy(len(used))
    verdicts.doubt(used[is_discordant], tr("Its floods are distributed unlike the others'."))
