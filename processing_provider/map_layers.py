"""The levels of a runoff map as layers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ..core.arrays import Integers
from ..core.errors import InputError
from ..core.maps.runoff_map import Level, RunoffMap
from ..core.translation import tr
from . import sinks
from .columns import Column, estimate_columns
from .destinations import Destination, Styler
from .field_units import ESTIMATES, unit_column
from .layers import Layer
from .plane import Plane


@dataclass(frozen=True)
class MapLayers:
    """Writes a map that was made in `plane`, of the value that is called `label` and is in `unit`, or ''."""

    runoff: RunoffMap
    plane: Plane
    label: str
    unit: str
    styler: Styler

    def write_cells(self, destination: Destination) -> None:
        """The finest cells, each with the name of its parent if there is a level above."""
        level = self.runoff.finest
        columns = [*self._values([level]), _cell_names([level])]
        if self.runoff.coarser_sizes_m:
            parents = level.cell_names(self.runoff.coarser_sizes_m[-1])
            columns.append(Column("parent", parents, tr("Cell of the level above")))
        self._write_levels(destination, [level], columns)

    def write_units(self, destination: Destination, layer: Layer, rows: Integers) -> None:
        """The user's units, which are `rows` of `layer`, in their order. One that was cut has a feature per piece."""
        units = self.runoff.finest.units
        order = np.argsort(units.sources, kind="stable")
        columns = [column.picked(order) for column in self._values([self.runoff.finest])]
        shown_in = self.plane.crs if self.plane.crosses_180 else layer.crs
        shapes = sinks.Shapes(map(units.outline, order), self.plane.crs, shown_in=shown_in)
        sinks.reshape(destination, layer, rows[units.sources[order]], columns, shapes, self.styler)

    def write_coarser_levels(self, destination: Destination) -> None:
        """All levels above the finest, in one layer."""
        if not destination.wanted:
            return
        levels = self.runoff.coarser_levels()
        if not levels:
            raise InputError("Coarser levels (OUTPUT_LEVELS) need at least two cell sizes, and no map units.")
        sizes_km = np.concatenate([np.full(len(level.units), level.units.size_m / 1000) for level in levels])
        columns = [*self._values(levels), _cell_names(levels), Column("size_km", sizes_km, tr("Cell size (km)"))]
        self._write_levels(destination, levels, columns)

    def _write_levels(self, destination: Destination, levels: Sequence[Level], columns: Sequence[Column]) -> None:
        outlines = chain.from_iterable(level.units.binaries() for level in levels)
        shapes = sinks.Shapes(outlines, self.plane.crs, shown_in=self.plane.output_crs)
        sinks.create_layer(destination, columns, shapes, self.styler)

    def _values(self, levels: Sequence[Level]) -> list[Column]:
        values = np.concatenate([level.values for level in levels])
        std_dev = np.concatenate([level.std_dev for level in levels])
        area_km2 = np.concatenate([level.units.catchments.area_km2 for level in levels])
        return [
            *estimate_columns(self.label, values, std_dev),
            Column("unit_km2", area_km2, tr("Area of this piece (km²)")),
            unit_column(ESTIMATES, self.unit, len(values)),
        ]


def _cell_names(levels: Sequence[Level]) -> Column:
    return Column("cell", [name for level in levels for name in level.cell_names(level.units.size_m)], tr("Cell"))
