"""Reaches of rivers, each of which shows the estimate of its target or, for totals, of its own drainage area."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..core import monitor
from ..core.arrays import Floats, Integers, Mask
from ..core.errors import InputError
from ..core.network.reaches import STATIONS, ReachMatcher
from ..core.network.river_lines import PLACES, RiverLines, outlet_reaches
from ..core.network.sub_basins import SubBasins
from ..core.notation import match_ids
from ..core.support.catchments import Catchments
from ..core.translation import tr
from . import sinks
from .columns import Column, spread
from .destinations import Destination, Styler
from .inputs.links import LinkInputs
from .inputs.targets import StreamInputs
from .layers import Layer
from .line_targets import line_area_field, line_sub_basins
from .plane import Plane

#: A reach whose stated area is this near to its target's has that target's total.
_SAME_AREA = 0.03


class Streams:
    """Reaches are matched to the rows of `targets` by id at once, or by geometry as the targets pass by.

    Targets that are a plain table have no `plane`. Their id field may be a guessed one.
    """

    def __init__(self, inputs: StreamInputs, targets: Layer, plane: Plane | None) -> None:
        self.layer = inputs.layer.open()
        self._area_field = line_area_field(self.layer, inputs.area_field)
        self._target_count = len(targets)
        self._plane = plane
        self._matcher: ReachMatcher | None = None
        if plane is not None and not inputs.target_id_field:
            points = plane.along_lines(self.layer, (*STATIONS, 0.0, 1.0))
            self._matcher = ReachMatcher(points[:, :-2], ends=points[:, -2:])
            self.target_of_reach = self._matcher.catchment
            return
        id_field = targets.id_field if plane is None else targets.named_id_field
        if not (id_field or targets.has(inputs.target_id_field)):
            raise InputError(
                "To match reaches by '{0}', also give the targets' id field (TARGET_ID).", inputs.target_id_field
            )
        target_ids = targets.texts(id_field or inputs.target_id_field)
        self.target_of_reach = match_ids(self.layer.texts(inputs.target_id_field), target_ids)

    def offer(self, rows: Integers, outlines: Catchments) -> None:
        """Consider the outlines of some rows of the targets."""
        if self._matcher is not None:
            self._matcher.offer(outlines, rows)

    def with_other_area(self, rows: Integers, area_km2: Floats) -> Mask:
        """The reaches that are not known to drain what their target drains. The areas belong to `rows` of those."""
        target, is_matched = self.target_of_reach, self.target_of_reach >= 0
        if self._area_field:
            of_targets = np.full(self._target_count + 1, np.nan)
            of_targets[rows] = area_km2
            return is_matched & ~(np.abs(self.layer.numbers(self._area_field) / of_targets[target] - 1) <= _SAME_AREA)
        is_alone = np.bincount(target + 1)[target + 1] == 1
        if self._plane is None or (self._matcher is None and is_alone[is_matched].all()):
            return is_matched & ~is_alone
        lines = RiverLines(self._plane.along_lines(self.layer, PLACES))
        is_at_divide = np.ones((len(target), 2), bool) if self._matcher is None else self._matcher.is_at_divide
        return is_matched & ~outlet_reaches(lines, target, is_at_divide)

    def own_sub_basins(self) -> SubBasins | None:
        """Shapes for the reaches' own areas; None unless they state their upstream area."""
        if not self._area_field or self._plane is None:
            return None
        return line_sub_basins(self.layer, self._plane, LinkInputs(), self._area_field)

    def write(
        self,
        destination: Destination,
        rows: Integers,
        columns: Sequence[Column],
        without_total: Mask,
        own_rows: Integers,
        own_columns: Sequence[Column],
        styler: Styler,
    ) -> None:
        """The reaches with their targets' `columns`, whose values belong to those `rows` of the targets.

        The reaches `without_total` get none of these; but those `own_rows` among them get `own_columns`.
        """
        self._check_matches()
        if not destination.wanted:
            monitor.warn("Streams are given, but no place for their estimates (OUTPUT_STREAMS).")
        source = np.where(without_total, -1, self.target_of_reach)
        by_reach = [column.picked(source) for column in spread(columns, rows, self._target_count)]
        for number, column in enumerate(own_columns):
            by_reach[number] = _replaced(by_reach[number], own_rows, column.items)
        lacking = np.setdiff1d(np.flatnonzero(without_total), own_rows)
        if len(lacking):
            self._warn_of_lacking(len(lacking))
            by_reach = [
                _replaced(column, lacking, ["no_area"] * len(lacking)) if column.name == "flag" else column
                for column in by_reach
            ]
        numbers = Column("target_no", np.arange(1, self._target_count + 1), tr("Number of the target"))
        with monitor.span(0.95, 0.97, "write streams"):
            by_reach.append(numbers.picked(self.target_of_reach))
            sinks.extend(destination, self.layer, np.arange(len(self.layer)), by_reach, styler)

    def _check_matches(self) -> None:
        unmatched = self.target_of_reach < 0
        if unmatched.all():
            raise InputError(
                "No reach of '{0}' belongs to any target. Check the id fields, and both layers' CRS.", self.layer.title
            )
        if unmatched.any():
            monitor.warn(
                "{0} of {1} reaches belong to no target, and get no estimate.", unmatched.sum(), len(unmatched)
            )

    @staticmethod
    def _warn_of_lacking(count: int) -> None:
        monitor.warn(
            "{0} reaches are not the main stem at their target's outlet, whose total would be too much for them, so "
            "they get none (flag 'no_area'). Give their upstream area (STREAM_AREA), or give each reach a target of "
            "its own, as 'delineate' does.",
            count,
        )


def _replaced(column: Column, rows: Integers, values: Sequence[object]) -> Column:
    items = column.items
    for row, value in zip(rows.tolist(), values):
        items[row] = value
    return replace(column, values=items, empty_kind=column.kind)
