"""From rows in any order to records on one regular time axis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ... import limits, monitor
from ...errors import SeriesFileError
from ...notation import missing_codes
from ..records import DAY_S, Series, duration_text
from .options import ReadOptions, fault
from .table import Piece
from .times import NO_ZONE, zone_offsets

_TO_CUBIC_METRES = {"m³/s": 1.0, "l/s": 1e-3, "ft³/s": 0.3048**3}
_MONTHLY_S = 28 * DAY_S
#: This many equal gaps in a row are another time step, not missing values.
_RUN = 20


def regular_series(piece: Piece, options: ReadOptions) -> Series:
    """Clean one piece's values, settle its clock, and find its step."""
    _clean(piece, options)
    seconds, in_utc = _instants(piece, options)
    seconds, lines, values = _sorted_once(piece, seconds, in_utc)
    gaps = np.diff(seconds)
    monthly = len(gaps) > 0 and gaps.min() >= _MONTHLY_S
    ticks = seconds.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64) if monthly else seconds
    gaps = np.diff(ticks)
    sizes, counts = np.unique(gaps, return_counts=True)
    step = int(sizes[np.argmax(counts)]) if len(gaps) else DAY_S
    step = int(sizes[0]) if len(gaps) and sizes[0] and len(gaps) < _RUN and not (gaps % sizes[0]).any() else step
    changes = np.flatnonzero(np.diff(gaps, prepend=-1, append=-1))
    other_step = changes[:-1][(np.diff(changes) >= _RUN) & (gaps[changes[:-1]] != step)]
    for index in np.sort(np.append(np.flatnonzero((gaps % max(step, 1) != 0) | (gaps == 0)), other_step))[:1]:
        raise fault(
            piece.path,
            lines[index + 1],
            "The time step changes here: {0} since the row before, but mostly {1}. Bring the file to one step.",
            duration_text(seconds[index + 1] - seconds[index]),
            duration_text(step * (30.44 * DAY_S if monthly else 1)),
        )
    slots = (ticks - ticks[0]) // step
    _require_size(slots[-1] + 1, len(values))
    axis = (
        (ticks[0] + step * np.arange(slots[-1] + 1))
        .astype("datetime64[M]" if monthly else "datetime64[s]")
        .astype("datetime64[s]")
    )
    if len(axis) > len(slots):
        values, given = np.full((len(values), len(axis)), np.nan, values.dtype), values
        values[:, slots] = given
    return Series(axis, values, piece.names, piece.unit, in_utc)


def _require_size(steps: int, records: int) -> None:
    advice = "Check for a mistyped year, split the period, or use a longer step."
    limits.require_within(steps, limits.STEPS, "time steps", advice)
    limits.require_within(int(steps) * records, limits.SERIES_VALUES, "series values", advice)


def _clean(piece: Piece, options: ReadOptions) -> None:
    found: set[float] = set()
    for name, record in zip(piece.names, piece.values):
        monitor.checkpoint()
        with np.errstate(invalid="ignore"):
            coded = (
                missing_codes(record)
                | np.isinf(record)
                | (record == (np.nan if options.missing_code is None else options.missing_code))
            )
            negative = (record < 0) & ~coded & (not options.signed)
        if negative.any():
            first = int(np.argmax(negative))
            if not ((record[negative] == record[first]).all() and record[first] <= -1):
                raise fault(
                    piece.path,
                    piece.lines[first],
                    "'{0}' has the negative value {1:g}. Empty it, or give it as the code for 'no value' "
                    "(MISSING_CODE).",
                    name,
                    record[first],
                )
            coded |= negative
        if coded.any():
            found.update(np.unique(record[coded]).tolist())
            record[coded] = np.nan
    if found:
        monitor.info(
            "In '{0}', {1} was read as 'no value'.",
            piece.path.name,
            ", ".join(f"{code:g}" for code in sorted(found)[:5]),
        )


