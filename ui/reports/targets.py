"""The part of a report that shows its targets: a map, and a table."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.support.catchments import Catchments
from ...core.support.sketch import Sketch
from ...core.translation import tr
from ..figures.places import value_map
from .page import Page

MOST_TARGETS = 100


class ShownTargets(NamedTuple):
    """`flags` may be empty."""

    names: Sequence[str]
    area_km2: Floats
    sketch: Sketch
    flags: Sequence[str] = ()

    @classmethod
    def of(cls, catchments: Catchments) -> ShownTargets:
        """Without flags."""
        return cls(catchments.names, catchments.area_km2, Sketch.of(catchments))

    @property
    def listed(self) -> slice:
        """Those that the table has."""
        return slice(MOST_TARGETS)


def targets_map(page: Page, targets: ShownTargets, gauges: Catchments, values: Floats, label: str) -> None:
    """Coloured by `values`, which are called `label`."""
    draw = partial(
        value_map, targets=targets.sketch, area_km2=targets.area_km2, gauges=gauges, values=values, label=label
    )
    if targets.sketch.outlines is None:
        caption = tr("A dot stands in the middle of each target, and a triangle in that of each gauged catchment.")
    else:
        caption = tr("Smaller targets lie on top. A triangle stands in the middle of each gauged catchment.")
    page.figure(draw, caption, wide=True, inches=(9.2, 5.2))


def targets_table(page: Page, targets: ShownTargets, columns: Mapping[str, Iterable[object]]) -> None:
    """The `columns` need only have the targets that are `listed`."""
    listed, count = targets.listed, len(targets.area_km2)
    table = {tr("Target"): targets.names[listed], tr("Area (km²)"): targets.area_km2[listed], **columns}
    if any(targets.flags[listed]):
        table[tr("Flag")] = targets.flags[listed]
    page.table_of_columns(table, order=np.arange(count)[listed])
    if count > MOST_TARGETS:
        page.paragraph(tr("The first {0} of {1} rows are shown.", MOST_TARGETS, count), quiet=True)
