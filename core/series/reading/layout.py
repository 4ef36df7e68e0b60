"""Working out from its first lines how a table is laid out."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...notation import id_key, match_ids, parse_number
from ...translation import listing
from .options import ReadOptions, fault
from .text import split_fields
from .times import CLOCK, parse_stamp

_HEAD_LINES = 400
_CALENDAR = (
    ("year", "yyyy", "yy", "yr", "jahr", "année", "annee", "anno", "año", "ano"),
    ("month", "mm", "mo", "mon", "mnth", "monat", "mois", "mese", "mes", "mês"),
    ("day", "dd", "dy", "tag", "jour", "giorno", "día", "dia"),
    ("hour", "hh", "hr", "stunde", "heure", "ora", "hora"),
    ("minute", "min", "mi"),
)
_ID = re.compile(r"(gauge|gage|station|site|pegel|catchment|monitoring_location)?[ _-]?(id|no|nr|code?|number|name)?")
_VALUE = re.compile(
    r"(value|q|q[_ ]?obs|discharge|(stream)?flow|runoff|abfluss|durchfluss|wert"
    r"|d[ée]bit|portata|caudal|\d+_00060(_00003)?)($|[ _(\[].*)"
)
_FLAG = re.compile(r"(.*[ _.-])?(flags?|cd|quality|qual|qualifiers?|qc|status|symbol|remarks?|comments?|notes?)")
_UNITS = {
    "m³/s": r"m(3|³|\^3|\ufffd)\s?(/\s?s|s-1)|cumecs?",
    "l/s": r"\bl/s\b(?!/)",
    "ft³/s": r"\bcfs\b|ft(3|³|\^3)/s|cubic feet per second|_00060",
}
_SITE = re.compile(r"(?:GRDC-No\.|HZB-Nummer):[\s;]*(\w+)")


@dataclass(frozen=True)
class Layout:
    """Column numbers. `names` are of `values`; a long table has `site` instead, and one value column."""

    delimiter: str
    first_data: int
    header: tuple[str, ...]
    width: int
    time: tuple[int, ...]
    calendar: bool
    site: int | None
    values: tuple[int, ...]
    names: tuple[str, ...]
    unit: str
    usgs: bool

    def time_text(self, cells: Sequence[str]) -> str:
        """A row's time columns as one text."""
        parts = [cells[column] for column in self.time]
        if self.calendar:
            parts = [part[:-2] if part.endswith(".0") else part for part in parts]
            hour, minute = [*parts[3:], "0", "0"][:2]
            return f"{'-'.join(parts[:3])} {hour}:{minute:0>2}"
        return " ".join(part for part in parts if part and part != "--:--")


def _is_number(text: str) -> bool:
    return parse_number(text, ".") is not None or parse_number(text, ",") is not None


def _calendar_columns(cells: Sequence[str]) -> tuple[int, ...]:
    names, found = [cell.lstrip("# ").lower() for cell in cells], []
    for spellings in _CALENDAR:
        column = next((k for k, name in enumerate(names) if name in spellings and k not in found), None)
        if column is None:
            break
        found.append(column)
    return tuple(found) if len(found) >= 3 else ()


def _find_rows(rows: list[list[str]]) -> tuple[list[int], tuple[int, ...], bool]:
    """The rows that hold data, their time columns, and whether those are year, month and day."""
    for number, row in enumerate(rows):
        columns = _calendar_columns(row)
        if columns:
            return (
                [
                    k
                    for k in range(number + 1, len(rows))
                    if len(rows[k]) > max(columns) and rows[k][columns[0]][:1].isdigit()
                ],
                columns,
                True,
            )
    dated: dict[int, int] = {}
    for number, row in enumerate(rows):
        if len(row) > 1 and not row[0].startswith("#"):
            # An id of eight digits can look like a date, so a date with punctuation comes first.
            found = sorted((cell.isdigit(), k) for k, cell in enumerate([*row[:8], *row[8:][-1:]]) if parse_stamp(cell))
            if found:
                dated[number] = found[0][1] if found[0][1] < 8 else len(row) - 1
    if not dated:
        return [], (), False
    column = Counter(dated.values()).most_common(1)[0][0]
    data = [number for number, found_in in dated.items() if found_in == column]
    # A header of such ids, or a title with a date, is followed by a row without one.
    while (
        len(data) > 2
        and not any(_is_number(cell) for k, cell in enumerate(rows[data[0]]) if k != column and cell)
        and data[1] > data[0] + 1
    ):
        data.pop(0)
    first = rows[data[0]]
    clock = next((k for k, cell in enumerate(first) if CLOCK.fullmatch(cell)), None)
    return data, (column,) if clock is None or ":" in first[column] else (column, clock), False