def _instants(piece: Piece, options: ReadOptions) -> tuple[np.ndarray, bool]:
    """Days are calendar dates, whatever their hour and zone. Shorter steps go to UTC if their zone is known."""
    local, zone = piece.clock.local, piece.clock.zone
    distinct = np.unique(local)
    if len(distinct) < 2 and local[0] % DAY_S == 0:
        return local, False
    if len(distinct) > 1 and np.diff(distinct).min() >= DAY_S - 3600:
        hour = local[0] % DAY_S
        if np.abs((local - hour + DAY_S // 2) % DAY_S - DAY_S // 2).max() <= 3600:
            return (local - hour + DAY_S // 2) // DAY_S * DAY_S, False
        if np.median(np.diff(distinct)) >= _MONTHLY_S:
            return local, False
    unknown = zone == NO_ZONE
    if unknown.any() and options.time_zone:
        return local - np.where(unknown, zone_offsets(local, options.time_zone, piece.path), zone), True
    if unknown.any() and not unknown.all():
        raise fault(
            piece.path,
            piece.lines[np.argmax(unknown)],
            "This time has no zone, but others have. Give the time zone (TIME_ZONE).",
        )
    return (local, False) if unknown.all() else (local - zone, True)


def _sorted_once(piece: Piece, seconds: np.ndarray, in_utc: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    if (np.diff(seconds) > 0).all():
        return seconds, piece.lines, piece.values
    order = np.argsort(seconds, kind="stable")
    seconds, lines, values = seconds[order], piece.lines[order], piece.values[:, order]
    starts = np.flatnonzero(np.append(True, np.diff(seconds) > 0))
    low, high = np.fmin.reduceat(values, starts, axis=1), np.fmax.reduceat(values, starts, axis=1)
    twice = np.diff(np.append(starts, len(seconds))) > 1
    moments = seconds[starts].astype("datetime64[s]")
    sunday_night = (seconds[starts] // DAY_S % 7 == 3) & (seconds[starts] % DAY_S < 4 * 3600)
    season = np.isin(moments.astype("datetime64[M]").astype(np.int64) % 12, (2, 3, 8, 9, 10))
    # A repeated hour shifts all summer's times, so it matters even where its two values agree.
    if twice.any() and (sunday_night & season)[twice].all() and np.median(np.diff(seconds)) <= 3600 and not in_utc:
        raise fault(
            piece.path,
            lines[starts[np.argmax(twice)] + 1],
            "The time {0} appears twice, as it does when daylight saving ends. "
            "Give the time zone (TIME_ZONE), such as Europe/Vienna.",
            moments[np.argmax(twice)],
        )
    for index in np.flatnonzero((low < high).any(axis=0))[:1]:
        raise fault(
            piece.path,
            lines[starts[index] + 1],
            "The time {0} is also on line {1}, with another value. Remove one of the two.",
            moments[index],
            lines[starts[index]],
        )
    return seconds[starts], lines[starts], low


def on_one_axis(parts: Sequence[Series]) -> Series:
    """Join records. Shorter steps are averaged to the longest, and differing units go to m³/s."""
    if len(parts) == 1:
        return parts[0]
    longest = max(parts, key=lambda part: part.step_s * (len(part.times) > 1))
    step, monthly = round(longest.step_s), longest.step_s >= _MONTHLY_S
    finer = [part for part in parts if part.step_s < 0.9 * step and len(part.times) > 1]
    for part in finer:
        if monthly or step > DAY_S or step % part.step_s:
            raise SeriesFileError(
                "'{0}' has a step of {1}, and '{2}' one of {3}. Bring the records to one step.",
                *(part.names[0], duration_text(part.step_s), longest.names[0], duration_text(step)),
            )
    if finer:
        monitor.warn(
            "The records have different steps, so all are averaged to that of '{0}': {1}.",
            longest.names[0],
            duration_text(step),
        )
        parts = [part if monthly else part.averaged(step) for part in parts]
    if step < DAY_S and len({part.in_utc for part in parts}) > 1:
        raise SeriesFileError(
            "The times of '{0}' have no zone, but others have. Give the time zone (TIME_ZONE).",
            next(p for p in parts if not p.in_utc).names[0],
        )
    units = {part.unit for part in parts} - {""}
    if len(units) > 1:
        for part in parts:
            if not part.unit:
                raise SeriesFileError(
                    "The records have different units, and that of '{0}' is not stated. Convert them to one.",
                    part.names[0],
                )
        monitor.warn("The records have different units, so all are converted to m³/s.")
        parts, units = [replace(part, values=part.values * _TO_CUBIC_METRES[part.unit]) for part in parts], {"m³/s"}
    first, last = min(part.times[0] for part in parts), max(part.times[-1] for part in parts)
    names = tuple(name for part in parts for name in part.names)
    _require_size((last - first).astype(np.int64) // step + 1, len(names))
    if monthly:
        months = max(1, round(step / (30.44 * DAY_S)))
        axis = np.arange(first.astype("datetime64[M]"), last.astype("datetime64[M]") + 1, months).astype(
            "datetime64[s]"
        )
    else:
        axis = np.arange(first, last + 1, step)
    values, row = np.full((len(names), len(axis)), np.nan, np.result_type(*{part.values.dtype for part in parts})), 0
    for part in parts:
        slots = np.minimum(np.searchsorted(axis, part.times), len(axis) - 1)
        if (axis[slots] != part.times).any():
            raise SeriesFileError(
                "The times of '{0}' fall between those of other records. Shift them to the same clock.", part.names[0]
            )
        values[row : row + len(part.names), slots] = part.values
        row += len(part.names)
    return Series(axis, values, names, next(iter(units), ""), step < DAY_S and parts[0].in_utc)
