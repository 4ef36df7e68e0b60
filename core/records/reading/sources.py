"""A file, a folder or a ZIP of records, as one `Series` of the gauges that are wanted."""

from __future__ import annotations

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ... import monitor
from ...choices import DATE_ORDERS, DECIMALS, RECORD_TYPES
from ...errors import InputError, MixedRecordsError, SeriesFileError, require_choice
from ...files import PathLike
from ...notation import match_ids
from ...translation import listing, tr
from ...units import spelt
from ..series import DAILY_MAXIMA, MAXIMA, PEAKS, Series
from . import account
from .axis import regular_series
from .collecting import collect, gauge_of, record_files
from .ids import Gauges
from .joining import Record, in_one_unit, merged, on_one_axis, one_for_each_gauge
from .maxima import what_it_holds, yearly_series
from .options import ReadOptions
from .pieces import Piece


def read_series(path: PathLike, ids: Sequence[str] | None = None, options: ReadOptions | None = None) -> Series:
    """Read a table or an agency's download, or a folder or a ZIP of them.

    With `ids`, the result has those that were found, in their order and spelling; the others get a
    warning. Without, it has every record there is.

    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "Puig.csv").write_text("date;Q [m3/s]\\n30.04.2024;1,5\\n01.05.2024;2,25\\n")
    ...     series = read_series(folder)
    >>> series.names, series.values.tolist(), series.unit
    (('Puig',), [[1.5, 2.25]], 'm³/s')
    """
    source, options = Path(path), options or ReadOptions()
    ids = None if ids is None else list(ids)
    _require_sound(source, ids, options)
    with tempfile.TemporaryDirectory() as scratch:
        pieces = collect(source, ids, options, Path(scratch))
    if options.on_files is not None:
        options.on_files(sorted({piece.path for piece in pieces}))
    flows, others = _flows_and_others([_without_other_extremes(piece, options) for piece in pieces], options)
    records = _records(flows, options)
    found = [name for record in records for name in record.series.names]
    reasons = account.reasons_without_flows(others, found)
    if not records:
        raise SeriesFileError(
            "'{0}' has no values for any of the ids {1}. {2}",
            source.name,
            listing(ids or (), 3),
            reasons or tr("Check the id field against the names of the columns or files."),
        )

    records = one_for_each_gauge(_of_one_type(records))
    in_common_unit = in_one_unit([record.series for record in records], options.area_of)
    series = on_one_axis(merged([Record(record.piece, part) for record, part in zip(records, in_common_unit)]))
    series = _in_order(series, ids)
    if reasons:
        monitor.warn("{0} These gauges are left out.", reasons)
    explained = {*series.names, *(name for piece in others for name in piece.names)}
    missing = [name for name in ids or () if name not in explained]
    if missing:
        monitor.warn(
            "{0} gauge(s) have no series in '{1}' and are skipped: {2}.",
            len(missing),
            source.name,
            listing(missing, 20),
        )
    account.warn_of_rejected([record.piece for record in records])
    monitor.info("{0}", series.summary())
    account.log_each_gauge(series, records)
    return series


def files_of(path: Path, ids: Sequence[str] | None) -> list[Path]:
    """The files that `read_series` would read for their names."""
    if not path.is_dir():
        return [path]
    gauges = Gauges(ids or ())
    return [file for file in record_files(path) if ids is None or gauge_of(file, gauges)]


def _require_sound(source: Path, ids: list[str] | None, options: ReadOptions) -> None:
    require_choice("The order of dates", options.date_order, DATE_ORDERS)
    require_choice("The decimal mark", options.decimal, DECIMALS)
    require_choice("The type of the records", options.record_type, RECORD_TYPES)
    if ids is not None:
        if not all(ids):
            raise InputError(
                "Gauge number {0} has no id, so its series cannot be found. Give it one.", ids.index("") + 1
            )
        match_ids(ids, ids)  # refuses an id that appears twice
    if not source.exists():
        raise SeriesFileError("There is no file or folder '{0}'.", source)


