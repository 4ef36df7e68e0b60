"""Rasters read through GDAL: flow networks, and values on their cells."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from osgeo import gdal
from qgis.core import QgsCoordinateTransformContext, QgsRasterLayer

from ..core import limits, monitor
from ..core.arrays import Floats
from ..core.errors import InputError
from ..core.runoff_units import runoff_unit
from ..core.terrain.descent import Conditioning
from ..core.terrain.flow import FlowNetwork
from ..core.terrain.grid import Grid
from ..core.units import MM_A_YEAR
from .crs import Crs, is_in_degrees, is_in_metres, moved, to_degrees, wkt_of
from .gdal_scope import gdal_errors
from .inputs.terrain import TerrainInputs
from .plane import lines_in
from .raster_values import RasterBand, Window

#: Cells around a window, for those that its edge cuts, and for edges that bulge between the points that are tried.
_MARGIN_CELLS = 8


class PlacedGrid(NamedTuple):
    """Cells and their CRS."""

    grid: Grid
    crs: Crs
    transform_context: QgsCoordinateTransformContext


@dataclass(frozen=True)
class Terrain:
    """A flow network and its CRS."""

    network: FlowNetwork
    crs: Crs
    transform_context: QgsCoordinateTransformContext


def read_terrain(inputs: TerrainInputs) -> Terrain:
    """The flow network of a DEM or of flow directions."""
    with monitor.span(0.0, 0.7, "flow network"):
        layer, band = inputs.raster, RasterBand(inputs.raster)
        grid = _grid(layer, band, inputs.transform_context)
        values = band.quantities(band.whole) if inputs.is_dem else band.codes(band.whole)
        valid = np.isfinite(values)
        if not valid.any():
            raise InputError("The raster '{0}' has no data.", layer.name())
        if inputs.is_dem:
            streams = () if inputs.streams is None else lines_in(inputs.streams.open(), layer.crs())
            conditioning = Conditioning(
                streams, inputs.closed_depth_m, inputs.sea_at_zero, inputs.breach, inputs.find_one_basin
            )
            network = FlowNetwork.from_heights(grid, values, valid, inputs.one_basin, conditioning)
        else:
            network = FlowNetwork.from_codes(grid, values, valid, inputs.encoding)
        return Terrain(network, layer.crs(), inputs.transform_context)


def read_runoff_mm(layer: QgsRasterLayer, given_unit: str, terrain: Terrain) -> Floats:
    """Runoff on the terrain's cells in mm a year, from a raster in any unit of runoff."""
    runoff = read_onto(layer, PlacedGrid(terrain.network.grid, terrain.crs, terrain.transform_context))
    if not np.isfinite(runoff).any():
        return runoff
    unit = runoff_unit(layer.name(), given_unit.strip(), RasterBand(layer).unit.strip(), float(np.nanmean(runoff)))
    if unit == MM_A_YEAR:
        return runoff
    monitor.info("The runoff is converted from {0}.", unit.name)
    return runoff * unit.factor_to(MM_A_YEAR)


def read_onto(layer: QgsRasterLayer, target: PlacedGrid, number: int = 1) -> Floats:
    """The band with this `number`, averaged onto the cells of `target`, with NaN where it has no data."""
    band, grid = RasterBand(layer, number=number), target.grid
    window = _window_over(target, band, layer.crs())
    step = math.ceil(math.sqrt(window.rows * window.columns / limits.RASTER_CELLS))
    if step > 1:
        monitor.info("The raster '{0}' is very fine, so one cell in {1} is read.", layer.name(), step**2)
        band = RasterBand(layer, step, number)
        window = _window_over(target, band, layer.crs())
    values = band.quantities(window)
    _, cell_x, turn_x, _, turn_y, step_y = band.geo_transform
    west, north = gdal.ApplyGeoTransform(band.geo_transform, window.left, window.top)
    with gdal_errors() as errors:
        source = gdal.GetDriverByName("MEM").Create("", window.columns, window.rows, 1, gdal.GDT_Float32)
        source.SetGeoTransform((west, cell_x, turn_x, north, turn_y, step_y))
        source.SetProjection(wkt_of(layer.crs()))
        source.GetRasterBand(1).SetNoDataValue(np.nan)
        source.WriteRaster(0, 0, window.columns, window.rows, values.data)
        warped = gdal.Warp(
            "",
            source,
            format="MEM",
            dstSRS=wkt_of(target.crs),
            outputBounds=grid.bounds,
            width=grid.columns,
            height=grid.rows,
            resampleAlg="average",
            dstNodata=np.nan,
            callback=lambda *_: not monitor.is_cancelled(),
        )
        if warped is not None:
            return np.frombuffer(warped.ReadRaster(), np.float32).reshape(grid.rows, grid.columns)
    monitor.checkpoint()
    raise InputError("The raster '{0}' cannot be brought onto the flow network: {1}", layer.name(), errors[0])


def _window_over(target: PlacedGrid, band: RasterBand, crs: Crs) -> Window:
    """The part of `band` that `target` lies on; all of it if in doubt, as where longitudes run to 360°."""
    west, south, east, north = target.grid.bounds
    x, y = np.meshgrid(np.linspace(west, east, 21), np.linspace(south, north, 21))
    points = moved(np.column_stack([x.ravel(), y.ravel()]), target.crs, crs, target.transform_context)
    to_cells, size = gdal.InvGeoTransform(band.geo_transform), np.array([band.whole.columns, band.whole.rows])
    east_of_band = gdal.ApplyGeoTransform(band.geo_transform, band.whole.columns, 0)[0]
    if to_cells is None or not np.isfinite(points).all() or (is_in_degrees(crs) and east_of_band > 181):
        return band.whole
    cells = np.array([gdal.ApplyGeoTransform(to_cells, *point) for point in points])
    margin = _MARGIN_CELLS + 0.01 * np.ptp(cells, axis=0)
    first = np.clip(cells.min(axis=0) - margin, 0, size - 1).astype(int)
    end = np.clip(cells.max(axis=0) + margin, first + 1, size).astype(int)
    return Window(*first.tolist(), *(end - first).tolist())


def _grid(layer: QgsRasterLayer, band: RasterBand, context: QgsCoordinateTransformContext) -> Grid:
    west, cell_x, turn_x, north, turn_y, step_y = band.geo_transform
    cells = band.whole.rows * band.whole.columns
    limits.require_within(
        cells, limits.RASTER_CELLS, "raster cells", "Clip the raster to the basin, or use larger cells."
    )
    if turn_x or turn_y or cell_x <= 0 or step_y >= 0:
        raise InputError("The raster '{0}' is rotated or upside down. Warp it to a north-up grid.", layer.name())
    on_map = Grid.on_map(west, north, cell_x, -step_y, band.whole.rows, band.whole.columns)
    on_ground = on_map.on_ground(to_degrees(layer.crs(), context), is_in_metres(layer.crs()))
    if on_ground is None:
        raise InputError("The layer '{0}' cannot be placed on the globe. Check its CRS.", layer.name())
    return on_ground