def sniff(
    lines: Sequence[str], path: Path, wanted: Sequence[str] | None, options: ReadOptions, only: str = ""
) -> Layout:
    """`wanted` are the ids that are looked for. A file that is known to be one gauge's has its id as `only`."""
    head = lines[:_HEAD_LINES]
    # An eHYD download has dated rows about the station, then 'Werte:', then values without a header.
    skipped = next((number + 1 for number, line in enumerate(head) if line.startswith("Werte:")), 0)
    best: tuple[int, str, list[list[str]], list[int], tuple[int, ...], bool] | None = None
    for delimiter in ("\t", ";", "|", ",", " "):  # a comma may be a decimal mark, so it comes late
        rows = [[""]] * skipped + [split_fields(line, delimiter) for line in head[skipped:]]
        data, time, calendar = _find_rows(rows)
        if data and (best is None or len(data) > 2 * best[0]):
            best = (len(data), delimiter, rows, data, time, calendar)
        if best and 2 * best[0] >= len(head):
            break
    if best is None:
        raise fault(
            path,
            0,
            "No rows with a date and a value were found. Give a column of dates, or columns year, month and day.",
        )
    _, delimiter, rows, data, time, calendar = best
    sample, preamble = [rows[number] for number in data], "".join(head[: data[0]])
    width = Counter(len(row) for row in sample).most_common(1)[0][0]
    keys = {id_key(name) for name in wanted or ()}
    header_row = _header_row(rows[: data[0]], time, keys)
    header = [] if header_row is None else [rows[header_row][0].lstrip("# "), *rows[header_row][1:]]
    if delimiter == " " and header and len(header) != width:
        header = [cell for cell in header if cell]
        header[1:1] = ["time"] * (len(time) == 2 and len(header) == width - 1)
    if header and len(header) == width - 1 and min(time) == 1:  # row names, as R writes them
        header.insert(0, "")
    width = len(header) or width
    lower = [name.lower() for name in header] or [""] * width
    usgs = "agency_cd" in lower
    time += (lower.index("tz_cd"),) if "tz_cd" in lower else ()
    if max(time) >= width:
        raise fault(path, data[0] + 1, "This row has more cells than the header. Check the delimiter.")
    others = [k for k in range(width) if k not in time and (lower[k] or not header)]
    cells = {k: [row[k] for row in sample if k < len(row)] for k in others}
    # A row that the tests above passed over may still be data with a bad date, which must be reported.
    first_data = data[0]
    while (
        first_data - 1 > (-1 if header_row is None else header_row)
        and len(rows[first_data - 1]) > time[0]
        and re.match(r"\d+[-/.]\d", rows[first_data - 1][time[0]])
    ):
        first_data -= 1
    site_match = _SITE.search(preamble)
    only = only or (site_match[1] if site_match else "")
    site, values, names = _roles(header, lower, cells, wanted, only, path, options)
    stated = (
        "\n".join(header[k] for k in values if header)
        + "\n"
        + "".join(line for line in head[: data[0]] if re.search(r"unit|einheit|\[", line, re.IGNORECASE))
    )
    units = [unit for unit, pattern in _UNITS.items() if re.search(pattern, stated, re.IGNORECASE)]
    return Layout(
        delimiter,
        first_data,
        tuple(header),
        width,
        time,
        calendar,
        site,
        values,
        names,
        units[0] if len(units) == 1 else "",
        usgs,
    )


