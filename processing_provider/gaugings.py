"""A table of spot gaugings, as each site's flows at steps of the records."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..core import limits, monitor
from ..core.arrays import Floats, Integers, Times
from ..core.errors import InputError
from ..core.notation import match_ids
from ..core.records.reading.options import ReadOptions
from ..core.records.reading.times import NO_ZONE, parse_stamps, resolve_stamps, zone_offsets
from ..core.records.series import DAY_S, Series
from ..core.series.spot_gaugings import MOST_GAUGINGS, Gaugings
from ..core.translation import listing, tr
from ..core.units import known_unit
from .field_units import unit_of_field
from .inputs.gaugings import GaugingInputs
from .layers import Layer

_USUAL_FIELDS = {
    "GAUGING_SITE": r"(site|target|station|gauge)?[_ ]?(id|no|name)|site|target|station",
    "GAUGING_DATE": r"date|time|date[_ ]?time|datum|day",
    "GAUGING_FLOW": r"(flow|discharge|q)([_ (\[].*)?|value",
}


def read_gaugings(
    inputs: GaugingInputs, axis: Series, names: Sequence[str], area_km2: Floats, options: ReadOptions
) -> dict[int, Gaugings]:
    """By the position of each site in `names`, in the unit of the records `axis`. `options` settle the dates."""
    table = inputs.table.open()
    site_field, date_field, flow_field = (
        given or _guessed_field(table, parameter)
        for parameter, given in zip(_USUAL_FIELDS, (inputs.site_field, inputs.date_field, inputs.flow_field))
    )
    ids, flows = table.texts(site_field), table.numbers(flow_field)
    distinct = sorted(set(ids))
    site_of = dict(zip(distinct, match_ids(distinct, names).tolist()))
    others = [name for name in distinct if site_of[name] < 0]  # a table may spell one site in two ways
    site_of.update(zip(others, match_ids(others, names).tolist()))
    sites = np.array([site_of[name] for name in ids])
    if (sites < 0).all():
        raise InputError(
            "No gauging names a target: the field '{0}' has {1}, and the targets are {2}. Check GAUGING_SITE, and the "
            "field that names the targets.",
            site_field,
            listing(distinct),
            listing(names),
        )
    if (flows < 0).any():
        raise InputError("Row {0} of the gaugings has a negative flow. Mend it, or empty it.", np.argmax(flows < 0) + 1)
    steps = _steps_at(_times(table, date_field, axis, options), axis)
    usable = np.ones(len(table), bool)
    for lost, reason in (
        (sites < 0, tr("name no target")),
        (np.isnan(flows), tr("have no flow")),
        (steps < 0, tr("have no date within the records")),
    ):
        numbers = [str(row + 1) for row in np.flatnonzero(lost & usable)]
        if numbers:
            monitor.warn("{0} gauging(s) {1}, and are not used: rows {2}.", len(numbers), reason, listing(numbers))
        usable &= ~lost
    monitor.info("{0} gauging(s) are used, at {1} site(s).", usable.sum(), len(set(sites[usable].tolist())))
    unit, gaugings = unit_of_field(table, flow_field, inputs.unit), {}
    for site in np.unique(sites[usable]).tolist():
        rows = usable & (sites == site)
        limits.require_within(rows.sum(), MOST_GAUGINGS, "gaugings at one site", "Give so long a record as a gauge.")
        gaugings[site] = Gaugings(steps[rows], flows[rows] * _factor(unit, axis.unit, area_km2[site]), inputs.error)
    return gaugings


def _guessed_field(table: Layer, parameter: str) -> str:
    found = [name for name in table.fields.names() if re.fullmatch(_USUAL_FIELDS[parameter], name.strip(), re.I)]
    if len(found) > 1 and parameter == "GAUGING_SITE":  # a plain 'id' then numbers the rows
        found = [name for name in found if name.lower() not in ("id", "no")]
    if len(found) != 1:
        raise InputError(
            "Say which field of the gaugings is meant by {0}. They are {1}.",
            parameter,
            listing(table.fields.names(), 12),
        )
    return str(found[0])


def _times(table: Layer, field: str, axis: Series, options: ReadOptions) -> Times:
    """On the clock of the records, or NaT. A date without a time stands for its noon."""
    texts = [_as_text(value) for value in table.raw(field)]
    rows, times = np.flatnonzero([bool(text) for text in texts]), np.full(len(table), "NaT", "datetime64[s]")
    source = Path(table.title)
    clock = resolve_stamps(parse_stamps([texts[row] for row in rows], rows + 2, source), rows + 2, source, options)
    seconds = clock.local + DAY_S // 2 * (clock.local % DAY_S == 0).all()
    if axis.in_utc and axis.step_s < DAY_S:
        unstated = zone_offsets(seconds, options.time_zone, source) if options.time_zone else 0
        seconds = seconds - np.where(clock.zone == NO_ZONE, unstated, clock.zone)
    times[rows] = seconds.astype("datetime64[s]")
    return times


def _as_text(value: object) -> str:
    """Qt's dates and times have their own way to become text."""
    if hasattr(value, "toPyDateTime"):
        return str(value.toString("yyyy-MM-dd HH:mm:ss"))  # type: ignore[attr-defined]
    return str(value.toString("yyyy-MM-dd") if hasattr(value, "toString") else value or "").strip()


def _steps_at(times: Times, axis: Series) -> Integers:
    """The step that each time lies in, or -1."""
    if axis.step_s > DAY_S:
        raise InputError("Spot gaugings need records with a step of a day or less.")
    starts = axis.times.astype("datetime64[D]") if axis.step_s == DAY_S else axis.times
    is_inside = (times >= starts[0]) & (times < starts[-1] + np.timedelta64(round(axis.step_s), "s"))
    return np.where(is_inside, np.searchsorted(starts.astype("datetime64[s]"), times, "right") - 1, -1)


def _factor(unit: str, wanted: str, area_km2: float) -> float:
    """From the gaugings' `unit` to that of the records. Without one, they are in the records' own."""
    if not unit or unit == wanted:
        return 1.0
    known, known_wanted = known_unit(unit), known_unit(wanted)
    if known is None or known_wanted is None:
        raise InputError(
            "Gaugings in '{0}' cannot be converted to the records' unit, '{1}'. Give both (GAUGING_UNIT and UNIT).",
            unit,
            wanted,
        )
    return known.factor_to(known_wanted, area_km2)
