"""The blocks of a text file as pieces: one for each station, quantity and unit."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ... import ragged
from ...arrays import Floats, Integers
from ...notation import id_key, parse_number
from ...translation import listing
from ...units import unit_text
from ..series import DAY_S
from .blocks import Block, read_blocks
from .description import stated
from .layout import Layout, Quantity
from .naming import with_gauge_names
from .options import ReadOptions, fault
from .pieces import Origin, Piece
from .times import Clock, month_named, resolve_stamps, water_years
from .words import FLOW, quantity_named, statistic_named

#: Quality codes that mean 'do not use' in any table.
_REJECTED = r"rejected|invalid|bad|missing|unusable|erroneous|verworfen|ungültig|fehlerhaft"


def read_table(path: Path, wanted: Sequence[str] | None, options: ReadOptions, only: str = "") -> list[Piece]:
    """Stream one file; `wanted` and `only` are as for `sniff`."""
    return with_gauge_names(table_pieces(path, wanted, options, only), wanted, only)


def table_pieces(path: Path, wanted: Sequence[str] | None, options: ReadOptions, only: str) -> list[Piece]:
    """The same, with the stations as the file calls them."""
    blocks = [block for block in read_blocks(path, wanted, options, only) if sum(map(len, block.lines))]
    if not blocks:
        return []
    if options.date_order == "auto":
        options = replace(options, date_order=blocks[0].layout.agency.date_order)
    lines = [np.concatenate(block.lines) for block in blocks]
    stamps = np.concatenate([stamps for block in blocks for stamps in block.stamps])
    clock, start = resolve_stamps(stamps, np.concatenate(lines), path, options), 0
    pieces: list[Piece] = []
    before = None
    for block, block_lines in zip(blocks, lines):
        layout, rows = _with_what_still_holds(block.layout, before), slice(start, start + len(block_lines))
        own_clock = Clock(clock.local[rows], clock.zone[rows])
        whole = Piece(path, layout.names, own_clock, block_lines, _by_record(block.values), "", _origin(layout))
        pieces += _by_column(whole, layout) if layout.names else _by_tag(whole, block, layout)
        before, start = layout, rows.stop
    return pieces


def _with_what_still_holds(layout: Layout, before: Layout | None) -> Layout:
    """A block that names no station goes on with the last one. After a mere remark, so do its quantity and unit."""
    if before is None or layout.stations not in ((), before.stations):
        return layout
    layout = replace(layout, stations=before.stations)
    says_nothing = not any(quantity.instead or quantity.unit for quantity in layout.quantities)
    is_the_same_table = layout.header == before.header and layout.values == before.values
    was_flow = not any(quantity.instead for quantity in before.quantities)
    if is_the_same_table and says_nothing and (was_flow or not layout.quantities[0].is_called_flow):
        return replace(layout, quantities=before.quantities)
    return layout


def _origin(layout: Layout) -> Origin:
    return Origin(
        layout=layout.title,
        columns=tuple(quantity.column for quantity in layout.quantities),
        labels=layout.stations,
        firm=bool(layout.agency.name and layout.stations),
        holds=layout.agency.holds,
        by_year=layout.calendar and len(layout.time) == 1 and not layout.spread,
        first_month=month_named(stated(layout.agency.first_month, layout.preamble)),
    )


def _described(piece: Piece, quantity: Quantity) -> Piece:
    origin = replace(
        piece.origin, instead=quantity.instead, statistic=quantity.statistic, is_called_flow=quantity.is_called_flow
    )
    return replace(piece, unit=quantity.unit, origin=origin)


def _by_column(whole: Piece, layout: Layout) -> list[Piece]:
    """A wide table's columns, as one piece for each unit."""
    alike: dict[Quantity, list[int]] = {}
    for record, quantity in enumerate(layout.quantities):
        alike.setdefault(replace(quantity, column=""), []).append(record)
    return [_described(whole.of_records(records), quantity) for quantity, records in alike.items()]


