"""The outlets that catchments are delineated for, on a raster or on sub-basins, and the layers that describe them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Callable

import numpy as np

from .. import compat
from ..core import monitor
from ..core.arrays import Floats, Integers, Mask
from ..core.errors import InputError
from ..core.support.polygons import Geometry
from ..core.terrain.delineation import Delineation, delineate_reaches
from ..core.terrain.flags import flag_texts, terrain_flags
from ..core.terrain.snapping import snap_points
from ..core.terrain.stated_areas import AREA_UNITS
from ..core.terrain.sub_basin_snapping import snap_to_sub_basins
from ..core.translation import tr
from . import sinks
from .columns import Column, downstream_columns
from .crs import Crs
from .destinations import Destination, Styler
from .inputs.terrain import OutletInputs, SubBasinInputs
from .layers import Layer
from .plane import Plane, outlines_in_own_crs, points_in
from .rasters import Terrain
from .sub_basins import are_cut_off, network_of, sub_basins_of

#: Makes a geometry for each catchment, when they are wanted.
Geometries = Callable[[], Iterable[Geometry]]


@dataclass(frozen=True)
class Outlets:
    """Features with `columns`. Those that `have_catchment` get `outlines` and `streams` in `crs`.

    If they are features of a `layer`, they are its `rows`, and keep its fields.
    """

    crs: Crs
    layer: Layer | None
    rows: Integers
    have_catchment: Mask
    columns: list[Column]
    outlines: Geometries
    streams: Geometries | None

    def write(self, destination: Destination, make: Geometries, wkb_type: compat.WkbType, styler: Styler) -> None:
        """With the geometries that `make` gives."""
        if not destination.wanted:
            return
        geometries = iter(make())
        shapes = sinks.Shapes((next(geometries) if has else None for has in self.have_catchment), self.crs, wkb_type)
        if self.layer is None:
            sinks.create_layer(destination, self.columns, shapes, styler)
        else:
            sinks.redraw(destination, self.layer, self.rows, self.columns, shapes, styler)


def reaches_on_raster(terrain: Terrain, min_area_km2: float) -> Outlets:
    """One for every reach, numbered from 1."""
    found = delineate_reaches(terrain.network, min_area_km2)
    rows = np.arange(len(found.outlets))
    flags = flag_texts(terrain_flags(terrain.network, found.outlets), [str(row + 1) for row in rows])
    columns = [
        Column("id", rows + 1),
        Column("next_down", rows + 1, tr("Next downstream")).picked(found.downstream),
        *_facts(found.area_km2, terrain.network.grid.centres(found.outlets)),
        Column("flag", flags, tr("Caution")),
    ]
    return Outlets(terrain.crs, None, rows, rows >= 0, columns, found.outlines, lambda: found.streams(min_area_km2))


def points_on_raster(terrain: Terrain, points: Layer, inputs: OutletInputs) -> Outlets:
    """One for every point that has a geometry."""
    rows, coordinates = points_in(points, terrain.crs)
    names, network = [points.names[row] for row in rows], terrain.network
    stated_km2 = stated_areas_km2(points, inputs.area_field, inputs.area_unit)[rows]
    snapped = snap_points(network, coordinates, names, stated_km2, inputs.snap_radius_m, inputs.min_area_km2)
    is_placed = _require_any(snapped.cells >= 0, points)
    found = Delineation(network, snapped.cells[is_placed])
    flags = snapped.flags | _for_all(terrain_flags(network, found.outlets), is_placed)
    of_placed = [
        *downstream_columns(points, rows[is_placed], found.downstream),
        Column("moved_m", snapped.moved_m[is_placed], tr("Moved by (m)")),
        *_facts(found.area_km2, network.grid.centres(found.outlets)),
    ]
    columns = _with_checks(of_placed, is_placed, snapped.area_ratio, flag_texts(flags, names))
    return Outlets(
        terrain.crs, points, rows, is_placed, columns, found.outlines, lambda: found.streams(inputs.min_area_km2)
    )


def points_on_sub_basins(source: SubBasinInputs, points: Layer, inputs: OutletInputs) -> Outlets:
    """Each point gets all that drains through the outlet of its sub-basin."""
    layer = source.layer.open()
    network, plane = network_of(layer, source.links), Plane(layer)
    basins = sub_basins_of(layer, plane, network.tree)
    rows, points_m = points_in(points, plane.crs)
    names = [points.names[row] for row in rows]
    stated_km2 = stated_areas_km2(points, inputs.area_field, inputs.area_unit)[rows]
    with monitor.span(0.1, 0.4, "locate"):
        snapped = snap_to_sub_basins(basins, points_m, names, stated_km2, inputs.snap_radius_m)
    is_placed, area_km2 = _require_any(snapped.nodes >= 0, points), snapped.area_km2
    nodes = snapped.nodes[is_placed]
    flags = snapped.flags | _for_all({"edge": are_cut_off(layer, basins.drained_km2)[nodes]}, is_placed)
    with monitor.muted():
        _, in_layer_crs = points_in(points, layer.crs)
    of_placed = [
        *downstream_columns(points, rows[is_placed], network.tree.next_among(nodes)),
        Column("moved_m", snapped.moved_m[is_placed], tr("Moved by (m)")),
        *_facts(area_km2[is_placed], in_layer_crs[is_placed]),
    ]
    columns = _with_checks(of_placed, is_placed, area_km2 / stated_km2, flag_texts(flags, names))

    def outlines() -> Iterable[Geometry]:  # in the layer's CRS, where shared edges match exactly
        return basins.dissolved(outlines_in_own_crs(layer), nodes)

    return Outlets(layer.crs, points, rows, is_placed, columns, outlines, streams=None)


def stated_areas_km2(points: Layer, field: str, unit: str, tolerant: bool = False) -> Floats:
    """For each feature, or NaN. `unit` is a choice of AREA_UNIT, and `tolerant` is as for `Layer.numbers`."""
    if not field:
        return np.full(len(points), np.nan)
    stated = points.numbers(field, tolerant)
    return np.where(stated > 0, stated * AREA_UNITS[unit], np.nan)


def _require_any(is_placed: Mask, points: Layer) -> Mask:
    if not is_placed.any():
        raise InputError(
            "'{1}' lies off the raster or the sub-basins, as does every point of '{0}'. Check both layers' CRS.",
            points.title,
            points.names[0],
        )
    return is_placed


def _for_all(flags: dict[str, Mask], is_placed: Mask) -> dict[str, Mask]:
    """Flags of the points that are placed, with False for the others."""
    return {flag: flagged[np.cumsum(is_placed) - 1] & is_placed for flag, flagged in flags.items()}


def _with_checks(of_placed: list[Column], is_placed: Mask, area_ratio: Floats, flags: list[str]) -> list[Column]:
    position = np.where(is_placed, np.cumsum(is_placed) - 1, -1)
    return [
        *(column.picked(position) for column in of_placed),
        Column("area_ratio", area_ratio, tr("Traced over stated area")),
        Column("flag", flags, tr("Caution")),
    ]


def _facts(area_km2: Floats, outlets: Floats) -> list[Column]:
    area = Column("area_km2", area_km2, tr("Catchment area (km²)"))
    return [area, Column("outlet_x", outlets[:, 0]), Column("outlet_y", outlets[:, 1])]
