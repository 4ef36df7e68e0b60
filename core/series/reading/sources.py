"""A file or a folder of files, matched to the gauges' ids."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ... import monitor
from ...choices import DATE_ORDERS, DECIMALS
from ...errors import InputError, SeriesFileError, require_choice
from ...files import PathLike
from ...notation import id_key, match_ids
from ...translation import listing
from ..records import Series
from .axis import on_one_axis, regular_series
from .options import ReadOptions
from .table import Piece, read_table

_TABLE_SUFFIXES = (
    ".csv",
    ".txt",
    ".tsv",
    ".dat",
    ".rdb",
    ".day",
    ".mon",
    ".tab",
    ".xlsx",
    ".xls",
    ".ods",
    ".gpkg",
    ".dbf",
    "",
)


def read_series(path: PathLike, ids: Sequence[str] | None = None, options: ReadOptions | None = None) -> Series:
    """Read a wide table, a long table, or a folder with a file per gauge.

    With `ids`, the result has those that were found, in their order and spelling; the others get a
    warning. Without, it has every record there is.
    """
    source, options = Path(path), options or ReadOptions()
    require_choice("The order of dates", options.date_order, DATE_ORDERS)
    require_choice("The decimal mark", options.decimal, DECIMALS)
    if ids is not None:
        if not all(ids):
            raise InputError(
                "Gauge number {0} has no id, so its series cannot be found. Give it one.", list(ids).index("") + 1
            )
        match_ids(ids, ids)  # refuses an id that appears twice
    if not source.exists():
        raise SeriesFileError("There is no file or folder '{0}'.", source)
    if source.is_dir():
        files = _files_by_id(source, ids)
        pieces: list[Piece] = []
        for number, (name, file) in enumerate(files.items()):
            monitor.checkpoint(number / len(files))
            pieces += read_table(file, ids, options, only=name)
    else:
        pieces = [piece for one in read_table(source, ids, options) for piece in _named(one, ids)]
    parts = [regular_series(piece, options) for piece in pieces]
    series = on_one_axis(parts) if parts else None
    rows = (
        {}
        if series is None
        else {name: row for row, name in enumerate(series.names) if np.isfinite(series.values[row]).any()}
    )
    if series is None or not rows:
        raise SeriesFileError(
            "'{0}' has no values for any of the ids {1}. Check the id field against the names of the columns or files.",
            source.name,
            listing(ids or (), 3),
        )
    missing = [name for name in ids or () if name not in rows]
    if missing:
        monitor.warn(
            "{0} gauge(s) have no series in '{1}' and are skipped: {2}.",
            len(missing),
            source.name,
            listing(missing, 20),
        )
    order = [rows[name] for name in ids or rows if name in rows]
    series = series if order == list(range(len(series.names))) else series.take(order)
    monitor.info("{0}", series.summary())
    return series


def files_of(path: Path, ids: Sequence[str] | None) -> list[Path]:
    """The files that `read_series` would read."""
    return list(_files_by_id(path, ids).values()) if path.is_dir() else [path]


def _named(piece: Piece, ids: Sequence[str] | None) -> list[Piece]:
    """A lone gauge's file gets its id from its content or its name."""
    if ids is None:
        return [piece if all(piece.names) else replace(piece, names=(piece.path.stem,))]
    if all(name in ids for name in piece.names[:1]):
        return [piece]
    name = _id_in(piece.names[0] or piece.path.stem, {id_key(name): name for name in ids}) or (
        ids[0] if len(ids) == 1 and not piece.names[0] else ""
    )
    return [replace(piece, names=(name,))] if name else []


def _id_in(stem: str, keys: dict[str, str]) -> str:
    """The id that a file's name starts with, the longest first, or else one that stands in it as a word."""
    breaks = [match.start() for match in re.finditer(r"[-_ .,()]", stem)][:40]
    for start in (0, *(position + 1 for position in breaks)):
        for end in (len(stem), *reversed(breaks)):
            if end > start and id_key(stem[start:end]) in keys:
                return keys[id_key(stem[start:end])]
    return ""


def _files_by_id(folder: Path, ids: Sequence[str] | None) -> dict[str, Path]:
    files = [
        file
        for file in sorted(folder.iterdir())
        if file.is_file() and file.suffix.lower() in _TABLE_SUFFIXES and file.name[0] not in ".~"
    ]
    keys, exact = {id_key(name): name for name in ids or ()}, set(ids or ())
    found: dict[str, Path] = {}
    for file in files:
        start = re.split(r"[-_ .]", file.stem)[0]
        name = file.stem if ids is None or file.stem in exact else _id_in(file.stem, keys)
        name = start if start in exact and id_key(start) == id_key(name) else name
        if name in found:
            raise SeriesFileError(
                "Both '{0}' and '{1}' seem to belong to gauge '{2}'. Keep one in the folder.",
                found[name].name,
                file.name,
                name,
            )
        if name:
            found[name] = file
    return found