def _header_row(rows: list[list[str]], time: tuple[int, ...], keys: set[str]) -> int | None:
    """Of the rows above the data, the one that names most gauges or known columns, then the fullest."""

    def merit(number: int) -> tuple[int, int, int, int]:
        row = rows[number]
        known = sum(bool(cell and (_VALUE.fullmatch(cell.lower()) or _ID.fullmatch(cell.lower()))) for cell in row)
        words = not row[0].startswith("#") and not all(
            re.fullmatch(r"\d+[sdn]|[\[(].*|.*/s|", cell) for cell in row[1:]
        )
        return (
            sum(id_key(_bare(cell)) in keys for cell in row[1:] if cell),
            known * words + words,
            sum(map(bool, row)),
            number,
        )

    candidates = [k for k, row in enumerate(rows) if len(row) > max(max(time) - 1, 1) and any(row[1:])]
    candidates = [k for k in candidates if not rows[k][0].startswith("#") or k == len(rows) - 1 or k == candidates[-1]]
    return max(candidates[-4:], key=merit) if candidates else None


def _bare(name: str) -> str:
    """A column's name without a unit in brackets, and without the quote that keeps it text in a spreadsheet."""
    return re.sub(r"\s*[\[(][^\])]*[\])]$|^'(?=[=+@-])", "", name)


def _roles(
    header: list[str],
    lower: list[str],
    cells: dict[int, list[str]],
    wanted: Sequence[str] | None,
    only: str,
    path: Path,
    options: ReadOptions,
) -> tuple[int | None, tuple[int, ...], tuple[str, ...]]:
    """The id column, the value columns and their names."""
    others = list(cells)
    if header and wanted:
        asked = [only] if only else list(wanted)
        plain = [header[k] if header[k] in asked else _bare(header[k]) for k in others]
        found = match_ids(asked, plain)
        for position in np.flatnonzero(found < 0):  # R puts an X before a name that starts with a digit
            found[position] = match_ids(["X" + asked[position]], plain)[0] if asked[position][:1].isdigit() else -1
        if (found >= 0).any():
            return (
                None,
                tuple(others[k] for k in found if k >= 0),
                tuple(name for name, k in zip(asked, found) if k >= 0),
            )
    keys = {id_key(name) for name in wanted or ()}
    named = [k for k in others if lower[k] and _ID.fullmatch(lower[k])]
    matching = [k for k in others if any(id_key(cell) in keys for cell in cells[k]) and not _VALUE.fullmatch(lower[k])]
    if only or len(others) < 2:  # a lone column is the value, and a gauge's own file needs no id column
        matching = [k for k in matching if k in named]
    site = next(
        iter(
            [k for k in matching if k in named]
            or [k for k in matching if all(id_key(c) in keys for c in cells[k])]
            or named
        ),
        None,
    )
    numeric = [
        k
        for k in others
        if k != site
        and k not in named
        and not _FLAG.fullmatch(lower[k])
        and 2 * sum(map(_is_number, cells[k])) >= len(cells[k])
    ]
    if wanted is None and site is None and header and not only and not any(_VALUE.fullmatch(lower[k]) for k in numeric):
        return None, tuple(numeric), tuple(_bare(header[k]) for k in numeric)
    chosen = (
        [k for k in others if lower[k] == options.value_column.lower()]
        if options.value_column
        else (
            [k for k in others if _VALUE.fullmatch(lower[k]) and not _FLAG.fullmatch(lower[k])]
            or [k for k in numeric if lower[k] == "calculated"]
            or [k for k in numeric if any(cells[k])]
            or numeric[:1]
        )
    )
    if len(chosen) != 1 or (
        site is None
        and not only
        and len(numeric) > 1
        and wanted
        and not options.value_column
        and not _VALUE.fullmatch(lower[chosen[0]])
    ):
        raise fault(
            path,
            0,
            "No column is named after a gauge ({0}), and none is plainly the value. The columns are {1}. "
            "Check the id field, name the value column (VALUE_COLUMN), or give the file's encoding.",
            listing(wanted or (), 3),
            listing(header or [str(k + 1) for k in others], 8),
        )
    return site, (chosen[0],), () if site is not None else (only,)