def _by_tag(whole: Piece, block: Block, layout: Layout) -> list[Piece]:
    """The rows of each station, quantity and unit."""
    tags = [dict(zip(layout.tag_columns, cells)) for cells in block.tags]
    tag_of_row = np.concatenate(block.tag_numbers)
    _require_a_known_quantity(tags, layout, whole.path)
    groups: dict[tuple[str, Quantity], int] = {}
    group_of_tag = np.array([groups.setdefault(_group(tag, layout), len(groups)) for tag in tags])
    pattern = re.compile(layout.agency.rejected or _REJECTED, re.IGNORECASE)
    is_rejected = np.array([bool(pattern.fullmatch(tag.get("quality", ""))) for tag in tags])[tag_of_row]
    is_rejected |= _in_rejected_years(whole, layout)
    ranks = np.array([parse_number(tag.get("rank", "0")) or 0.0 for tag in tags])[tag_of_row]

    values = whole.values
    if layout.missing_code is not None:
        values[values == layout.missing_code] = np.nan
    if not layout.spread:
        for fallback in values[1:]:
            values[0] = np.where(np.isnan(values[0]), fallback, values[0])
        whole = replace(whole, values=values[:1], origin=replace(whole.origin, columns=whole.origin.columns[:1]))

    group_of_row = group_of_tag[tag_of_row]
    order = np.argsort(group_of_row, kind="stable")
    pieces = []
    for (site, quantity), rows in zip(groups, ragged.split(order, np.bincount(group_of_row))):
        piece = whole.of_rows(rows)
        rejected = int(np.isfinite(piece.values[:, is_rejected[rows]]).sum())
        piece.values[:, is_rejected[rows]] = np.nan
        labels, is_firm = ((site,), True) if layout.site is not None else (layout.stations, piece.origin.firm)
        origin = replace(piece.origin, columns=(quantity.column,), labels=labels, firm=is_firm, rejected=rejected)
        piece = _described(replace(piece, names=("",), origin=origin), quantity)
        pieces.append(_unstacked(piece, layout.spread, ranks[rows]) if layout.spread else piece)
    return pieces


def _group(tag: Mapping[str, str], layout: Layout) -> tuple[str, Quantity]:
    """The station and the quantity of the rows that have these cells."""
    quantity = layout.quantities[0]
    if tag.get("unit"):
        quantity = replace(quantity, unit=unit_text(tag["unit"]))
    if "statistic" in tag:
        quantity = replace(quantity, statistic=statistic_named(tag["statistic"].zfill(5)))
    what = _quantity_of(tag, layout)
    if what:
        quantity = replace(quantity, instead="" if what == FLOW else what, is_called_flow=what == FLOW)
    return tag.get("site", ""), quantity


def _quantity_of(tag: Mapping[str, str], layout: Layout) -> str:
    code, codes = tag.get("quantity", ""), layout.agency.codes
    if codes:
        return quantity_named(codes.get(id_key(code), "")) or f"'{code}'"
    return quantity_named(code) or quantity_named(tag.get("unit", ""))


def _require_a_known_quantity(tags: list[dict[str, str]], layout: Layout, path: Path) -> None:
    """Among several quantities, one that has no telling name is no flow, unless none is; then we must ask."""
    unknown = {tag["quantity"] for tag in tags if "quantity" in tag and not _quantity_of(tag, layout)}
    if any(_quantity_of(tag, layout) == FLOW for tag in tags):
        for tag in tags:
            if tag.get("quantity") in unknown:
                tag["quantity"] = "velocity"
    elif len(unknown) > 1:
        raise fault(
            path,
            0,
            "The column '{0}' has the codes {1}, and none says that it is the flow. Keep only the rows of the flow.",
            layout.header[layout.tags["quantity"]],
            listing(sorted(unknown)),
        )


def _in_rejected_years(piece: Piece, layout: Layout) -> np.ndarray:
    years = [int(year) for year in re.findall(r"\d{4}", stated(layout.agency.rejected_years, layout.preamble))]
    is_rejected = np.zeros(len(piece.lines), bool)
    for first, last in zip(years[::2], years[1::2]):
        started = water_years(piece.clock.local, piece.origin.first_month or 10)
        is_rejected |= (first <= started) & (started <= last)
    return is_rejected


def _unstacked(piece: Piece, spread: str, ranks: Floats) -> Piece:
    """Rows of a month's days or a year's months as one record. Of two values for a time, the higher rank counts."""
    starts, steps = piece.clock.local.astype("datetime64[s]"), np.arange(len(piece.values))[:, None]
    months = starts.astype("datetime64[M]")
    times = months.astype("datetime64[D]") + steps if spread == "days" else (months + steps).astype("datetime64[D]")
    exists = times.astype("datetime64[M]") == months if spread == "days" else np.ones(times.shape, bool)
    seconds, values = times.astype(np.int64)[exists] * DAY_S, piece.values[exists]
    lines, ranks = (np.broadcast_to(of_row, times.shape)[exists] for of_row in (piece.lines, ranks))
    _, time_number = np.unique(seconds, return_inverse=True)
    highest = np.full(time_number.max() + 1, -np.inf)
    np.maximum.at(highest, time_number, np.where(np.isnan(values), -np.inf, np.nan_to_num(ranks)))
    values = np.where(np.nan_to_num(ranks) >= highest[time_number], values, np.nan)
    zones: Integers = np.full(len(seconds), piece.clock.zone[0])
    return replace(piece, clock=Clock(seconds, zones), lines=lines, values=values[None])


def _by_record(blocks: list[Floats]) -> Floats:
    """Blocks of rows as one array with a row per record. Each block is freed once it is copied."""
    values = np.empty((blocks[0].shape[1], sum(map(len, blocks))), blocks[0].dtype)
    start = 0
    while blocks:
        block = blocks.pop(0)
        values[:, start : start + len(block)] = block.T
        start += len(block)
    return values