def _without_other_extremes(piece: Piece, options: ReadOptions) -> Piece:
    """Marks what is flow but not what is asked for: minima, the maxima of days or months, or the other type."""
    origin, holds = piece.origin, what_it_holds(piece, options)
    is_by_choice = bool(options.value_column) or options.any_quantity
    if origin.instead:
        return piece
    if not holds and origin.statistic in ("max", "min") and not is_by_choice:
        instead = tr("only the highest or lowest flow of each step (to use that, name its column as VALUE_COLUMN)")
    elif holds and options.record_type == "flows":
        instead = tr("annual maxima")
    elif not holds and options.record_type in (PEAKS, DAILY_MAXIMA):
        instead = tr("a hydrograph, where annual maxima are asked for (RECORD_TYPE)")
    else:
        instead = ""
    return replace(piece, origin=replace(origin, instead=instead, holds=holds))


def _flows_and_others(pieces: Sequence[Piece], options: ReadOptions) -> tuple[list[Piece], list[Piece]]:
    """Where any quantity will do, the others count if there are no flows at all and they are all the same."""
    flows = [piece for piece in pieces if not piece.origin.instead]
    others = [piece for piece in pieces if piece.origin.instead]
    is_one_quantity = len({piece.origin.instead for piece in others}) == 1 and not any(
        piece.origin.holds for piece in others
    )
    if (options.any_quantity or options.signed) and not flows and is_one_quantity:
        return others, []
    return flows, others


def _records(pieces: Sequence[Piece], options: ReadOptions) -> list[Record]:
    """Each piece on its own axis, with its unit, and without the records that have no value."""
    records = []
    for piece in pieces:
        holds = piece.origin.holds
        series = yearly_series(piece, holds, options) if holds else regular_series(piece, options)
        series = replace(series, unit=_unit_of(series, options))
        rows = [row for row, values in enumerate(series.values) if np.isfinite(values).any()]
        if rows:
            whole = len(rows) == len(series.names)
            records.append(
                Record(replace(piece.of_records(rows), unit=series.unit), series if whole else series.take(rows))
            )
    given = spelt(options.unit)
    is_used = any(record.series.unit.startswith(given) for record in records)
    if records and not is_used:
        monitor.warn("The records state their own unit, so UNIT ('{0}') is not used. It converts nothing.", given)
    return records


def _unit_of(series: Series, options: ReadOptions) -> str:
    """The file's, or else the user's. An amount such as mm is per time step."""
    unit = series.unit or spelt(options.unit)
    step = "month" if series.is_monthly else {3600: "h", 86400: "day"}.get(round(series.step_s))
    return f"{unit}/{step}" if unit in ("mm", "ML") and step and not series.holds else unit


def _of_one_type(records: Sequence[Record]) -> Sequence[Record]:
    """Floods from peaks and from daily means must not be mixed."""
    gauges_by_type: dict[str, list[str]] = {}
    for record in records:
        gauges_by_type.setdefault(record.series.holds, []).extend(record.series.names)
    if "" in gauges_by_type and len(gauges_by_type) > 1:
        raise MixedRecordsError(
            "There are flows for {0}, and annual maxima for {1}. Say which to use (RECORD_TYPE).",
            listing(gauges_by_type.pop(""), 3),
            listing([name for names in gauges_by_type.values() for name in names], 3),
        )
    if {PEAKS, DAILY_MAXIMA} <= set(gauges_by_type):
        raise SeriesFileError(
            "{0} have instantaneous peaks, and {1} maxima of daily means. Read the two kinds in separate runs.",
            listing(gauges_by_type[PEAKS], 3),
            listing(gauges_by_type[DAILY_MAXIMA], 3),
        )
    if MAXIMA in gauges_by_type:
        monitor.warn(
            "The yearly values of {0} are taken as annual maxima. Say whether they are instantaneous peaks, maxima "
            "of daily means, or mean flows (RECORD_TYPE).",
            listing(gauges_by_type[MAXIMA]),
        )
    return records


def _in_order(series: Series, ids: Sequence[str] | None) -> Series:
    """The records that still have a value after any averaging, in the order of `ids`."""
    row_of = {name: row for row, name in enumerate(series.names) if np.isfinite(series.values[row]).any()}
    if not row_of:
        raise SeriesFileError("No record has enough values to be averaged to the longest step among them.")
    rows = [row_of[name] for name in ids or row_of if name in row_of]
    return series if rows == list(range(len(series.names))) else series.take(np.array(rows, np.int64))
