"""The rows of one file, as times and numbers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

import numpy as np

from ... import limits, monitor
from ...notation import decimal_mark, match_ids, parse_number
from .layout import Layout, sniff
from .options import ReadOptions, fault
from .text import line_chunks, split_fields
from .times import Clock, parse_stamps, resolve_stamps

#: Above this size, values are kept in single precision.
_DOUBLE_UP_TO_BYTES = 600_000_000
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}(\.\d{3})?")


@dataclass(frozen=True, eq=False)
class Piece:
    """Records that share their rows in one file. `values` has a row per name."""

    path: Path
    names: tuple[str, ...]
    clock: Clock
    lines: np.ndarray
    values: np.ndarray
    unit: str


def read_table(path: Path, wanted: Sequence[str] | None, options: ReadOptions, only: str = "") -> list[Piece]:
    """Stream one file. A gauge's own file that does not name it gets the name ''."""
    chunks = line_chunks(path, options)
    head = next(chunks, [])
    layout = sniff(head, path, wanted, options, only)
    parser, size = _RowParser(layout, path, options), path.stat().st_size
    kind = np.float64 if size <= _DOUBLE_UP_TO_BYTES else np.float32
    parts: list[tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]] = []
    sites: dict[str, int] = {}
    line, characters, count = layout.first_data + 1, 0, 0
    for chunk in chain([head[layout.first_data :]], chunks):
        characters += sum(map(len, chunk))
        if not only:
            monitor.checkpoint(min(characters / max(size, 1), 1.0))
        lines, texts, ids, values = parser.parse(chunk, line)
        line, count = line + len(chunk), count + values.size
        limits.require_within(
            count, limits.SERIES_VALUES, "values in one file", "Split the period, or use a longer step."
        )
        if len(lines):
            codes = np.array([sites.setdefault(name, len(sites)) for name in ids], np.int32)
            with np.errstate(over="ignore"):
                parts.append((lines, parse_stamps(texts, lines, path), codes, values.astype(kind, copy=False)))
    if not parts or not layout.values:
        raise fault(
            path,
            0,
            "No rows with a date and a value were found. Give a column of dates, or columns year, month and day.",
        )
    lines, stamps, codes = (np.concatenate([part[k] for part in parts]) for k in range(3))
    values, filled = np.empty((len(layout.values), len(lines)), kind), 0
    while parts:
        block = parts.pop(0)[3]
        values[:, filled : filled + len(block)] = block.T
        filled += len(block)
    clock = resolve_stamps(stamps, lines, path, options)
    if layout.site is None or (only and len(sites) == 1):
        return [Piece(path, layout.names or (only,), clock, lines, values, layout.unit)]
    names = [only] if only else list(sites if wanted is None else wanted)
    order = np.argsort(codes, kind="stable")
    groups = np.split(order, np.cumsum(np.bincount(codes))[:-1])
    found = [(name, groups[k]) for name, k in zip(names, match_ids(names, list(sites))) if k >= 0]
    return [
        Piece(path, (name,), Clock(clock.local[rows], clock.zone[rows]), lines[rows], values[:, rows], layout.unit)
        for name, rows in found
    ]


