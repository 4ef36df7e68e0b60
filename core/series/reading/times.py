"""Dates and times as people write them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from ..records import DAY_S
from .options import ReadOptions, fault

NO_ZONE = 1 << 20
_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:size]: number for number, name in enumerate(_MONTH_NAMES.split(), 1) for size in (3, 4, 9)}
_ZONES = {
    "Z": 0,
    "UTC": 0,
    "GMT": 0,
    "CET": 1,
    "MEZ": 1,
    "CEST": 2,
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
    "AST": -4,
    "HST": -10,
}
_ZONES.update(
    {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8}
)
_ZONE = r"(?: *([A-Z]{1,4})|(?: *(?:UTC|GMT))? *([+-]\d\d?)(?::?(\d\d))?)?"
_CLOCK = r"(?:(?:T|,? +|_)(\d{1,2})(?::(\d\d)(?::(\d\d)(?:[.,]\d+)?)?)?(?: *([AP])M)?" + _ZONE + ")?"
_FLAGS = re.ASCII | re.IGNORECASE
_NUMERIC = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})\.?" + _CLOCK, _FLAGS)
_DAY_NAME = re.compile(r"(\d{1,2})(\.?[- /]?)([a-z]{3,9})\.?[- /,]*(\d{2,4})" + _CLOCK, _FLAGS)
_NAME_DAY = re.compile(r"([a-z]{3,9})(\.? )(\d{1,2}),? (\d{4})" + _CLOCK, _FLAGS)
_COMPACT = re.compile(r"((?:1[89]|2[01])\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:[T ]?([0-2]\d)([0-5]\d)?([0-5]\d)?)?", re.ASCII)
_YEAR_MONTH = re.compile(r"(\d{4})[-/](\d\d)", re.ASCII)
_ISO = re.compile(r"(?:\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d)?)?Z?\n)+", re.ASCII)
CLOCK = re.compile(r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([AP]M)? ?(Z|[+-][\d:]+)?|--:--", _FLAGS)

#: How a stamp orders its day and month.
_CERTAIN, _DOTTED, _OPEN = range(3)
Stamp = tuple[int, int, int, int, int, int]


def parse_stamp(text: str) -> Stamp | None:
    """Year, month, day, second of the day, zone in seconds, and how sure the order is; None if it is no time.

    Where the order is open, the first number is given as the day.
    """
    match = _NUMERIC.fullmatch(text) or _DAY_NAME.fullmatch(text) or _NAME_DAY.fullmatch(text)
    if match is None:
        match = _COMPACT.fullmatch(text) or _YEAR_MONTH.fullmatch(text)
        if match is None:
            return None
        year, month, day, hour, minute, second = (int(part or 0) for part in (*match.groups(), "1", 0, 0, 0)[:6])
        return year, month, day, 3600 * hour + 60 * minute + second, NO_ZONE, _CERTAIN
    one, mark, two, three, hours, minutes, seconds, half, zone, zone_hours, zone_minutes = match.groups()
    if not (one.isdigit() and two.isdigit()):
        name, number = (two, one) if one.isdigit() else (one, two)
        date, order = (int(three), _MONTHS.get(name.lower(), 0), int(number)), _CERTAIN
    elif len(one) == 4:
        date, order = (int(one), int(two), int(three)), _CERTAIN
    else:
        date, order = (int(three), int(two), int(one)), _DOTTED if mark == "." else _OPEN
    hour, minute, second = int(hours or 0), int(minutes or 0), int(seconds or 0)
    if (zone and zone.upper() not in _ZONES) or not date[1] or max(minute, second) > 59 or (half and hour > 12):
        return None
    hour = hour % 12 + 12 * (half.upper() == "P") if half else hour
    offset = 3600 * _ZONES[zone.upper()] if zone else NO_ZONE
    if zone_hours:
        offset = (3600 * abs(int(zone_hours)) + 60 * int(zone_minutes or 0)) * (-1 if zone_hours[0] == "-" else 1)
    return (*date, 3600 * hour + 60 * minute + second, offset, order)


def parse_stamps(texts: Sequence[str], lines: np.ndarray, path: Path) -> np.ndarray:
    """A row of `parse_stamp` for each text."""
    if _ISO.fullmatch("\n".join(texts) + "\n"):
        try:
            moments = np.array([text.rstrip("Z") for text in texts], "datetime64[s]")
        except ValueError:  # such as 24:00, which the general way below takes
            pass
        else:
            months, days = moments.astype("datetime64[M]"), moments.astype("datetime64[D]")
            year, month = np.divmod(months.astype(np.int64), 12)
            zones = [0 if text[-1] == "Z" else NO_ZONE for text in texts]
            columns = (
                year + 1970,
                month + 1,
                (days - months).astype(np.int64) + 1,
                (moments - days).astype(np.int64),
                zones,
                0 * year,
            )
            return np.column_stack(columns).astype(np.int32)
    known = {text: parse_stamp(text) for text in set(texts)}
    for text, line in zip(texts, lines):
        if known[text] is None:
            raise fault(path, line, "'{0:.60}' is not a date. Write dates as 2024-03-31 or 2024-03-31 14:00.", text)
    return np.array([known[text] for text in texts], np.int32).reshape(-1, 6)


@dataclass(frozen=True)
class Clock:
    """Seconds since 1970 on the file's clock, and each one's zone in seconds, or `NO_ZONE`."""

    local: np.ndarray
    zone: np.ndarray


def resolve_stamps(stamps: np.ndarray, lines: np.ndarray, path: Path, options: ReadOptions) -> Clock:
    """Settle the order of day and month from the whole file, and check every date."""
    year, month, day, second, zone, order = stamps.astype(np.int64).T
    for index in np.flatnonzero((year < 1000) | (year > 2999))[:1]:
        raise fault(
            path, lines[index], "The year {0} is ambiguous or impossible. Write years with four digits.", year[index]
        )
    unsure = order != _CERTAIN
    month_first = options.date_order == "month_first"
    if options.date_order == "auto" and unsure.any() and not (day[unsure] > 12).any():
        month_first = bool((month[unsure] > 12).any())
        for index in np.flatnonzero((order == _OPEN) & (day != month) & (not month_first))[:1]:
            raise fault(
                path,
                lines[index],
                "{0:02d}/{1:02d}/{2} could have the day or the month first. Set the order of dates (DATE_ORDER).",
                day[index],
                month[index],
                year[index],
            )
    if month_first:
        month, day = np.where(unsure, day, month), np.where(unsure, month, day)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first = months.astype("datetime64[D]").astype(np.int64)
    length = (months + 1).astype("datetime64[D]").astype(np.int64) - first
    for index in np.flatnonzero(
        (month < 1)
        | (month > 12)
        | (day < 1)
        | (day > length)
        | (second > DAY_S)
        | ((np.abs(zone) > DAY_S) & (zone != NO_ZONE))
    )[:1]:
        raise fault(
            path,
            lines[index],
            "There is no day {0} in month {1} of {2}, or no such time. Check the date and the order of day and month.",
            day[index],
            month[index],
            year[index],
        )
    return Clock((first + day - 1) * DAY_S + second, zone)


def zone_offsets(local: np.ndarray, name: str, path: Path) -> np.ndarray:
    """The offset from UTC of each time in the zone `name`. A repeated time is in winter the second time."""
    try:
        from zoneinfo import ZoneInfo

        zone = ZoneInfo(name)
    except (ImportError, KeyError, ValueError, OSError) as error:
        raise fault(
            path, 0, "The time zone '{0}' is not known here. Give a name such as Europe/Vienna or UTC.", name
        ) from error
    seen: set[int] = set()
    offsets = np.empty(len(local), np.int64)
    for index, seconds in enumerate(local.tolist()):
        moment = (datetime(1970, 1, 1) + timedelta(seconds=seconds)).replace(tzinfo=zone, fold=int(seconds in seen))
        offsets[index] = (moment.utcoffset() or timedelta()).total_seconds()
        seen.add(seconds)
    return offsets