class _RowParser:
    """Tries NumPy's fast reader on each chunk, and goes cell by cell where that does not take it."""

    def __init__(self, layout: Layout, path: Path, options: ReadOptions) -> None:
        self.layout, self.path = layout, path
        self.decimal = {"point": ".", "comma": ","}.get(options.decimal, "")

    def parse(self, chunk: list[str], first_line: int) -> tuple[np.ndarray, list[str], list[str], np.ndarray]:
        """Line numbers, time texts, ids and values of the chunk's data rows."""
        layout = self.layout
        kept = [
            k
            for k, line in enumerate(chunk)
            if line[:1].isalnum() or (line.strip(' \t\n,;|"\x1a\ufeff') and not line.lstrip(' "').startswith("#"))
        ]
        lines, texts = first_line + np.array(kept, np.int64), [chunk[k] for k in kept]
        if not self.decimal:
            self._find_decimal(texts, lines)
        values = self._fast(texts) if texts else None
        if values is not None:
            most = max((*layout.time, layout.site or 0)) + 1
            rows = [
                [cell.strip() for cell in text.replace('"', "").split(layout.delimiter, most)[:most]] for text in texts
            ]
        else:
            rows, lines, values = self._careful(texts, lines)
        ids = [] if layout.site is None else [row[layout.site] for row in rows]
        return lines, [layout.time_text(row) for row in rows], ids, values

    def _find_decimal(self, texts: list[str], lines: np.ndarray) -> None:
        step = max(1, len(texts) * len(self.layout.values) // 20_000)
        rows = [(line, split_fields(text, self.layout.delimiter)) for line, text in zip(lines[::step], texts[::step])]
        cells = [
            (line, row[k]) for line, row in rows for k in self.layout.values if k < len(row) and row[k][-1:].isdigit()
        ]
        marked = [(line, cell) for line, cell in cells if "," in cell or "." in cell]
        if marked:
            # Semicolons go with decimal commas; there, 1.234 among whole numbers below 1000 may be thousands.
            european = self.layout.delimiter == ";"
            mark = decimal_mark(cell for _, cell in marked) or ("," if european else None)
            grouped = (
                european
                and len(marked) < len(cells)
                and len(marked) > 5
                and all(_THOUSANDS.fullmatch(cell) or cell == "0" for _, cell in cells)
            )
            if mark is None or (grouped and len(marked) < 0.95 * len(cells)):
                raise fault(
                    self.path,
                    marked[0][0],
                    "'{0}' could have a decimal mark or a thousands separator. Set the decimal mark (DECIMAL).",
                    marked[0][1],
                )
            self.decimal = mark

    def _fast(self, texts: list[str]) -> np.ndarray | None:
        layout, mark = self.layout, self.layout.delimiter
        if mark == " " or layout.usgs or any(text.count(mark) != layout.width - 1 for text in texts):
            return None
        block = "\n" + "".join(texts).rstrip("\n") + "\n"
        if self.decimal == ",":
            if (
                mark == ","
                or (block.count(".") > 2 * len(texts))
                or any("." in text.split(mark, max(layout.time) + 1)[-1] for text in texts)
                or min(layout.values) < max(layout.time)
            ):
                return None
            block = block.replace(",", ".")
        for old, new in ((mark + mark, f"{mark}nan{mark}"),) * 2 + (
            (mark + "\n", mark + "nan\n"),
            (mark + "NA", mark + "nan"),
        ):
            block = block.replace(old, new)
        try:
            values = np.loadtxt(
                block[1:-1].split("\n"), float, comments=None, delimiter=mark, usecols=layout.values, ndmin=2
            )
        except ValueError:
            return None
        return values if len(values) == len(texts) else None

    def _careful(self, texts: list[str], lines: np.ndarray) -> tuple[list[list[str]], np.ndarray, np.ndarray]:
        layout, rows, kept, values = self.layout, [], [], []
        known: dict[str, float | None] = {}
        for line, text in zip(lines, texts):
            row = split_fields(text, layout.delimiter)
            if tuple(row) == layout.header or (layout.usgs and row[0] in ("agency_cd", "5s")):
                continue
            if any(row[layout.width :]):
                raise fault(
                    self.path,
                    line,
                    "This row has more cells than the others. Check the delimiter, and put decimal commas in quotes.",
                )
            if len(row) < layout.width and layout.delimiter == " " and len(layout.values) > 1:
                raise fault(self.path, line, "This row has fewer cells than the others. Write NA for a missing value.")
            row += [""] * (layout.width - len(row))
            for column in layout.values:
                cell = row[column]
                if cell not in known:  # the USGS writes a reason, such as Ice, in place of a value
                    known[cell] = (
                        np.nan
                        if layout.usgs and not re.search(r"\d", cell)
                        else parse_number(cell, self.decimal or ".")
                    )
                    if not self.decimal and "," in cell:
                        known[cell] = None
                if known[cell] is None:
                    raise fault(
                        self.path,
                        line,
                        "'{0:.60}' is not a number. Mend it, leave the cell empty, or set the decimal mark (DECIMAL).",
                        cell,
                    )
                values.append(known[cell])
            rows.append(row)
            kept.append(line)
            if not len(kept) % 512:
                monitor.checkpoint()
        return rows, np.array(kept, np.int64), np.array(values, float).reshape(len(kept), len(layout.values))
